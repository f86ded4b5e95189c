"""A report as tables of text."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from ...evaluation import OPTIMAL
from ...rollouts import Interval, format_cost, format_percent, sign_of
from ._summary import Report, SummaryRow, Task


class Table(NamedTuple):
    title: str
    head: list[str]
    rows: list[list[str]]
    note: str = ""


def _cell(row: SummaryRow, form: Callable[..., str], figure: float | None, ends: Interval | None = None) -> str:
    return form(figure, ends) if figure is not None and math.isfinite(figure) else row.missing


def _gap_cell(row: SummaryRow, gap: float | None, ends: Interval | None = None) -> str:
    return _cell(row, format_percent, gap, ends) if row.stable and gap is not None else ""


def overview(report: Report) -> Table:
    """The median gap of every policy on every task, or its cost where there is no optimum."""
    tasks = {task.task: task for task in report.tasks}
    solved = {name: task.optimum.kind == "optimum" for name, task in tasks.items()}
    cells: dict[str, dict[str, str]] = {name: {} for name in report.best_first()}
    for row in report.summary:
        as_gap = solved[row.task] and row.policy != OPTIMAL and row.median_gap is not None
        as_cost = partial(format_cost, tasks[row.task].quantity)
        cell = _cell(row, format_percent, row.median_gap) if as_gap else _cell(row, as_cost, row.median_cost)
        cells[row.policy][row.task] = cell + f", {row.failed} failed" * bool(row.failed and cell != "failed")
    optima = ", ".join(dict.fromkeys(task.quantity for name, task in tasks.items() if solved[name]))
    head = ["policy", *(name if solved[name] else f"{name} ({task.quantity})" for name, task in tasks.items())]
    rows = [
        [name + f" ({optima})" * (name == OPTIMAL and bool(optima)), *(own.get(task, "") for task in tasks)]
        for name, own in cells.items()
    ]
    notes = [f"{name}. {task.optimum.in_words(task.quantity)}" for name, task in tasks.items() if not solved[name]]
    notes += refusals((run.policy, run.task, run.note) for run in report.runs if run.status == "unsuited")
    title = "gap to the optimum" if optima else ", ".join(dict.fromkeys(task.quantity for task in report.tasks))
    return Table(f"Median {title}", head, rows, "\n".join(notes))


def refusals(cells: Iterable[tuple[str, str, str | None]]) -> list[str]:
    """Why policies are n/a in some places: a line for each reason."""
    policies: dict[str | None, dict[str, None]] = {}
    places: dict[str | None, dict[str, None]] = {}
    for policy, place, reason in cells:
        policies.setdefault(reason, {})[policy] = places.setdefault(reason, {})[place] = None
    return [f"{', '.join(policies[reason])} on {', '.join(places[reason])}: {reason}" for reason in policies]


def _unstable_runs(row: SummaryRow) -> str:
    others = {"undecided": row.undecided, "failed": row.failed}
    return f"{row.unstable} of {row.runs}" + "".join(f", {count} {what}" for what, count in others.items() if count)


def _over_folds(row: SummaryRow, quantity: str) -> str:
    if row.least_fold_cost is None or row.greatest_fold_cost is None:
        return ""
    ends = sorted((row.least_fold_cost, row.greatest_fold_cost), reverse=sign_of(quantity) < 0)
    return " to ".join(format_cost(quantity, end) for end in ends)


def detail(report: Report, task: Task) -> Table:
    rows = [row for row in report.summary if row.task == task.task and (row.runs or row.failed)]
    rows.sort(key=lambda row: math.inf if row.median_cost is None else row.median_cost)
    columns = {
        "policy": [row.policy for row in rows],
        task.quantity: [
            _cell(row, partial(format_cost, task.quantity), row.median_cost, row.median_cost_ci95) for row in rows
        ],
        "median gap": [_gap_cell(row, row.median_gap, row.median_gap_ci95) for row in rows],
        "IQM gap": [_gap_cell(row, row.iqm_gap, row.iqm_gap_ci95) * row.learner for row in rows],
        "worst seed": [_gap_cell(row, row.worst_gap) * row.learner for row in rows],
        "worst node": [
            "" if row.worst_node_cost is None else _cell(row, partial(format_cost, task.quantity), row.worst_node_cost)
            for row in rows
        ],
        "from bound": [_gap_cell(row, row.above_bound) for row in rows],
        "over folds": [_over_folds(row, task.quantity) for row in rows],
    }
    if any(row.data_lost for row in rows):
        columns["lost a slot"] = [f"{row.data_lost:.3g}" if row.runs else "" for row in rows]
        columns["outage"] = [f"{row.outage:.2%}" if row.runs else "" for row in rows]
    columns["unstable runs"] = [_unstable_runs(row) * row.learner for row in rows]
    columns["told"] = [row.told or "" for row in rows]
    columns["slots used"] = [f"{row.steps:,}" if row.steps else "" for row in rows]
    columns["training, s"] = ["" if row.cpu_seconds is None else f"{row.cpu_seconds:.0f}" for row in rows]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    body = [list(cells) for cells in zip(*columns.values(), strict=True)]
    return Table(task.task, list(columns), body, task.optimum.in_words(task.quantity))


def comparisons(report: Report, task: Task) -> Table:
    rows = [
        [
            row.policy,
            row.minus,
            format_cost(task.quantity, row.median_difference, row.ci95),
            f"{row.seeds_better} of {row.runs}",
        ]
        for row in report.comparisons
        if row.task == task.task
    ]
    return Table(
        f"{task.task}, paired differences in {task.quantity}",
        ["learner", "minus", "median", "seeds clearly better"],
        rows,
    )


def all_tables(report: Report) -> list[Table]:
    tables = [overview(report)]
    for task in report.tasks:
        tables.append(detail(report, task))
        if task.optimum.kind != "optimum":
            tables.append(comparisons(report, task))
    return [table for table in tables if table.rows]
