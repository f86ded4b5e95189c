"""Drawing and writing the paper's figures."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from eh_gym import InputError
from eh_gym.errors import unknown
from eh_gym.scenarios import as_scenario

from ...evaluation import progress_bar
from ...measure import Protocol
from ...storage import locked, refuse_to_replace, write_csv, write_json
from ..jobs import in_processes
from ..plots import COLOURS, log_axis, save
from ._sweeps import FIGURES, Point, sweep_loads

FORMAT_VERSION = 1
_STYLES = {
    "unbuffered": ("Unbuffered", COLOURS[4], "v"),
    "greedy": ("Greedy", COLOURS[1], "s"),
    "to": ("TO", COLOURS[0], "o"),
    "mto": ("MTO", COLOURS[5], "^"),
    "wf": ("WF", COLOURS[2], "D"),
    "mwf": ("MWF", COLOURS[3], "P"),
    "optimal": ("Optimal", "black", "x"),
}


def _draw(name: str, rows: Sequence[Point], marks: dict[str, float]) -> Figure:
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    axis = figure.subplots()
    for policy in FIGURES[name].policies:
        points = [(row.load, row.mean_queue, row.low, row.high) for row in rows if row.policy == policy]
        load, queue, low, high = np.array(points, dtype=float).T  # None, where not stable, becomes a break
        label, colour, marker = _STYLES[policy]
        style: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4, "mfc": "none", "lw": 1.1, "capsize": 1.5}
        axis.errorbar(load, queue, [queue - low, high - queue], label=label, **style)
    for label, limit in marks.items():
        axis.axvline(limit, color="#666666", ls=":", lw=1)
        text = f"${label} = {limit:.2f}$"
        place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        left = len(marks) > 1 and limit == min(marks.values())  # it may be close to the next line
        side: dict[str, Any] = {"xytext": (-1, 0), "ha": "right"} if left else {"xytext": (2, 0), "ha": "left"}
        axis.annotate(text, (limit, 0.02), rotation=90, size=7.5, va="bottom", **side, **place)
    axis.set(xlabel="Load $E[X]$", ylabel="Mean queue $E[q]$", xlim=(0, 1.06 * max(marks.values())))
    axis.set_title(f"Fig. {name[3:]}. {FIGURES[name].title}", size=10)
    log_axis(axis)
    axis.legend(loc="upper left", fontsize=8.5, framealpha=1, edgecolor="none")
    return figure


def make_figures(
    names: Sequence[str], out: Path, protocol: Protocol, workers: int | None, overwrite: bool
) -> dict[str, Any]:
    """Write each figure as PNG, PDF and CSV once its policies are done, and return the index."""
    for name in names:
        if name not in FIGURES:
            raise InputError(unknown("figure", name, FIGURES))
    refuse_to_replace((out / f"{name}.{kind}" for name in names for kind in ("png", "pdf", "csv")), overwrite)
    marks = {name: {label: limit(as_scenario(name)) for label, limit in FIGURES[name].limits.items()} for name in names}
    jobs = [(name, policy, protocol) for name in marks for policy in FIGURES[name].policies]
    done: dict[tuple[str, str], list[Point]] = {}
    with locked(out), progress_bar(len(jobs), shown=True) as bar, matplotlib.rc_context({"pdf.fonttype": 42}):
        bar.describe("simulating")
        for (name, policy, _), outcome in in_processes(sweep_loads, jobs, workers):
            if isinstance(outcome, BaseException):
                raise outcome
            done[name, policy] = outcome
            if all((name, other) in done for other in FIGURES[name].policies):
                rows = [row for other in FIGURES[name].policies for row in done[name, other]]
                write_csv(out / f"{name}.csv", [row._asdict() for row in rows])
                figure = _draw(name, rows, marks[name])
                for kind in ("png", "pdf"):
                    save(figure, out / f"{name}.{kind}")
            bar.advance()
            bar.describe(f"{name}: {policy} done")
    index = {"format_version": FORMAT_VERSION, "protocol": asdict(protocol), "limits": marks}
    write_json(out / "figures.json", index)
    return index
