"""Drawing and writing the paper's figures."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eh_gym import InputError
from eh_gym.errors import unknown
from eh_gym.scenarios import as_scenario

from ...rollouts import Protocol
from ...storage import write_csv, write_json
from ..jobs import Entrant, Job, LoadPoint, Result, jobs_for
from ..plots import COLOURS, log_axis, save_for_print
from ..reports import Outcome
from ._load_sweeps import FIGURES, sweep_loads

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


def _draw(name: str, rows: Sequence[LoadPoint], marks: dict[str, float]) -> Figure:
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    axis = figure.subplots()
    for policy in dict.fromkeys(row.policy for row in rows):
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


def plan_figures(names: Sequence[str], protocol: Protocol) -> list[Job]:
    jobs = []
    for name in dict.fromkeys(names):
        if name not in FIGURES:
            raise InputError(unknown("figure", name, FIGURES))
        loads = {"loads": FIGURES[name].loads}
        entrants = [Entrant(policy, sweep_loads, overrides=loads) for policy in FIGURES[name].policies]
        jobs += jobs_for(name, as_scenario(name), entrants, protocol, "figures")
    return jobs


def write_figures(results: Sequence[Result], out: Path) -> Outcome:
    """Each figure as PNG, PDF and CSV, and an index of them."""
    marks, table = {}, []
    for name in (name for name in FIGURES if any(result.job.task == name for result in results)):
        points = {result.job.policy: result.points for result in results if result.job.task == name}
        rows = [row for policy in FIGURES[name].policies for row in points.get(policy) or ()]
        if rows and not any(row.stable for row in rows):
            warnings.warn(
                f"{name} is empty: {next(filter(None, (row.note for row in rows)), 'nothing is stable')}", stacklevel=1
            )
        marks[name] = {label: limit(as_scenario(name)) for label, limit in FIGURES[name].limits.items()}
        write_csv(out / f"{name}.csv", [row._asdict() for row in rows])
        save_for_print(_draw(name, rows, marks[name]), out / name)
        table += [{"figure": name, **row._asdict()} for row in rows]
    index = {"format_version": FORMAT_VERSION, "protocol": asdict(results[0].job.protocol), "limits": marks}
    write_json(out / "figures.json", index)
    return Outcome(results, index | {"reused": [result.job.name for result in results if result.reused]}, table)
