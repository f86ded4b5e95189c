"""Drawing the paper's figures from the results of their jobs, and writing their files."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eh_gym.scenarios import as_scenario

from ...storage import write_csv, write_json
from ..jobs import LoadPoint, Result, reused_names
from ..plots import GREY, Style, log_axis, new_figure, save_for_print, styles
from ..reports import Outcome
from ._catalog import FIGURES

FORMAT_VERSION = 1  # This is the version of `figures.json`.

_CLOSE_LIMITS = 1.05  # No label fits between two limits whose ratio is less than this.


def write_figures(results: Sequence[Result], out: Path) -> Outcome:
    """Write each figure as PNG, PDF and CSV, and write the protocol and all the stability limits to `figures.json`."""
    limits = {}
    rows = []
    for name, figure in FIGURES.items():
        by_policy = {result.job.policy: result.points for result in results if result.job.task == name}
        if not by_policy:
            continue
        points: list[LoadPoint] = []
        for policy in figure.policies:
            points += by_policy.get(policy) or []
        _warn_if_empty(name, points)
        limits[name] = {label: find_limit(as_scenario(name)) for label, find_limit in figure.limits.items()}
        write_csv(out / f"{name}.csv", [point._asdict() for point in points])
        save_for_print(_draw_figure(name, points, limits[name]), out / name)
        rows += [{"figure": name, **point._asdict()} for point in points]

    index = {"format_version": FORMAT_VERSION, "protocol": asdict(results[0].job.protocol), "limits": limits}
    write_json(out / "figures.json", index)
    return Outcome(results, index | {"reused": reused_names(results)}, rows)


def _warn_if_empty(name: str, points: Sequence[LoadPoint]) -> None:
    """Warn if none of a figure's points is known to be stable, since only those are drawn."""
    if points and not any(point.stable for point in points):
        reason = next((point.note for point in points if point.note), "nothing is stable")
        warnings.warn(f"{name} is empty: {reason}", stacklevel=1)


def _draw_figure(name: str, points: Sequence[LoadPoint], limits: dict[str, float]) -> Figure:
    figure = new_figure(5.2, 3.9)
    axes = figure.subplots()
    for policy, style in styles(point.policy for point in points).items():
        _draw_policy(axes, style, [point for point in points if point.policy == policy])
    _draw_limits(axes, limits)
    axes.set(xlabel="Load $E[X]$ (bits per slot)", ylabel="Mean queue length $E[q]$ (bits)")
    axes.set(xlim=(0, 1.06 * max(limits.values())))
    axes.set_title(f"Fig. {name.removeprefix('fig')}. {FIGURES[name].title}", size=10)
    log_axis(axes)
    axes.legend(loc="upper left", fontsize=8.5, framealpha=1, edgecolor="none")
    return figure


def _draw_policy(axes: Axes, style: Style, points: Sequence[LoadPoint]) -> None:
    """Draw one policy's line. A point that is not stable has None, which NumPy reads as NaN, so the line breaks."""
    queues = np.array([point.mean_queue for point in points], dtype=float)
    lows = np.array([point.low for point in points], dtype=float)
    highs = np.array([point.high for point in points], dtype=float)
    loads = [point.load for point in points]
    axes.plot(loads, queues, label=style.label, **style.line(linewidth=1.1))
    errors = [queues - lows, highs - queues]
    axes.errorbar(loads, queues, yerr=errors, fmt="none", color=style.colour, linewidth=1, capsize=1.5)


def _draw_limits(axes: Axes, limits: dict[str, float]) -> None:
    """Draw a labelled vertical line at each limit."""
    for label, load in limits.items():
        axes.axvline(load, color=GREY, linestyle=":", linewidth=1)
        # The lowest of several limits may be so close to the next one that its label has to go on its left.
        has_close_neighbour = any(load < other < _CLOSE_LIMITS * load for other in limits.values())
        on_left = has_close_neighbour and load == min(limits.values())
        axes.annotate(
            f"${label} = {load:.2f}$",
            (load, 0.02),
            xycoords=("data", "axes fraction"),
            xytext=(-1, 0) if on_left else (2, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="bottom",
            rotation=90,
            size=7.5,
        )
