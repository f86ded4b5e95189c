"""Writing a sweep's files: its points as JSON and CSV, and a table and a picture for each column that is shown.

The mean cost is always shown, and so is the mean delay where there is one. The user may ask for further columns.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from ...evaluation import OPTIMAL
from ...rollouts import Interval, format_interval, format_percent, sign_of
from ...storage import write_json
from ..jobs import FORMAT_VERSION, Result, Varied, reused_names
from ..plots import Mark, Units, data_uri, save_for_print, sweep_figure, value_text
from ._common_files import flat_row, write_curves, write_nodes, write_page, write_rows, write_tables
from ._experiment_output import Outcome
from ._lives import format_share
from ._markup import Table
from ._summary import run_row
from ._sweep_points import BOUND, COLUMN_LABELS, Point, Points, in_order_of_values, points_of
from ._tables import UNDECIDED_NOTE, refusal_notes

# These columns have an interval, which is in another field of the point.
_INTERVAL_FIELDS = {"mean_cost": "cost_ci95", "mean_delay": "delay_ci95", "gap": "gap_ci95"}

# The tables write these columns in other ways than with four significant digits.
_FORMATS: dict[str, Callable[[float, Interval | None], str]] = {
    **dict.fromkeys(("gap", "above_bound"), format_percent),
    **dict.fromkeys(("outage", "battery_empty", "blocked"), format_share),
    **dict.fromkeys(("delay_p95", "delay_p99", "age_p95"), lambda slots, _: f"{slots:g}"),
}

# In a bound's note, details follow a comma or a semicolon, unless that is inside a number such as 1,200.
_START_OF_DETAILS = re.compile(r"[,;](?!\d)")

_MOST_POLICY_COLUMNS = 6  # The page has room for this many policies side by side.

_METHOD = (
    "Brackets and bars are 95% intervals. A learner is trained afresh at each value. Its number is the median over "
    "seeds, and a seed that is not shown to be stable counts as infinitely bad."
)


class Lines(NamedTuple):
    """One column of a sweep, which becomes a table and a picture. Each policy has a mark for each value."""

    label: str
    marks: dict[str, list[Mark]]
    notes: Sequence[str] = ()
    subtitle: str = ""  # The picture has this below its title.
    format_number: Callable[[float, Interval | None], str] = format_interval  # The table writes its cells with this.


def write_sweep(results: Sequence[Result], out: Path, plot: Sequence[str] = ()) -> Outcome:
    """Summarise the results, and write every file of the report into `out`. `plot` names further columns to show."""
    points = points_of(results)
    rows = [asdict(point) for point in _all_points(points)]
    write_nodes(results, out)
    write_curves(results, out)

    columns = ["mean_cost"]
    if any(row["mean_delay"] for row in rows):
        columns.append("mean_delay")
    all_lines = {column: _lines(points, column, common_quantity(results)) for column in [*columns, *plot]}
    printed = ["mean_cost", *plot]
    return write_sweep_files(results, out, rows, _run_rows(results), all_lines, printed, _METHOD)


def columns_plotted_in(folder: Path) -> list[str]:
    """Return the further columns of which the folder already has pictures."""
    further = [column for column in COLUMN_LABELS if column not in ("mean_cost", "mean_delay")]
    return [column for column in further if (folder / f"{column}.png").exists()]


def common_quantity(results: Sequence[Result]) -> str:
    """Return what the cost is called. The varied key may change that, as a price does, and then it is just "cost"."""
    quantities = {result.job.quantity for result in results}
    return quantities.pop() if len(quantities) == 1 else "cost"


def write_sweep_files(
    results: Sequence[Result],
    out: Path,
    points: list[dict[str, Any]],
    runs: list[dict[str, Any]],
    all_lines: Mapping[str, Lines],
    printed: Sequence[str],
    method: str,
) -> Outcome:
    """Write the rows of the points and of the jobs, and each column's table and picture.

    The command line prints the tables of the columns in `printed`, and the page states `method`.
    """
    varied = next(result.job.varied for result in results if result.job.varied)
    plain = {
        "format_version": FORMAT_VERSION,
        "versions": results[0].job.versions,
        "scenario": varied.scenario,
        "key": varied.key,
        "reused": reused_names(results),
        "points": points,
        "runs": runs,
    }
    write_json(out / "results.json", plain)
    write_rows(out / "points.csv", points)
    write_rows(out / "runs.csv", runs)

    values = list(in_order_of_values(results).values())
    units = next((result.units for result in results if result.units), Units())
    tables = {}
    sections = []
    for column, lines in all_lines.items():
        measured = lines.label if column == "mean_cost" else column  # The cost may be called "mean age" or the like.
        title = f"{varied.scenario}\n{lines.subtitle}" if lines.subtitle else varied.scenario
        figure = sweep_figure(title, varied.key, measured, values, lines.marks, units)
        save_for_print(figure, out / column)
        tables[column] = _table(varied, values, lines)
        sections.append({"table": _upright(tables[column]), "picture": data_uri(figure)})
    write_tables(list(tables.values()), out)
    write_page("sweep", results, out, sections=sections, method=method)
    first_table, *further_tables = (tables[column] for column in dict.fromkeys(printed))
    return Outcome(results, plain, [flat_row(row) for row in points], first_table, further_tables)


def _table(varied: Varied, values: list[Any], lines: Lines) -> Table:
    cells = [[value_text(value) for value in values]]
    for line in lines.marks.values():
        cells.append([_cell(mark, lines) for mark in line])
    title = f"{varied.scenario}: {lines.label}"
    return Table.from_columns(title, [varied.key, *lines.marks], cells, "\n".join(lines.notes))


def _upright(table: Table) -> Table:
    """Return the table as the page shows it. If there are many policies and fewer values, each policy gets a row."""
    key, *policies = table.head
    if len(policies) <= max(_MOST_POLICY_COLUMNS, len(table.rows)):
        return table
    head = ["policy", *(f"{key} = {row[0]}" for row in table.rows)]
    return Table.from_columns(table.title, head, [policies, *(row[1:] for row in table.rows)], table.note)


def _all_points(points: Points) -> list[Point]:
    return [point for at_value in points.values() for point in at_value.values()]


def _run_rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Return a row for each job, which begins with the value of the varied key."""
    solved = {result.job.task: result for result in results if result.job.policy == OPTIMAL}
    rows = []
    for result in results:
        value = result.job.varied.value if result.job.varied else None
        rows.append({"value": value} | run_row(result, solved.get(result.job.task)).to_dict())
    return rows


def _lines(points: Points, column: str, quantity: str) -> Lines:
    """Return one column of the points. `quantity` is what the cost is called."""
    sign = sign_of(quantity) if column == "mean_cost" else 1
    marks = {}
    for policy in _shown_policies(points):
        marks[policy] = [_mark(at_value.get(policy), column, sign) for at_value in points.values()]

    if column == "mean_cost":
        notes = _policy_notes(points) + _bound_notes(points)
        return Lines(f"mean {quantity}", marks | _bound_lines(points, sign), notes)
    if column == "above_bound":
        kinds_differ = len(_tasks_by_kind_of_bound(points)) > 1
        subtitle = "The kind of bound differs between values." if kinds_differ else ""
        return Lines(COLUMN_LABELS[column], marks, _bound_notes(points), subtitle, _FORMATS[column])
    return Lines(COLUMN_LABELS[column], marks, format_number=_FORMATS.get(column, format_interval))


def _shown_policies(points: Points) -> list[str]:
    """Return the policies that get a line. The optimal one gets none if the solver found bounds and no optimum."""
    all_points = _all_points(points)
    names = list(dict.fromkeys(point.policy for point in all_points))
    hidden = {BOUND}
    if BOUND in names and all(point.status == "unsuited" for point in all_points if point.policy == OPTIMAL):
        hidden.add(OPTIMAL)
    return [name for name in names if name not in hidden]


def _mark(point: Point | None, column: str, sign: int) -> Mark:
    """Return one of a point's numbers with its interval, multiplied by `sign`, or else the reason why it has none."""
    if point is None:
        return Mark(None)
    number = getattr(point, column)
    if number is None:
        reasons = {"done": "", "unsuited": "n/a"}
        return Mark(None, missing=reasons.get(point.status, point.status))

    ends = getattr(point, _INTERVAL_FIELDS[column]) if column in _INTERVAL_FIELDS else None
    return signed_mark(number, ends, sign)


def signed_mark(number: float, ends: Interval | None, sign: int) -> Mark:
    """Return a number with the ends of its interval, multiplied by `sign`."""
    if sign > 0:
        return Mark(number, ends)
    negated = 0.0 - number  # Unlike -number, this never gives a negative zero.
    return Mark(negated, (-ends[1], -ends[0]) if ends else None)


def _cell(mark: Mark, lines: Lines) -> str:
    return mark.missing if mark.value is None else lines.format_number(mark.value, mark.ends)


def _policy_notes(points: Points) -> list[str]:
    """Say why points are "n/a", and which have fewer seeds than others, as when the sweep was interrupted."""
    policies = _shown_policies(points)
    shown: list[tuple[str, Point]] = []
    for task, at_value in points.items():
        shown += [(task, point) for point in at_value.values() if point.policy in policies]

    notes = refusal_notes((point.policy, task, point.note) for task, point in shown if point.status == "unsuited")
    for task, point in shown:
        most_seeds = max(other.runs for _, other in shown if other.policy == point.policy)
        if 0 < point.runs < most_seeds and point.status != "failed":
            notes.append(f"{point.policy} on {task} has only {point.runs} of {most_seeds} seeds.")
    if any(point.status == "undecided" for _, point in shown):
        notes.append(UNDECIDED_NOTE)
    return notes


def _bound_lines(points: Points, sign: int) -> dict[str, list[Mark]]:
    """Return a line for each kind of bound, since a step from one kind to another says nothing about the key."""
    tasks_by_kind = _tasks_by_kind_of_bound(points)
    lines = {}
    for kind, tasks in tasks_by_kind.items():
        name = BOUND if len(tasks_by_kind) == 1 else f"{BOUND}: {kind}"
        bounds = {task: points[task][BOUND] for task in tasks}
        lines[name] = [_mark(bounds.get(task), "mean_cost", sign) for task in points]
    return lines


def _bound_notes(points: Points) -> list[str]:
    """Say which kind of bound each value has."""
    notes = []
    for kind, tasks in _tasks_by_kind_of_bound(points).items():
        notes.append(f"The bound on {', '.join(tasks)} is of this kind: {kind}.")
    if len(notes) > 1:
        notes.append("These bounds are of different kinds, so distances from them do not compare between values.")
    return notes


def _tasks_by_kind_of_bound(points: Points) -> dict[str, list[str]]:
    tasks_by_kind = defaultdict(list)
    for task, at_value in points.items():
        if BOUND in at_value:
            tasks_by_kind[_kind_of_bound(at_value[BOUND].note)].append(task)
    return tasks_by_kind


def _kind_of_bound(note: str) -> str:
    """Return the method that a bound's note names, without its details and its numbers.

    Stored results record the method only in this note. Its numbers, such as a price, change with the varied key,
    although the method is the same. For example, "lone nodes that pay 0.5 a transmission, less its error" gives
    "lone nodes that pay a transmission".
    """
    method = _START_OF_DETAILS.split(note)[0]
    words = [word for word in method.split() if not any(character.isdigit() for character in word)]
    return " ".join(words)
