"""Writing a benchmark's files: its rows as JSON and CSV, its tables, its pictures, and a page that shows them all."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ...evaluation import LANDMARKS
from ...storage import slug, write_json
from ..jobs import Result
from ..plots import SpendingMap, curve_figure, data_uri, save_for_print, spending_figure
from ._common_files import flat_row, write_curves, write_nodes, write_page, write_rows, write_tables
from ._experiment_output import Outcome
from ._gap_picture import gap_figure
from ._summary import by_policy, summarise
from ._tables import all_tables, comparison_table, detail_table, overview_table

_MOST_SPENDING_LINES = 8  # A picture of spending shows at most this many policies.
_CURVES_CAPTION = (
    "The learning curves are measured in short runs, on the random numbers that are kept for tuning. "
    "Their values may therefore differ from those in the table."
)


def write_benchmark(results: Sequence[Result], out: Path) -> Outcome:
    """Summarise the results, and write every file of the report into `out`."""
    report = summarise(results)
    plain = report.to_dict()
    write_json(out / "results.json", plain)
    for name in ("runs", "summary", "comparisons"):
        write_rows(out / f"{name}.csv", plain[name])
    write_nodes(results, out)
    write_curves(results, out)
    write_tables(all_tables(report), out)

    gap_picture = None
    gaps = gap_figure(report)
    if gaps:
        save_for_print(gaps, out / "gaps")
        gap_picture = data_uri(gaps)

    ranking = report.best_first()
    sections = [
        {
            "task": task,
            "details": detail_table(report, task),
            "comparisons": comparison_table(report, task),
            "pictures": _save_pictures(task.task, results, ranking, out),
        }
        for task in report.tasks
    ]
    overview = overview_table(report)
    write_page("benchmark", results, out, overview=overview, gap_picture=gap_picture, sections=sections)
    return Outcome(results, plain, [flat_row(vars(row)) for row in report.summary], overview)


def _save_pictures(task: str, results: Sequence[Result], ranking: list[str], out: Path) -> dict[str, str]:
    """Save a task's pictures, and return them as data URIs by their captions. Legends follow `ranking`."""
    scored = by_policy([result for result in results if result.score], task)
    groups = {policy: scored[policy] for policy in ranking if policy in scored}
    maps = _spending_maps(groups)
    pictures = {}
    for name, caption, figure in (
        ("curves", _CURVES_CAPTION, _draw_curves(task, groups)),
        ("spending", _spending_caption(maps, groups), spending_figure(task, maps) if maps else None),
    ):
        if figure:
            save_for_print(figure, out / f"{name}-{slug(task)}")
            pictures[caption] = data_uri(figure)
    return pictures


def _draw_curves(task: str, groups: dict[str, list[Result]]) -> Figure | None:
    """Draw the learning curves beside the stable baselines. Return None if no learner has a curve."""
    curves = {}
    for policy, seeds in groups.items():
        seed_curves = [result.curve for result in seeds if result.curve]
        if seed_curves:
            curves[policy] = seed_curves
    if not curves:
        return None

    baselines = [groups[policy][0] for policy in LANDMARKS if policy in groups]
    baseline_costs = {}
    for result in baselines:
        if result.quick_cost and result.score and result.score.stable:
            baseline_costs[result.job.policy] = result.quick_cost
    quantity = next(iter(groups.values()))[0].job.quantity
    return curve_figure(task, curves, baseline_costs, quantity)


def _spending_maps(groups: dict[str, list[Result]]) -> dict[str, SpendingMap]:
    """Return the maps that the picture of spending shows. A network has none.

    The learners and the best-known baselines come first, so they are the last to be left out for lack of room.
    """
    favoured = []
    others = []
    for policy, seeds in groups.items():
        if policy in LANDMARKS or any(result.curve for result in seeds):
            favoured.append(seeds[0])
        else:
            others.append(seeds[0])
    shown = (favoured + others)[:_MOST_SPENDING_LINES]
    return {result.job.policy: result.map for result in shown if result.map}


def _spending_caption(maps: dict[str, SpendingMap], groups: dict[str, list[Result]]) -> str:
    """Describe the picture of spending, and mention only the conditions that the task has."""
    conditions = next((spending.conditions for spending in maps.values()), [])
    sentences = ["Each panel shows what the policies do as one variable of the state changes."]
    if conditions:
        sentences.append(f"They are shown {' and '.join(conditions)}.")
    if any(len(groups[policy]) > 1 for policy in maps):
        sentences.append("A learner's line is that of its first seed.")
    if len(maps) < len(groups):
        sentences.append(f"There is room for only {len(maps)} of the {len(groups)} policies.")
    return " ".join(sentences)
