"""A picture of a weather or logger file."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from eh_gym.traces import Trace

_DAY = 86400.0
_TIME_UNITS = (("Days", _DAY), ("Hours", 3600.0), ("Minutes", 60.0), ("Seconds", 1.0), ("Milliseconds", 1e-3))
_MAX_POINTS = 4000


def trace_figure(trace: Trace, file_name: str, rate_unit: str) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    _draw(axes, trace)
    axes.set_ylabel(rate_unit)
    title = ": ".join(filter(_is_drawable, (file_name, trace.column)))
    axes.set_title(title if len(title) <= 64 else title[:61] + "...", loc="left", parse_math=False, usetex=False)
    return figure


def _is_drawable(text: str) -> bool:
    """Whether the font has every character."""
    glyphs = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(character) in glyphs for character in text)


def _draw(axes: Axes, trace: Trace) -> None:
    """Every interval of a short trace; the peak and mean of each day, or of more, for a long one."""
    rates, interval = trace.amounts / trace.interval_s, trace.interval_s
    span = len(rates) * interval
    group = -(-len(rates) // _MAX_POINTS)
    if span > 31 * _DAY:
        group = max(group, round(_DAY / interval))
    bounds = np.append(np.arange(0, len(rates), group), len(rates))
    time_name, time_unit = next((unit for unit in _TIME_UNITS if span > 2 * unit[1]), _TIME_UNITS[-1])
    edges = bounds * interval / time_unit
    if group > 1:
        period = "day" if group * interval == _DAY else f"{group * interval:g} s"
        peaks = np.maximum.reduceat(rates, bounds[:-1])
        axes.stairs(peaks, edges, fill=True, color="#f3d9a4", label=f"Peak of each {period}")
    means = np.add.reduceat(rates, bounds[:-1]) / np.diff(bounds)
    axes.stairs(means, edges, baseline=None, color="#b45309", label="Mean")
    if group > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    filled = f" ({trace.missing:,} missing intervals filled)" if trace.missing else ""
    axes.set(xlabel=f"{time_name} from the start{filled}")
    axes.set(xlim=(0, edges[-1]), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
