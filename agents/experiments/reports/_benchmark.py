"""Writing a benchmark's files: its rows as JSON and CSV, its tables, its pictures, and a page that shows them all."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ...evaluation import LANDMARKS
from ...storage import slug, write_json
from ..jobs import Result
from ..plots import curve_figure, data_uri, save_for_print, spending_figure
from ._common_files import flat_row, write_curves, write_nodes, write_page, write_rows, write_tables
from ._experiment_output import Outcome
from ._gap_picture import gap_figure
from ._summary import by_policy, summarise
from ._tables import all_tables, comparison_table, detail_table, overview_table

_MOST_SPENDING_LINES = 8  # A picture of spending shows at most this many policies.
_CURVES_CAPTION = "Learning curves, measured on the random numbers for tuning, and on any trace's training period."
_SPENDING_CAPTION = "What the policies spend, at noon and in typical weather; for a learner, its first seed."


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
    pictures = {}
    for name, caption, figure in (
        ("curves", _CURVES_CAPTION, _draw_curves(task, groups)),
        ("spending", _SPENDING_CAPTION, _draw_spending(task, groups)),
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


def _draw_spending(task: str, groups: dict[str, list[Result]]) -> Figure | None:
    """Draw what the policies spend. Return None if none has a map, as in a network.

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
    maps = {result.job.policy: result.map for result in shown if result.map}
    return spending_figure(task, maps) if maps else None
