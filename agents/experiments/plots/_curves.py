"""Learning curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...learners import CurvePoint
from ._style import COLOURS, as_plain_text, log_axis


def curve_figure(
    title: str, curves: Mapping[str, Sequence[Sequence[CurvePoint]]], lines: Mapping[str, float]
) -> Figure:
    """`curves` has, for each learner, each seed's curve. `lines` are the baselines."""
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axis, alone = figure.subplots(), len(curves) == 1
    ends = list(lines.values())
    for i, (name, seeds) in enumerate(curves.items()):
        for seed, rows in enumerate(map(np.array, seeds)):
            style: dict[str, Any] = {"color": COLOURS[i % len(COLOURS)], "lw": 1.8 if len(seeds) == 1 else 1}
            axis.plot(rows[:, 0 if alone else 1], rows[:, 2], label=None if seed else as_plain_text(name), **style)
            ends.append(rows[-1, 2])
    dashes = iter(["--", ":", "-."] * len(lines))
    for name, cost in lines.items():
        best = name == "optimal"
        axis.axhline(
            cost,
            color="black" if best else "#777777",
            ls="-" if best else next(dashes),
            lw=1,
            label=as_plain_text(name),
        )
    axis.set(
        title=as_plain_text(title), xlabel="training steps" if alone else "training seconds, one core", xlim=(0, None)
    )
    axis.set(ylabel="mean cost in a short run", ylim=(0.9 * min(ends), 1.4 * max(ends)))
    if alone:
        axis.xaxis.set_major_formatter(EngFormatter(sep=""))
    log_axis(axis)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
