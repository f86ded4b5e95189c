"""Learning curves: each learner's cost against its training steps in one panel, and against its seconds in another.

A learner's line is the median over its seeds, inside a band from the best seed to the worst. A baseline is a horizontal
line. Where the quantity is a reward, such as throughput, minus the cost is drawn.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, Locator, LogLocator, MaxNLocator, NullFormatter

from eh_gym.physics import Array

from ...learners import CurvePoint
from ...rollouts import sign_of
from ._labels import Units, axis_label
from ._layout import add_legend, add_title, new_figure, wrapped
from ._policy_styles import Style, styles
from ._style import log_axis

_HEADROOM = 30  # Early costs are shown up to this multiple of the best cost. An untrained policy's may be far higher.
_MARKER_SPACING = 0.12  # A learner's markers are at least this share of the panel's diagonal apart.
_BASELINE_MARKERS = 4  # A baseline has this many markers.


class _MergedCurve(NamedTuple):
    """A learner's curve over all its seeds. Each array has an entry for each step at which some seed has a point."""

    steps: Array
    seconds: Array  # This is the median over seeds.
    median: Array
    lowest: Array
    highest: Array

    @property
    def trained(self) -> "_MergedCurve":
        """The curve without the untrained policy's point, since a logarithmic axis has no place for step 0."""
        return _MergedCurve._make(values[self.steps > 0] for values in self)


def curve_figure(
    title: str, curves: Mapping[str, Sequence[Sequence[CurvePoint]]], baselines: Mapping[str, float], quantity: str
) -> Figure:
    """Draw `curves`, which has a curve for each seed of each learner, beside the cost of each baseline.

    A baseline's label is its name, which may be followed by a space and a remark.
    """
    figure = new_figure(7.2, 3.8)
    by_steps, by_seconds = figure.subplots(1, 2, sharey=True)
    style = styles([*curves, *map(_baseline_name, baselines)])
    sign = sign_of(quantity)
    merged = {name: _merge_seeds(seeds, sign) for name, seeds in curves.items()}
    heights = {label: sign * cost for label, cost in baselines.items()}

    for name, seeds in curves.items():
        label = style[name].label
        if len(seeds) > 1:
            label += f", {len(seeds)}\N{NO-BREAK SPACE}seeds"
        curve = merged[name].trained
        _draw_learner(by_steps, curve.steps, curve, label, style[name])
        _draw_learner(by_seconds, curve.seconds, curve, label, style[name])
    for panel in (by_steps, by_seconds):
        _log_x_axis(panel)
        for order, (label, height) in enumerate(heights.items()):
            name = _baseline_name(label)
            remark = label.removeprefix(name)
            _draw_baseline(panel, height, style[name].label + remark, style[name], (order + 0.5) / len(heights))

    by_steps.set_xlabel("Training steps (slots)")
    by_steps.set_ylabel(axis_label(f"mean {quantity}", Units()) + ",\nmeasured in a short run")
    by_steps.xaxis.set_major_formatter(EngFormatter(sep=""))
    by_seconds.set(xlabel="Training time on one core (s)")
    by_seconds.xaxis.set_major_formatter("{x:g}")
    if sign > 0:
        _focus_on_final_costs(by_steps, list(merged.values()), list(heights.values()))

    if any(len(seeds) > 1 for seeds in curves.values()):
        title += ": the median and the range over seeds"
    add_legend(figure)
    add_title(figure, title)
    return figure


def _baseline_name(label: str) -> str:
    return label.partition(" ")[0]


def _merge_seeds(seeds: Sequence[Sequence[CurvePoint]], sign: int) -> _MergedCurve:
    """Interpolate each seed's curve at the steps of all of them, multiply its costs by `sign`, and summarise."""
    steps = np.unique([float(point.steps) for curve in seeds for point in curve])
    seconds = []
    costs = []
    for curve in seeds:
        own_steps, own_seconds, own_costs = np.array(curve, dtype=np.float64).T
        seconds.append(np.interp(steps, own_steps, own_seconds))
        costs.append(sign * np.interp(steps, own_steps, own_costs))
    return _MergedCurve(
        steps=steps,
        seconds=np.median(seconds, axis=0),
        median=np.median(costs, axis=0),
        lowest=np.min(costs, axis=0),
        highest=np.max(costs, axis=0),
    )


def _draw_learner(panel: Axes, x: Array, curve: _MergedCurve, label: str, style: Style) -> None:
    spacing = _MARKER_SPACING if len(x) > 2 else 1  # Matplotlib cannot space markers along a single point.
    panel.plot(x, curve.median, label=wrapped(label), **style.line(linewidth=1.5, markevery=spacing))
    panel.fill_between(x, curve.lowest, curve.highest, color=style.colour, alpha=0.2, linewidth=0)


def _draw_baseline(panel: Axes, height: float, label: str, style: Style, offset: float) -> None:
    """Draw a level line. Its markers are shifted by the share `offset` of their spacing, to avoid those of others."""
    marked = (np.arange(_BASELINE_MARKERS) + offset) / _BASELINE_MARKERS
    line = panel.axhline(height, label=wrapped(label), **style.line(linewidth=1, markevery=slice(1, -1)))
    line.set_data([0, *marked, 1], [height] * (_BASELINE_MARKERS + 2))


def _log_x_axis(panel: Axes) -> None:
    """Make the x axis logarithmic. The wider its range, the fewer ticks each decade has."""
    panel.set_xscale("log")
    low, high = panel.get_xlim()
    ticks: Locator
    if high < 3 * low:
        ticks = MaxNLocator(nbins=4, steps=[1, 2, 5, 10])
    elif high < 20 * low:
        ticks = LogLocator(subs=(1, 2, 5))
    elif high < 200 * low:
        ticks = LogLocator(subs=(1, 3))
    else:
        ticks = LogLocator(numticks=6)
    panel.xaxis.set(major_locator=ticks, minor_formatter=NullFormatter())
    panel.grid(alpha=0.25)


def _focus_on_final_costs(panel: Axes, curves: list[_MergedCurve], baseline_costs: list[float]) -> None:
    """If all final costs are positive, give them a logarithmic axis, which cuts off early costs that are far higher."""
    final_costs = baseline_costs + [curve.median[-1] for curve in curves]
    best = min(final_costs)
    if best > 0:
        peak = max(curve.trained.median.max(initial=0) for curve in curves)
        top = max(*final_costs, min(peak, _HEADROOM * best))
        panel.set_ylim(0.9 * best, 1.2 * top)
        log_axis(panel)
