"""A benchmark's files: tidy data, tables, and one self-contained page."""

import math
from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ...storage._files import write_csv, write_json, write_text
from ..plots._style import COLOURS, curve_figure, data_uri, map_figure, plain, save
from . import _tables as tables
from ._summary import Row


def _flat(row: Row) -> Row:
    """Each interval as two columns."""
    flat: Row = {}
    for key, value in row.items():
        ends = value or (None, None) if key.endswith("ci95") else None
        flat |= {f"{key}_low": ends[0], f"{key}_high": ends[1]} if ends else {key: value}
    return flat


def gap_figure(report: Row) -> Figure | None:
    rows = [row for row in report["summary"] if "median_gap" in row and row["policy"] != "optimal"]
    if not rows:
        return None
    tasks, policies = (list(dict.fromkeys(row[key] for row in rows)) for key in ("task", "policy"))
    columns = min(len(tasks), 3)
    lines = -(-len(tasks) // columns)
    figure = Figure(figsize=(2.9 * columns + 1.3, lines * (0.2 * len(policies) + 0.6) + 0.5), layout="constrained")
    axes = list(figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).flat)
    for row in rows:
        axis, place = axes[tasks.index(row["task"])], policies.index(row["policy"])
        if not math.isfinite(row["median_gap"]):
            label = tables.missing(row)
            axis.text(
                0.98,
                place,
                label,
                transform=axis.get_yaxis_transform(),
                ha="right",
                va="center",
                size=8,
                color=COLOURS[1],
            )
            continue
        colour = COLOURS[0 if row["learner"] else -1]
        axis.plot(100 * np.minimum(row["median_gap_ci95"], 1e3), [place, place], color=colour)
        axis.plot(100 * row["median_gap"], place, "o", color=colour, ms=4.5)
    for axis, task in zip(axes, tasks, strict=False):
        axis.set_xscale("symlog", linthresh=1, linscale=0.6)
        axis.set_xticks([0, 1, 10, 100, 1000], ["0", "1%", "10%", "100%", "1000%"])
        axis.set_yticks(range(len(policies)), map(plain, policies), size=9)
        axis.set_title(plain(task), size=10)
        axis.grid(alpha=0.25)
    for axis in axes[len(tasks) :]:
        axis.set_visible(False)
    widest = max([10.0] + [row["median_gap"] for row in rows if math.isfinite(row["median_gap"])])
    axes[0].set(xlim=(-0.4, 250 * widest), ylim=(len(policies) - 0.4, -0.6))
    figure.supxlabel("cost above the optimum: median over seeds, with its 95% interval", size=10)
    return figure


def _pictures(task: str, results: Sequence[Row]) -> dict[str, str]:
    groups: dict[str, list[Row]] = {}
    for result in results:
        if result["job"]["task"] == task and "score" in result:
            groups.setdefault(result["job"]["policy"], []).append(result)
    pictures = {}
    if curves := {name: [one["curve"] for one in group] for name, group in groups.items() if "curve" in group[0]}:
        stable = [name for name in ("greedy", "to", "optimal") if name in groups and groups[name][0]["score"]["stable"]]
        figure = curve_figure(task, curves, {name: groups[name][0]["quick_cost"] for name in stable})
        pictures["Learning curves, a line for each seed, on tuning draws and any trace's training period."] = data_uri(
            figure
        )
    if groups:
        maps = {name: group[0]["map"] for name, group in groups.items()}
        first, spent = next(iter(maps.values())), {name: drawn["spent"] for name, drawn in maps.items()}
        figure = map_figure(
            f"{task}, gain {first['gain']:g}", first["queues"], first["energies"], spent, min(len(maps), 5)
        )
        pictures["What each policy spends; for a learner, its first seed."] = data_uri(figure)
    return pictures


def write_report(report: Row, results: Sequence[Row], out: Path) -> None:
    write_json(out / "results.json", report)
    for name in ("runs", "summary", "comparisons"):
        write_csv(out / f"{name}.csv", [_flat(row) for row in report[name]])
    write_text(out / "tables.md", tables.markdown(tables.all_tables(report)))
    write_text(out / "tables.tex", tables.latex(tables.all_tables(report)))
    if gaps := gap_figure(report):
        save(gaps, out / "gaps.png")
    sections = [
        task
        | {
            "table": tables.detail(report, task),
            "comparisons": tables.comparisons(report, task["task"]),
            "pictures": _pictures(task["task"], results),
        }
        for task in report["tasks"]
    ]
    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True)
    page = pages.get_template("report.html.jinja")
    text = page.render(report=report, overview=tables.overview(report), gaps=gaps and data_uri(gaps), sections=sections)
    write_text(out / "report.html", text)
