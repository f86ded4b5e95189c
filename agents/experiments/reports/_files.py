"""A benchmark's files: tidy data, tables, and one self-contained page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...evaluation import OPTIMAL
from ...storage import write_csv, write_json, write_text
from ..jobs import Result
from ..plots import curve_figure, data_uri, map_figure, save
from . import _tables as tables
from ._gaps import gap_figure
from ._markup import latex, markdown
from ._summary import Report, by_policy


def _with_split_intervals(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        ends = value or (None, None) if key.endswith("ci95") else None
        flat |= {f"{key}_low": ends[0], f"{key}_high": ends[1]} if ends else {key: value}
    return flat


def _pictures(task: str, results: Sequence[Result]) -> dict[str, str]:
    """A task's pictures by their captions, ready to embed."""
    groups, pictures = by_policy([result for result in results if result.score], task), {}
    if curves := {name: [one.curve for one in group if one.curve] for name, group in groups.items() if group[0].curve}:
        baselines = [groups[name][0] for name in ("greedy", "to", OPTIMAL) if name in groups]
        lines = {
            one.job.policy: one.quick_cost for one in baselines if one.quick_cost and one.score and one.score.stable
        }
        caption = "Learning curves, a line for each seed, on tuning draws and any trace's training period."
        pictures[caption] = data_uri(curve_figure(task, curves, lines))
    if maps := {name: group[0].map for name, group in groups.items() if group[0].map}:
        figure = map_figure(f"{task}, gain {next(iter(maps.values())).gain:g}", maps, min(len(maps), 5))
        pictures["What each policy spends; for a learner, its first seed."] = data_uri(figure)
    return pictures


def write_report(report: Report, results: Sequence[Result], out: Path) -> None:
    plain = report.to_dict()
    write_json(out / "results.json", plain)
    for name in ("runs", "summary", "comparisons"):
        write_csv(out / f"{name}.csv", [_with_split_intervals(row) for row in plain[name]])
    write_text(out / "tables.md", markdown(tables.all_tables(report)))
    write_text(out / "tables.tex", latex(tables.all_tables(report)))
    if gaps := gap_figure(report):
        save(gaps, out / "gaps.png")
    sections = [
        vars(task)
        | {
            "table": tables.detail(report, task),
            "comparisons": tables.comparisons(report, task.task),
            "pictures": _pictures(task.task, results),
        }
        for task in report.tasks
    ]
    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True)
    page = pages.get_template("report.html.jinja")
    text = page.render(report=report, overview=tables.overview(report), gaps=gaps and data_uri(gaps), sections=sections)
    write_text(out / "report.html", text)
