"""A benchmark's report as tables of text: an overview of all tasks, and for each task its details and comparisons."""

import math
from collections import defaultdict
from collections.abc import Iterable

from ...evaluation import OPTIMAL
from ...rollouts import Interval, describe_tuning, format_cost, format_percent, sign_of
from ._markup import Table
from ._rows import Report, SummaryRow, TaskRow

UNDECIDED_NOTE = "Undecided means that the run was too short to tell whether the queue is stable. Raise --slots."


def all_tables(report: Report) -> list[Table]:
    """Return the tables of `tables.md` and `tables.tex`. Only a task without an optimum has its comparisons there."""
    tables = [overview_table(report)]
    for task in report.tasks:
        tables.append(detail_table(report, task))
        if not _has_optimum(task):
            tables.append(comparison_table(report, task))
    return [table for table in tables if table.rows]


def overview_table(report: Report) -> Table:
    """Return the median gap of every policy on every task, or its median cost where the task has no optimum.

    The optimal policy's row has its cost on every task.
    """
    head = ["policy"]
    notes = []
    for task in report.tasks:
        if _has_optimum(task):
            head.append(task.task)
        else:
            head.append(f"{task.task} ({task.quantity})")
            notes.append(f"{task.task}. {task.optimum.in_words(task.quantity)}")
    notes += refusal_notes((run.policy, run.task, run.note) for run in report.runs if run.status == "unsuited")
    if any(row.undecided for row in report.summary):
        notes.append(UNDECIDED_NOTE)

    solved_quantities = _list_once(task.quantity for task in report.tasks if _has_optimum(task))
    summary = {(row.policy, row.task): row for row in report.summary}
    rows = []
    for policy in report.best_first():
        label = f"{policy} ({solved_quantities})" if policy == OPTIMAL and solved_quantities else policy
        cells = [_overview_cell(summary.get((policy, task.task)), task) for task in report.tasks]
        rows.append([label, *cells])

    shown = "gap to the optimum" if solved_quantities else _list_once(task.quantity for task in report.tasks)
    return Table(f"Median {shown}", head, rows, "\n".join(notes))


def detail_table(report: Report, task: TaskRow) -> Table:
    """Return the summary of each policy on one task, with the least cost first. Empty columns are left out."""
    rows = [row for row in report.summary if row.task == task.task and (row.runs or row.failed)]
    rows.sort(key=lambda row: math.inf if row.median_cost is None else row.median_cost)
    any_data_lost = any(row.data_lost for row in rows)

    columns = defaultdict(list)
    for row in rows:
        for heading, cell in _detail_cells(row, task.quantity, any_data_lost).items():
            columns[heading].append(cell)
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}

    notes = [task.optimum.in_words(task.quantity)]
    for run in report.runs:
        if run.task == task.task and run.score and run.score.constants:
            notes.append(describe_tuning(run.policy, run.score.constants))
    return Table.from_columns(task.task, list(filled), list(filled.values()), "\n".join(notes))


def comparison_table(report: Report, task: TaskRow) -> Table:
    """Return the paired difference between each learner and each baseline on one task."""
    rows = []
    for row in report.comparisons:
        if row.task == task.task:
            difference = format_cost(task.quantity, row.median_difference, row.ci95)
            rows.append([row.policy, row.minus, difference, f"{row.seeds_better} of {row.runs}"])
    head = ["learner", "minus", "median", "seeds clearly better"]
    return Table(f"{task.task}, paired differences in {task.quantity}", head, rows)


def refusal_notes(refusals: Iterable[tuple[str, str, str | None]]) -> list[str]:
    """Say why cells are "n/a", in a line for each reason. Each refusal is a policy, a task and the reason."""
    policies = defaultdict(list)
    tasks = defaultdict(list)
    for policy, task, reason in refusals:
        policies[reason].append(policy)
        tasks[reason].append(task)
    notes = []
    for reason in policies:
        cells = f"{_list_once(policies[reason])} on {_list_once(tasks[reason])}"
        notes.append(f"There is no score for {cells}: {reason}".removesuffix(".") + ".")
    return notes


def _list_once(names: Iterable[str]) -> str:
    """Join the names with commas, leaving out repetitions."""
    return ", ".join(dict.fromkeys(names))


def _has_optimum(task: TaskRow) -> bool:
    return task.optimum.kind == "optimum"


def _overview_cell(row: SummaryRow | None, task: TaskRow) -> str:
    if row is None:
        return ""
    if _has_optimum(task) and row.policy != OPTIMAL and row.median_gap is not None:
        cell = _percent_or_reason(row, row.median_gap)
    else:
        cell = _cost_or_reason(row, task.quantity, row.median_cost)
    if row.failed and cell != "failed":
        cell += f", {row.failed} failed"
    return cell


def _detail_cells(row: SummaryRow, quantity: str, with_losses: bool) -> dict[str, str]:
    """Return one policy's cells by their headings. A cell that does not apply is empty."""
    shows_losses = with_losses and row.runs > 0
    return {
        "policy": row.policy,
        quantity: _cost_or_reason(row, quantity, row.median_cost, row.median_cost_ci95),
        "median gap": _gap_cell(row, row.median_gap, row.median_gap_ci95),
        "IQM gap": _gap_cell(row, row.iqm_gap, row.iqm_gap_ci95) if row.learner else "",
        "worst seed": _gap_cell(row, row.worst_gap) if row.learner else "",
        "worst node": "" if row.worst_node_cost is None else _cost_or_reason(row, quantity, row.worst_node_cost),
        "from bound": _gap_cell(row, row.above_bound),
        "over folds": _range_over_folds(row, quantity),
        "lost a slot": f"{row.data_lost:.3g}" if shows_losses else "",
        "outage": f"{row.outage:.2%}" if shows_losses else "",
        "unstable runs": _unstable_runs(row) if row.learner else "",
        "told": row.told or "",
        "slots used": f"{row.steps:,}" if row.steps else "",
        "training, s": "" if row.cpu_seconds is None else f"{row.cpu_seconds:.0f}",
    }


def _cost_or_reason(row: SummaryRow, quantity: str, cost: float | None, ends: Interval | None = None) -> str:
    if cost is None or not math.isfinite(cost):
        return row.missing
    return format_cost(quantity, cost, ends)


def _percent_or_reason(row: SummaryRow, share: float, ends: Interval | None = None) -> str:
    return format_percent(share, ends) if math.isfinite(share) else row.missing


def _gap_cell(row: SummaryRow, gap: float | None, ends: Interval | None = None) -> str:
    """The cell is empty if the row is not stable, because the row's cost then already gives the reason."""
    if gap is None or not row.stable:
        return ""
    return _percent_or_reason(row, gap, ends)


def _unstable_runs(row: SummaryRow) -> str:
    cell = f"{row.unstable} of {row.runs}"
    if row.undecided:
        cell += f", {row.undecided} undecided"
    if row.failed:
        cell += f", {row.failed} failed"
    return cell


def _range_over_folds(row: SummaryRow, quantity: str) -> str:
    if row.least_fold_cost is None or row.greatest_fold_cost is None:
        return ""
    at_least_cost = format_cost(quantity, row.least_fold_cost)
    at_greatest_cost = format_cost(quantity, row.greatest_fold_cost)
    if sign_of(quantity) < 0:  # A reward is shown as minus the cost, so the ends change places.
        return f"{at_greatest_cost} to {at_least_cost}"
    return f"{at_least_cost} to {at_greatest_cost}"
