"""The summary as tables of text, and those as Markdown and LaTeX."""

import math
import re
from typing import NamedTuple

from ...measure._wording import interval, percent, yardstick_line
from ._summary import Row


class Table(NamedTuple):
    title: str
    head: list[str]
    rows: list[list[str]]
    note: str = ""


def missing(row: Row) -> str:
    """What stands in place of a figure."""
    if not row["runs"]:
        return "failed" if row["failed"] else "n/a"
    return "unstable" if row["unstable"] >= row["undecided"] else "undecided"


def _cell(row: Row, key: str) -> str:
    if not math.isfinite(row.get("median_cost", math.inf)):
        return missing(row) if key == "median_cost" else ""
    if key not in row:
        return ""
    show = percent if key.endswith("gap") else interval
    return show(row[key], row.get(f"{key}_ci95")) if math.isfinite(row[key]) else missing(row)


def overview(report: Row) -> Table:
    """The median gap of every policy on every task, or its cost where there is no optimum."""
    tasks = {task["task"]: task["optimum"]["kind"] == "optimum" for task in report["tasks"]}
    cells: dict[str, dict[str, str]] = {}
    for row in report["summary"]:
        gap = tasks[row["task"]] and row["policy"] != "optimal" and "median_gap" in row
        figure = row.get("median_gap" if gap else "median_cost", math.inf)
        shown = (percent if gap else interval)(figure) if math.isfinite(figure) else missing(row)
        cells.setdefault("optimal (cost)" if row["policy"] == "optimal" else row["policy"], {})[row["task"]] = shown
    head = ["policy", *(task if solved else f"{task} (cost)" for task, solved in tasks.items())]
    rows = [[name, *(found.get(task, "") for task in tasks)] for name, found in cells.items()]
    return Table("Median gap to the optimum" if any(tasks.values()) else "Median cost", head, rows)


def detail(report: Row, task: Row) -> Table:
    rows = [row for row in report["summary"] if row["task"] == task["task"] and (row["runs"] or row["failed"])]
    rows.sort(key=lambda row: row.get("median_cost", math.inf))
    columns = {"policy": [row["policy"] for row in rows], "cost": [_cell(row, "median_cost") for row in rows]}
    if task["optimum"]["kind"] == "optimum":
        columns["median gap"] = [_cell(row, "median_gap") for row in rows]
        for title, key in (("IQM gap", "iqm_gap"), ("worst seed", "worst_gap")):
            columns[title] = [_cell(row, key) if row["learner"] else "" for row in rows]
    if any(row.get("data_lost") for row in rows):
        columns["lost a slot"] = [f"{row['data_lost']:.3g}" if row["runs"] else "" for row in rows]
        columns["outage"] = [f"{row['outage']:.2%}" if row["runs"] else "" for row in rows]
    columns["unstable runs"] = [
        f"{row['unstable']} of {row['runs']}" * row["learner"]
        + "".join(f", {row[key]} {key}" for key in ("undecided", "failed") if row[key] and row["learner"])
        for row in rows
    ]
    columns["training, s"] = [f"{row['cpu_seconds']:.0f}" if "cpu_seconds" in row else "" for row in rows]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    body = [list(cells) for cells in zip(*columns.values(), strict=True)]
    return Table(task["task"], list(columns), body, yardstick_line(task["optimum"]))


def comparisons(report: Row, task: str) -> Table:
    rows = [
        [
            row["policy"],
            row["minus"],
            interval(row["median_difference"], row["ci95"]),
            f"{row['seeds_better']} of {row['runs']}",
        ]
        for row in report["comparisons"]
        if row["task"] == task
    ]
    return Table(f"{task}, paired differences in cost", ["learner", "minus", "median", "seeds clearly better"], rows)


def all_tables(report: Row) -> list[Table]:
    tables = [overview(report)]
    for task in report["tasks"]:
        tables.append(detail(report, task))
        if task["optimum"]["kind"] != "optimum":
            tables.append(comparisons(report, task["task"]))
    return [table for table in tables if table.rows]


def markdown(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_|<>&$~!#]|\](?=[(\[]))", r"\\\1", " ".join(cell.split()))

    lines = []
    for table in tables:
        rows = [list(map(text, table.head)), ["---"] + ["--:"] * (len(table.head) - 1)]
        rows += [list(map(text, row)) for row in table.rows]
        lines += [f"## {text(table.title)}", "", *(f"| {' | '.join(row)} |" for row in rows), ""]
        lines += [text(table.note), ""] * bool(table.note)
    return "\n".join(lines)


_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "\n": " ",
}


def latex(tables: list[Table]) -> str:
    escapes = str.maketrans(_LATEX)
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        head, *rows = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in (table.head, *table.rows)
        )
        caption = f"{table.title}. {table.note}".strip().translate(escapes)
        lines += [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(table.head) - 1)}}}",
            r"\toprule",
            head,
            r"\midrule",
            *rows,
        ]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
