"""Learning curves."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from eh_gym.physics import Array

from ...learners import CurvePoint
from ...rollouts import sign_of
from ._style import as_plain_text, log_axis, styles

_HEADROOM = 30  # times the best cost; an untrained policy's may be far higher


def _on_common_steps(seeds: Sequence[Sequence[CurvePoint]]) -> tuple[Array, Array, Array]:
    """The steps at which any seed has a point, and each seed's seconds and cost there."""
    tables = [np.array(curve, dtype=np.float64).T for curve in seeds]
    steps = np.unique(np.concatenate([table[0] for table in tables]))
    seconds, costs = (np.array([np.interp(steps, table[0], table[row]) for table in tables]) for row in (1, 2))
    return steps, seconds, costs


def curve_figure(
    title: str, curves: Mapping[str, Sequence[Sequence[CurvePoint]]], lines: Mapping[str, float], quantity: str
) -> Figure:
    """Against steps and against seconds. `curves` has each learner's seeds, and `lines` are the baselines."""
    figure = Figure(figsize=(8.6, 3.6), layout="constrained")
    by_steps, by_seconds = axes = figure.subplots(1, 2, sharey=True)
    style = styles([*curves, *(name.partition(" ")[0] for name in lines)])
    sign = sign_of(quantity)
    lines = {name: sign * cost for name, cost in lines.items()}
    ends, peaks = list(lines.values()), list[float]()
    for name, seeds in curves.items():
        steps, seconds, costs = _on_common_steps(seeds)
        costs = sign * costs
        middle, shown = np.median(costs, axis=0), steps > 0  # a log axis has no place for the untrained policy
        label = as_plain_text(name) + (f", {len(seeds)} seeds" if len(seeds) > 1 else "")
        for axis, along in ((by_steps, steps[shown]), (by_seconds, np.median(seconds, axis=0)[shown])):
            axis.plot(along, middle[shown], lw=1.5, label=label, **style[name] | {"ms": 3})
            band = costs.min(axis=0)[shown], costs.max(axis=0)[shown]
            axis.fill_between(along, *band, color=style[name]["color"], alpha=0.2, lw=0)
        ends, peaks = [*ends, middle[-1]], [*peaks, middle[shown].max(initial=0)]
    for axis in axes:
        for name, cost in lines.items():
            colour = style[name.partition(" ")[0]]["color"]
            axis.axhline(
                cost, color=colour, ls={"optimal": "-", "to": ":"}.get(name, "--"), lw=1, label=as_plain_text(name)
            )
        axis.set_xscale("log")
        low, high = axis.get_xlim()
        axis.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5) if high < 20 * low else (1, 3) if high < 200 * low else (1,)),
            minor_formatter=NullFormatter(),
        )
        axis.grid(alpha=0.25)
    by_steps.set(xlabel="training steps", ylabel=f"mean {quantity} in a short run")
    by_seconds.set(xlabel="training seconds, one core")
    by_steps.xaxis.set_major_formatter(EngFormatter(sep=""))
    by_seconds.xaxis.set_major_formatter("{x:g}")
    if sign > 0 and min(ends) > 0:
        by_steps.set_ylim(0.9 * min(ends), 1.2 * max(*ends, min(max(peaks), _HEADROOM * min(ends))))
        log_axis(by_steps)
    several = any(len(seeds) > 1 for seeds in curves.values())
    figure.suptitle(as_plain_text(title) + (": the median and the range over seeds" if several else ""), size=11)
    figure.legend(*by_steps.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
