"""A benchmark's files: tidy data, tables, pictures, and one page."""

from collections.abc import Sequence
from pathlib import Path

from ...evaluation import LANDMARKS
from ...storage import slug, write_json
from ..jobs import Result
from ..plots import curve_figure, data_uri, save_for_print, spending_figure
from . import _tables as tables
from ._common_files import flat_row, write_curves, write_nodes, write_page, write_rows, write_tables
from ._experiment_output import Outcome
from ._gap_picture import gap_figure
from ._summary import by_policy, summarise

_MOST_LINES = 8


def _pictures(task: str, results: Sequence[Result], order: list[str], out: Path) -> dict[str, str]:
    """Save a task's pictures, and return them by their captions, ready to embed."""
    groups, figures = by_policy([result for result in results if result.score], task), {}
    order = [name for name in order if name in groups]
    if curves := {name: seeds for name in order if (seeds := [one.curve for one in groups[name] if one.curve])}:
        baselines = [groups[name][0] for name in LANDMARKS if name in groups]
        lines = {
            one.job.policy: one.quick_cost for one in baselines if one.quick_cost and one.score and one.score.stable
        }
        caption = "Learning curves, on tuning draws and any trace's training period."
        figures["curves", caption] = curve_figure(task, curves, lines, groups[order[0]][0].job.quantity)
    shown = sorted(order, key=lambda name: name not in curves and name not in LANDMARKS)[:_MOST_LINES]
    if maps := {name: drawn for name in shown if (drawn := groups[name][0].map)}:
        figures["spending", "What the policies spend, at noon and in usual weather; for a learner, its first seed."] = (
            spending_figure(task, maps)
        )
    for (stem, _), figure in figures.items():
        save_for_print(figure, out / f"{stem}-{slug(task)}")
    return {caption: data_uri(figure) for (_, caption), figure in figures.items()}


def write_benchmark(results: Sequence[Result], out: Path) -> Outcome:
    report = summarise(results)
    plain, overview = report.to_dict(), tables.overview(report)
    write_json(out / "results.json", plain)
    for name in ("runs", "summary", "comparisons"):
        write_rows(out / f"{name}.csv", plain[name])
    write_nodes(results, out)
    write_curves(results, out)
    write_tables(tables.all_tables(report), out)
    if gaps := gap_figure(report):
        save_for_print(gaps, out / "gaps")
    sections = [
        vars(task)
        | {
            "table": tables.detail(report, task),
            "comparisons": tables.comparisons(report, task),
            "pictures": _pictures(task.task, results, report.best_first(), out),
        }
        for task in report.tasks
    ]
    write_page("benchmark", results, out, overview=overview, gaps=gaps and data_uri(gaps), sections=sections)
    return Outcome(results, plain, [flat_row(vars(row)) for row in report.summary], overview)
