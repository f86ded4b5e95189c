"""The picture of a weather or logger file: the rate of harvest against time.

A short trace is drawn interval by interval. In a long one the intervals are grouped, and the picture shows the mean and
the peak of each group.
"""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from eh_gym.traces import Trace

_DAY = 86400.0  # All times here are in seconds.
_TIME_UNITS = (("days", _DAY), ("hours", 3600.0), ("minutes", 60.0), ("s", 1.0), ("ms", 1e-3))
_RATE_NAMES = {"W/m²": "Irradiance", "W": "Power", "bit/s": "Data rate"}
_MOST_GROUPS = 4000
_LONG_TRACE = 31 * _DAY  # In a longer trace, each group is at least a day.
_LONGEST_TITLE = 64  # A title with more characters is cut short.


def trace_figure(trace: Trace, file_name: str, rate_unit: str) -> Figure:
    """Draw the trace, under a title with the file's name and the column's. The y axis is in `rate_unit`."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    _draw_rates(axes, trace)
    axes.set_ylabel(f"{_RATE_NAMES.get(rate_unit, 'Rate')} ({rate_unit})")
    title = ": ".join(name for name in (file_name, trace.column) if _is_drawable(name))
    if len(title) > _LONGEST_TITLE:
        title = title[: _LONGEST_TITLE - len("...")] + "..."
    axes.set_title(title, loc="left", parse_math=False, usetex=False)
    return figure


def _is_drawable(text: str) -> bool:
    """Whether the font has every character of the text."""
    glyphs = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(character) in glyphs for character in text)


def _draw_rates(axes: Axes, trace: Trace) -> None:
    interval = trace.interval_s
    rates = trace.amounts / interval
    duration = len(rates) * interval
    group_size = math.ceil(len(rates) / _MOST_GROUPS)
    if duration > _LONG_TRACE:
        group_size = max(group_size, round(_DAY / interval))

    starts = np.arange(0, len(rates), group_size)
    boundaries = np.append(starts, len(rates))
    unit_name, unit_seconds = _time_unit(duration)
    times = boundaries * interval / unit_seconds

    if group_size > 1:
        group_seconds = group_size * interval
        period = "day" if group_seconds == _DAY else f"{group_seconds:g} s"
        peaks = np.maximum.reduceat(rates, starts)
        axes.stairs(peaks, times, fill=True, color="#f3d9a4", label=f"Peak of each {period}")
    means = np.add.reduceat(rates, starts) / np.diff(boundaries)
    axes.stairs(means, times, baseline=None, color="#b45309", label="Mean")
    if group_size > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)

    label = f"Time from the start ({unit_name})"
    if trace.missing:
        label += f", with {trace.missing:,} missing intervals filled"
    axes.set(xlabel=label, xlim=(0, times[-1]), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)


def _time_unit(duration: float) -> tuple[str, float]:
    """Return the name and the seconds of the largest unit of which the duration is more than two."""
    for name, seconds in _TIME_UNITS:
        if duration > 2 * seconds:
            return name, seconds
    return _TIME_UNITS[-1]
