"""A sweep's files: a row for each value and policy, and pictures of those against the key."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError
from eh_gym.errors import unknown

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Interval, bootstrap, format_interval, median, sign_of
from ...storage import write_json
from ..jobs import FORMAT_VERSION, Result
from ..plots import Mark, data_uri, save_for_print, series_figure, value_text
from ._common_files import flat_row, write_curves, write_nodes, write_page, write_rows, write_tables
from ._experiment_output import Outcome
from ._summary import by_policy, run_row
from ._tables import Table, refusals

_BOUND = "bound"
_LABELS = {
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
_INTERVALS = {"mean_cost": "cost_ci95", "mean_delay": "delay_ci95", "gap": "gap_ci95"}


@dataclass
class Point:
    """One policy at one value. A learner's figures are medians over its seeds, where an unstable seed is the worst."""

    value: Any
    policy: str
    status: str  # done, unstable, undecided, unsuited or failed
    stable: bool | None = None
    runs: int = 0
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

    def mark(self, figure: str, sign: int) -> Mark:
        value, ends = getattr(self, figure), getattr(self, _INTERVALS.get(figure, ""), None)
        missing = (
            "" if value is not None or self.status == "done" else {"unsuited": "n/a"}.get(self.status, self.status)
        )
        return Mark(value and sign * value, ends and (sign * ends[0], sign * ends[1])[::sign], missing)


def check_figures(names: Sequence[str]) -> None:
    for name in names:
        if name not in _LABELS:
            raise InputError(f"plot: {unknown('figure', name, _LABELS)}")


def _note_of(result: Result) -> str:
    if reason := result.error or result.unsuited:
        return reason
    return (
        result.score.note
        if result.score
        else result.yardstick.in_words(result.job.quantity)
        if result.yardstick
        else ""
    )


def _point(value: Any, results: Sequence[Result], optimal: Result | None) -> Point:
    scores = [score for result in results if (score := run_row(result, optimal).score)]
    best = optimal.score if optimal else None
    notes = [_note_of(result) for result in results]
    point = Point(value, results[0].job.policy, "done", runs=len(scores), note=next(filter(None, notes), ""))
    if len(scores) < len(results):  # a median of the seeds that did not fail would flatter
        point.status = "failed" if any(result.error for result in results) else "unsuited"
        return point
    point.unstable_runs = sum(score.stable is False for score in scores)
    for name in _LABELS:
        middle = float(np.median([math.inf if (own := getattr(score, name)) is None else own for score in scores]))
        setattr(point, name, middle if math.isfinite(middle) else None)
    point.stable = True if point.mean_cost is not None else False if 2 * point.unstable_runs >= len(scores) else None
    point.status = {True: "done", False: "unstable", None: "undecided"}[point.stable]
    if len(scores) == 1:
        point.cost_ci95, point.delay_ci95, point.gap_ci95 = (
            scores[0].cost_ci95,
            scores[0].delay_ci95,
            scores[0].gap_ci95,
        )
    elif point.stable:
        worst = [math.inf] * results[0].job.protocol.replications
        costs = np.array([score.replication_costs or worst for score in scores])
        point.cost_ci95 = bootstrap(median, costs).ci95
        if point.mean_delay is not None:
            point.delay_ci95 = bootstrap(median, np.array([score.replication_delays or worst for score in scores])).ci95
        if best and best.stable:
            point.gap_ci95 = bootstrap(median, costs, np.array(best.replication_costs)).ci95
    return point


def _bound(value: Any, yardstick: Reference) -> Point:
    cost, error = yardstick.cost or 0.0, yardstick.error or 0.0
    return Point(value, _BOUND, "done", note=yardstick.note, mean_cost=cost, cost_ci95=(cost - error, cost + error))


def _points(results: Sequence[Result]) -> dict[str, dict[str, Point]]:
    """By task and policy. Numbers come first, in rising order, and then other values as they were given."""
    values = {result.job.task: result.job.varied.value for result in results if result.job.varied}
    values = dict(sorted(values.items(), key=lambda item: item[1] if isinstance(item[1], int | float) else math.inf))
    points = {}
    for task, value in values.items():
        groups = by_policy(results, task)
        optimal = groups[OPTIMAL][0] if OPTIMAL in groups else None
        points[task] = {name: _point(value, group, optimal) for name, group in groups.items()}
        if optimal and optimal.yardstick and optimal.yardstick.kind == "bound":
            points[task][_BOUND] = _bound(value, optimal.yardstick)
    return points


def _kind_of(bound: Point) -> str:
    """A bound's method without its details, which follow a comma or a semicolon, and without its numbers."""
    method = re.split(r"[,;](?!\d)", bound.note)[0]
    return " ".join(word for word in method.split() if not re.search(r"\d", word))


def _bound_marks(points: dict[str, dict[str, Point]], sign: int) -> dict[str, list[Mark]]:
    """One line for each kind of bound, since a step from one kind to another says nothing about the key."""
    lines: dict[str, list[Mark]] = {}
    for place, at_value in enumerate(points.values()):
        if bound := at_value.get(_BOUND):
            line = lines.setdefault(_kind_of(bound), [Mark(None)] * len(points))
            line[place] = bound.mark("mean_cost", sign)
    return {_BOUND if len(lines) == 1 else f"{_BOUND}: {kind}": line for kind, line in lines.items()}


def _bound_notes(points: dict[str, dict[str, Point]]) -> list[str]:
    """Which kind of bound each value has."""
    tasks_by_kind: dict[str, list[str]] = {}
    for task, at_value in points.items():
        if bound := at_value.get(_BOUND):
            tasks_by_kind.setdefault(_kind_of(bound), []).append(task)
    notes = [f"{_BOUND} on {', '.join(tasks)}: {kind}" for kind, tasks in tasks_by_kind.items()]
    if len(notes) > 1:
        notes.append("These bounds are of different kinds, so distances from them do not compare between values.")
    return notes


def _notes(points: dict[str, dict[str, Point]], policies: Sequence[str]) -> str:
    """Why a point is n/a, which have fewer seeds than others, as when the sweep was stopped, and the bounds."""
    shown = [(task, point) for task, at in points.items() for point in at.values() if point.policy in policies]
    notes = refusals((point.policy, task, point.note) for task, point in shown if point.status == "unsuited")
    seeds = {name: max(point.runs for _, point in shown if point.policy == name) for name in policies}
    notes += [
        f"{point.policy} on {task} has only {point.runs} of {seeds[point.policy]} seeds"
        for task, point in shown
        if 0 < point.runs < seeds[point.policy] and point.status != "failed"
    ]
    return "\n".join(notes + _bound_notes(points))


def write_sweep(results: Sequence[Result], out: Path, plot: Sequence[str] = ()) -> Outcome:
    varied, points = next(result.job.varied for result in results if result.job.varied), _points(results)
    rows = [asdict(point) for at_value in points.values() for point in at_value.values()]
    policies = list(dict.fromkeys(row["policy"] for row in rows))
    if all(row["status"] == "unsuited" for row in rows if row["policy"] == OPTIMAL) and _BOUND in policies:
        policies.remove(OPTIMAL)
    values = [next(iter(at_value.values())).value for at_value in points.values()]
    tables, pictures, notes = list[Table](), {}, _notes(points, policies)
    quantity, *mixed = {result.job.quantity for result in results}
    labels = _LABELS | {"mean_cost": "mean cost" if mixed else f"mean {quantity}"}
    delays = ["mean_delay"] * any(row["mean_delay"] for row in rows)
    for figure in dict.fromkeys(["mean_cost", *delays, *plot]):
        sign = sign_of(quantity) if figure == "mean_cost" and not mixed else 1
        marks = {
            name: [at[name].mark(figure, sign) if name in at else Mark(None) for at in points.values()]
            for name in policies
            if name != _BOUND
        }
        if figure == "mean_cost":
            marks |= _bound_marks(points, sign)
        columns = [
            [format_interval(m.value, m.ends) if m.value is not None else m.missing for m in own]
            for own in marks.values()
        ]
        body = [list(cells) for cells in zip(map(value_text, values), *columns, strict=True)]
        note = {"mean_cost": notes, "above_bound": "\n".join(_bound_notes(points))}.get(figure, "")
        tables.append(Table(f"{varied.scenario}: {labels[figure]}", [varied.key, *marks], body, note))
        title = varied.scenario
        if figure == "above_bound" and len(_bound_marks(points, sign)) > 1:
            title += "\n(the kind of bound differs between values)"
        drawn = series_figure(title, varied.key, labels[figure], values, marks)
        save_for_print(drawn, out / figure)
        pictures[tables[-1].title] = data_uri(drawn)
    best = {result.job.task: result for result in results if result.job.policy == OPTIMAL}
    runs = [
        {"value": one.job.varied and one.job.varied.value} | run_row(one, best.get(one.job.task)).to_dict()
        for one in results
    ]
    plain: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "versions": results[0].job.versions,
        "scenario": varied.scenario,
    }
    plain |= {
        "key": varied.key,
        "reused": [one.job.name for one in results if one.reused],
        "points": rows,
        "runs": runs,
    }
    write_json(out / "results.json", plain)
    write_rows(out / "points.csv", rows)
    write_rows(out / "runs.csv", runs)
    write_nodes(results, out)
    write_curves(results, out)
    write_tables(tables, out)
    write_page("sweep", results, out, tables=tables, pictures=pictures)
    return Outcome(results, plain, [flat_row(row) for row in rows], tables[0])
