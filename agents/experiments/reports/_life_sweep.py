"""Writing the files of a sweep whose points are scored by lives. Each point is one job's `LifeScore`."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from eh_gym import InputError
from eh_gym.errors import unknown

from ...evaluation import OPTIMAL
from ...lives import LifeScore
from ...rollouts import Interval, format_interval, format_percent, sign_of
from ..jobs import Result
from ..plots import Mark
from ._experiment_output import Outcome
from ._lives import format_share, score_row
from ._sweep import Lines, common_quantity, signed_mark, write_sweep_files
from ._sweep_points import in_order_of_values
from ._tables import refusal_notes

# Each of these fields of `LifeScore` can be drawn. It has a label, and perhaps a field with its interval.
_COLUMNS = {
    "mean_cost": ("mean cost", "cost_ci95"),
    "regret": ("regret", "regret_ci95"),
    "gap": ("gap to the optimum", "gap_ci95"),
    "loss_share": ("share of data lost", "loss_share_ci95"),
    "worst_month_loss_share": ("share of data lost in the worst month", None),
    "mean_queue": ("mean queue", None),
    "outage": ("share of slots that cannot sense", None),
}
_SHOWN_UNLESS_ZERO = ("regret", "loss_share", "worst_month_loss_share")

# The tables write these columns as percentages, as `eh-gym life` does.
_FORMATS: dict[str, Callable[[float, Interval | None], str]] = {
    "gap": format_percent,
    "loss_share": format_share,
    "worst_month_loss_share": format_share,
    "outage": format_share,
}

_METHOD = (
    "Each number is a mean over lives, which start when the node is switched on and have no warm-up. Brackets and "
    "bars are 95% intervals over those lives. An agent learns afresh in every life."
)


def check_plotted_life_columns(names: Sequence[str]) -> None:
    """Raise `InputError` unless each name is that of a column that a sweep of lives can draw."""
    for name in names:
        if name not in _COLUMNS:
            raise InputError(f"plot: {unknown('column', name, _COLUMNS)}")


def life_columns_plotted_in(folder: Path) -> list[str]:
    """Return the columns of which the folder already has pictures."""
    return [column for column in _COLUMNS if (folder / f"{column}.png").exists()]


def write_life_sweep(results: Sequence[Result], out: Path, plot: Sequence[str] = ()) -> Outcome:
    """Write every file of the report into `out`. `plot` names further columns to show."""
    values = in_order_of_values(results)
    shown = [result for result in results if result.job.policy != OPTIMAL or _has_an_optimum(results)]
    by_point = {(result.job.task, result.job.policy): result for result in shown}
    policies = list(dict.fromkeys(result.job.policy for result in shown))
    ordered = [by_point[task, policy] for task in values for policy in policies if (task, policy) in by_point]
    points = [_point_row(values[result.job.task], result) for result in ordered]

    quantity = common_quantity(results)
    columns = ["mean_cost", *(name for name in _SHOWN_UNLESS_ZERO if any(point[name] for point in points)), *plot]
    all_lines = {}
    for column in columns:
        label, _ = _COLUMNS[column]
        sign = sign_of(quantity) if column == "mean_cost" else 1
        marks = {policy: [_mark(by_point.get((task, policy)), column, sign) for task in values] for policy in policies}
        if column == "mean_cost":
            all_lines[column] = Lines(f"mean {quantity}", marks, _notes(ordered))
        else:
            all_lines[column] = Lines(label, marks, format_number=_FORMATS.get(column, format_interval))

    runs = [{"task": result.job.task, "policy": result.job.policy, "status": result.status} for result in results]
    return write_sweep_files(results, out, points, runs, all_lines, columns, _METHOD)


def _has_an_optimum(results: Sequence[Result]) -> bool:
    return any(result.life for result in results if result.job.policy == OPTIMAL)


def _point_row(value: Any, result: Result) -> dict[str, Any]:
    score = result.life or LifeScore(result.job.policy, note=result.unsuited or "", error=result.error)
    return {"value": value, "policy": score.policy, "status": result.status} | score_row(score)


def _mark(result: Result | None, column: str, sign: int) -> Mark:
    if result is None:
        return Mark(None)
    if result.life is None:
        return Mark(None, missing="failed" if result.error else "n/a")
    number = getattr(result.life, column)
    if number is None:
        return Mark(None)
    _, interval_field = _COLUMNS[column]
    ends = getattr(result.life, interval_field) if interval_field else None
    if ends and math.isclose(*ends):  # The number was the same in every life.
        ends = None
    return signed_mark(number, ends, sign)


def _notes(results: Sequence[Result]) -> list[str]:
    """Say why points are "n/a", and which policies have seen part of the trace."""
    notes = refusal_notes(
        (result.job.policy, result.job.task, result.unsuited) for result in results if result.unsuited
    )
    on_fitting = [f"{result.job.policy}: {result.life.note}" for result in results if result.life and result.life.note]
    return notes + list(dict.fromkeys(on_fitting))
