"""Summarising a sweep's results into points, each of which is one policy at one value of the varied key.

A learner's numbers are medians over its seeds, in which a seed that is not known to be stable counts as infinitely
bad. Where the solver found a bound, that becomes a point too, under the name `BOUND`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eh_gym import InputError
from eh_gym.errors import unknown

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Interval, Score, bootstrap, median
from ..jobs import Result
from ._summary import by_policy, run_row

BOUND = "bound"

# A point takes these numbers from the scores, under the same names. Each can be drawn, and then has this label.
COLUMN_LABELS = {
    "mean_cost": "mean cost",
    "mean_delay": "mean delay, slots",
    "mean_queue": "mean queue",
    "gap": "gap to the optimum",
    "above_bound": "distance from the bound",
    "mean_age": "mean age, slots",
    "age_p95": "95th percentile of the age, slots",
    "queue_p95": "95th percentile of the queue",
    "delay_p95": "95th percentile of delay, slots",
    "delay_p99": "99th percentile of delay, slots",
    "throughput": "data sent a slot",
    "data_lost": "data lost a slot",
    "energy_wasted": "energy wasted a slot",
    "outage": "share of slots that cannot sense",
    "battery_empty": "share of slots with an empty battery",
    "worst_cost": "the worst node's cost",
    "blocked": "share of slots in which a node is outbid or collides",
}


@dataclass
class Point:
    """One policy at one value. The names of the fields are the keys of `results.json` and the CSV headers.

    A number is None if it does not apply or is infinite. `Score` describes them.
    """

    value: Any
    policy: str
    status: str  # It is "done", "unstable", "undecided", "unsuited" or "failed".
    stable: bool | None = None
    runs: int = 0  # This many seeds have a score.
    unstable_runs: int = 0
    note: str = ""
    mean_cost: float | None = None
    cost_ci95: Interval | None = None
    mean_delay: float | None = None
    delay_ci95: Interval | None = None
    gap: float | None = None
    gap_ci95: Interval | None = None
    mean_queue: float | None = None
    mean_age: float | None = None
    age_p95: float | None = None
    queue_p95: float | None = None
    delay_p95: float | None = None
    delay_p99: float | None = None
    throughput: float | None = None
    data_lost: float | None = None
    energy_wasted: float | None = None
    outage: float | None = None
    battery_empty: float | None = None
    above_bound: float | None = None
    worst_cost: float | None = None
    blocked: float | None = None


# This has each point by its task, such as "node.battery=5", and then by its policy.
Points = dict[str, dict[str, Point]]


def check_plotted_columns(names: Sequence[str]) -> None:
    """Raise `InputError` unless each name is that of a column that a sweep can draw."""
    for name in names:
        if name not in COLUMN_LABELS:
            raise InputError(f"plot: {unknown('column', name, COLUMN_LABELS)}")


def in_order_of_values(results: Sequence[Result]) -> dict[str, Any]:
    """Return the varied key's value by task. Numbers come first, in rising order, and other values as given."""
    values = {result.job.task: result.job.varied.value for result in results if result.job.varied}

    def position(task: str) -> float:
        value = values[task]
        return value if isinstance(value, int | float) else math.inf

    return {task: values[task] for task in sorted(values, key=position)}


def points_of(results: Sequence[Result]) -> Points:
    """Return the sweep's points, in the order of their values."""
    values = in_order_of_values(results)
    points = {}
    for task in values:
        groups = by_policy(results, task)
        solved = groups[OPTIMAL][0] if OPTIMAL in groups else None
        points[task] = {policy: _policy_point(values[task], seeds, solved) for policy, seeds in groups.items()}
        if solved and solved.reference and solved.reference.kind == "bound":
            points[task][BOUND] = _bound_point(values[task], solved.reference)
    return points


def _bound_point(value: Any, bound: Reference) -> Point:
    """Return a point whose interval is the solver's error on either side of the bound."""
    cost = bound.cost or 0.0
    error = bound.error or 0.0
    return Point(value, BOUND, "done", note=bound.note, mean_cost=cost, cost_ci95=(cost - error, cost + error))


def _policy_point(value: Any, seeds: Sequence[Result], solved: Result | None) -> Point:
    """Summarise one policy's seeds at one value. `solved` is the result of the solver's job at that value."""
    runs = [run_row(result, solved) for result in seeds]
    scores = [run.score for run in runs if run.score]
    first_note = next(filter(None, map(_note_of, seeds)), "")
    point = Point(value, seeds[0].job.policy, "done", runs=len(scores), note=first_note)
    if len(scores) < len(seeds):
        # The point gets no numbers, because a median of only the seeds that did not fail would flatter the learner.
        point.status = "failed" if any(result.error for result in seeds) else "unsuited"
        return point

    for column in COLUMN_LABELS:
        setattr(point, column, _median_over_seeds(scores, column))
    point.unstable_runs = sum(score.stable is False for score in scores)
    if point.mean_cost is not None:
        point.stable = True
    elif point.unstable_runs >= len(scores) / 2:
        point.stable = False
        point.status = "unstable"
    else:
        point.status = "undecided"

    if len(scores) == 1:
        point.cost_ci95 = scores[0].cost_ci95
        point.delay_ci95 = scores[0].delay_ci95
        point.gap_ci95 = scores[0].gap_ci95
    elif point.stable:
        optimal = solved.score if solved else None
        _set_bootstrap_intervals(point, scores, optimal, seeds[0].job.long_run.replications)
    return point


def _note_of(result: Result) -> str:
    """Return why the job has no score, or else its score's note, or else a description of the optimum or bound."""
    reason = result.error or result.unsuited
    if reason:
        return reason
    if result.score:
        return result.score.note
    if result.reference:
        return result.reference.in_words(result.job.quantity)
    return ""


def _median_over_seeds(scores: list[Score], column: str) -> float | None:
    """Return the median of one of the scores' numbers, in which None counts as infinity. Return None for infinity."""
    numbers = [getattr(score, column) for score in scores]
    middle = float(np.median([math.inf if number is None else number for number in numbers]))
    return middle if math.isfinite(middle) else None


def _set_bootstrap_intervals(point: Point, scores: list[Score], optimal: Score | None, replications: int) -> None:
    """Fill in the intervals of the medians, by resampling both the seeds and the replications."""
    infinite = [math.inf] * replications  # This stands in for the replications of a seed that is not stable.
    costs = np.array([score.replication_costs or infinite for score in scores])
    point.cost_ci95 = bootstrap(median, costs).ci95
    if point.mean_delay is not None:
        delays = np.array([score.replication_delays or infinite for score in scores])
        point.delay_ci95 = bootstrap(median, delays).ci95
    if optimal and optimal.stable:
        point.gap_ci95 = bootstrap(median, costs, np.array(optimal.replication_costs)).ci95
