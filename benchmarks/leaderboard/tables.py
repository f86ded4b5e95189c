"""Turning stored results into Markdown tables, each of which ends with its commit and its numbers of seeds.

A *row* here is an entry of a benchmark's `summary`, which describes one policy on one task. Its numbers are missing or
null where they are infinite, as for an unstable queue.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from eh_agents.rollouts import format_cost, format_interval, format_percent

from .stored import StoredSection

Row = dict[str, Any]

_OPTIMAL = "optimal"


class Column(NamedTuple):
    """One task of one section."""

    section: StoredSection
    task: str
    title: str

    @property
    def rows(self) -> dict[str, Row]:
        """The task's rows by policy."""
        return {row["policy"]: row for row in self.section.output["summary"] if row["task"] == self.task}

    @property
    def quantity(self) -> str:
        """What the task's cost is called, such as "throughput"."""
        return str(self._description.get("quantity", "cost"))

    @property
    def reference(self) -> dict[str, Any]:
        """The task's optimum or bound, as the solver gave it."""
        return dict(self._description["optimum"])

    @property
    def _description(self) -> dict[str, Any]:
        (description,) = [task for task in self.section.output["tasks"] if task["task"] == self.task]
        return dict(description)


def gap_table(columns: Sequence[Column]) -> str:
    """Return the solver's optimum and each policy's median gap, with a column for each task."""
    optima = [_optimum_cell(column) for column in columns]
    lines = [["the optimum", *optima], *_lines_by_policy(columns, _gap_cell)]
    return _table(["policy", *(column.title for column in columns)], lines, _origin(columns))


def headline_table(columns: Sequence[Column], rules: Sequence[str], agents: Sequence[str]) -> str:
    """Return the median gaps of a few rules, of the best of all the rules on each task, and of a few agents."""
    lines = []
    for rule in rules:
        lines.append([f"`{rule}`", *(_gap_cell(column, column.rows[rule]) for column in columns)])
    lines.append(["the best rule", *(_gap_cell(column, _best_rule(column)) for column in columns)])
    for agent in agents:
        lines.append([f"`{agent}`", *(_gap_cell(column, column.rows[agent]) for column in columns)])
    return _table(["policy", *(column.title for column in columns)], lines, _origin(columns, agents))


def learner_table(columns: Sequence[Column]) -> str:
    """Return a line for each task and learner, with the interval of its gap, its worst seed and its training time."""
    lines = []
    for task in dict.fromkeys(column.title for column in columns):
        rows = [row for column in columns if column.title == task for row in column.rows.values()]
        for row in sorted(rows, key=_cost_or_infinity):
            if row["learner"] and row["runs"]:
                lines.append([task, f"`{row['policy']}`", *_learner_cells(row)])
    head = ["task", "agent", "median gap", "worst seed", "longest training, s"]
    return _table(head, lines, _origin(columns), left_columns=2)


def cost_table(columns: Sequence[Column]) -> str:
    """Return each task's bound and every policy's median cost, with its interval and any range over folds."""
    bounds = [format_cost(column.quantity, column.reference["cost"]) for column in columns]
    lines = [["the lower bound", *bounds], *_lines_by_policy(columns, _cost_cell_with_spread)]
    return _table(["policy", *(column.title for column in columns)], lines, _origin(columns))


def life_table(sections: Sequence[StoredSection]) -> str:
    """Return a column for each task's lives, with the gap where there is an optimal policy and otherwise the cost."""
    cells_by_policy: dict[str, list[str]] = defaultdict(lambda: ["n/a"] * len(sections))
    for place, section in enumerate(sections):
        for score in section.output["results"]:
            if section.output["optimum"]:
                cell = format_percent(score["gap"], score["gap_ci95"])
            else:
                cell = format_interval(score["mean_cost"], score["cost_ci95"])
            cells_by_policy[score["policy"]][place] = cell
    lines = [[f"`{policy}`", *cells] for policy, cells in cells_by_policy.items()]
    head = ["policy", *(section.output["scenario"] for section in sections)]
    return _table(head, lines, f"Measured at {_commits(sections)}.")


def machine_sentence(sections: Sequence[StoredSection]) -> str:
    processors = " and ".join(dict.fromkeys(section.processor for section in sections))
    return f"The processor identifies itself as {processors}."


def _lines_by_policy(columns: Sequence[Column], cell: Callable[[Column, Row], str]) -> list[list[str]]:
    """Return a line for each policy, in the order in which they were run. It is blank where a policy was not."""
    policies = dict.fromkeys(policy for column in columns for policy in column.rows if policy != _OPTIMAL)
    is_learner = {policy: row["learner"] for column in columns for policy, row in column.rows.items()}
    lines = []
    for policy in sorted(policies, key=is_learner.__getitem__):
        cells = [cell(column, column.rows[policy]) if policy in column.rows else "" for column in columns]
        lines.append([f"`{policy}`", *cells])
    return lines


def _cost_or_infinity(row: Row) -> float:
    cost = row.get("median_cost")
    return math.inf if cost is None else float(cost)


def _best_rule(column: Column) -> Row:
    rules = [row for policy, row in column.rows.items() if policy != _OPTIMAL and not row["learner"]]
    return min(rules, key=_cost_or_infinity)


def _why_no_number(row: Row) -> str:
    if not (row["unstable"] or row["undecided"]):
        return "n/a"
    return "unstable" if row["unstable"] >= row["undecided"] else "undecided"


def _interval(ends: Sequence[float | None]) -> list[float]:
    """Return an interval's ends. JSON stores an infinite one as null."""
    return [math.inf if end is None else end for end in ends]


def _gap_cell(column: Column, row: Row) -> str:
    gap = row.get("median_gap")
    return _why_no_number(row) if gap is None else format_percent(gap)


def _optimum_cell(column: Column) -> str:
    """Return text such as "throughput 0.6906 ± 0.0003". The error is rounded up, and a plain cost gets no name."""
    value = format_cost(column.quantity, column.reference["cost"])
    _, _, decimals = value.partition(".")
    last_digit = 10 ** -len(decimals)
    error = math.ceil(column.reference["error"] / last_digit) * last_digit
    cell = f"{value} ± {error:.{len(decimals)}f}"
    return cell if column.quantity == "cost" else f"{column.quantity} {cell}"


def _cost_cell_with_spread(column: Column, row: Row) -> str:
    if row.get("median_cost") is None:
        return _why_no_number(row)
    low, high = _interval(row["median_cost_ci95"])
    cell = format_cost(column.quantity, row["median_cost"], None if math.isclose(low, high) else (low, high))
    if "least_fold_cost" in row:
        least, greatest = _interval((row["least_fold_cost"], row["greatest_fold_cost"]))
        cell += f"; {format_interval(least)} to {format_interval(greatest)}"
    return cell


def _learner_cells(row: Row) -> list[str]:
    median = _why_no_number(row)
    if row.get("median_gap") is not None:
        median = format_percent(row["median_gap"], _interval(row["median_gap_ci95"]))
    worst = _why_no_number(row) if row.get("worst_gap") is None else format_percent(row["worst_gap"])
    return [median, worst, str(math.ceil(row["cpu_seconds"]))]


def _commits(sections: Sequence[StoredSection]) -> str:
    commits = list(dict.fromkeys(section.commit for section in sections))
    return f"commit {commits[0]}" if len(commits) == 1 else f"commits {', '.join(commits)}"


def _origin(columns: Sequence[Column], shown: Sequence[str] | None = None) -> str:
    """Return a sentence with the commits, and with the number of seeds of each learner that the table shows."""
    seeds_by_agent: dict[str, dict[str, int]] = defaultdict(dict)  # The inner keys are the columns' titles.
    for column in columns:
        for policy, row in column.rows.items():
            if row["learner"] and row["runs"] and (shown is None or policy in shown):
                seeds_by_agent[policy][column.title] = row["runs"]

    agents_by_seeds = defaultdict(list)
    for agent, by_title in seeds_by_agent.items():
        if len(set(by_title.values())) == 1:
            agents_by_seeds[max(by_title.values())].append(f"`{agent}`")
        else:
            for title, seeds in by_title.items():
                agents_by_seeds[seeds].append(f"`{agent}` ({title})")

    counts = []
    for seeds, agents in sorted(agents_by_seeds.items(), reverse=True):
        count = "1 seed" if seeds == 1 else f"{seeds} seeds"
        counts.append(count if len(agents_by_seeds) == 1 else f"{count} for {', '.join(agents)}")
    return f"Measured at {_commits([column.section for column in columns])}, with {'; '.join(counts)}."


def _table(head: list[str], lines: list[list[str]], note: str, left_columns: int = 1) -> str:
    alignments = ["---"] * left_columns + ["--:"] * (len(head) - left_columns)
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in (head, alignments, *lines))
    return f"{table}\n\n{note}"
