"""What a benchmark's files and a sweep's share: CSV rows, text tables, and one self-contained page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...storage import write_csv, write_text
from ..jobs import Result
from ._experiment_output import failures_of
from ._markup import latex, markdown
from ._tables import Table


def flat_row(row: dict[str, Any]) -> dict[str, Any]:
    """With each interval as two columns. A network's nodes have a file of their own."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key == "nodes":
            continue
        ends = value or (None, None) if key.endswith("ci95") else None
        flat |= {f"{key}_low": ends[0], f"{key}_high": ends[1]} if ends else {key: value}
    return flat


def write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    write_csv(path, [flat_row(row) for row in rows])


def write_curves(results: Sequence[Result], out: Path) -> None:
    if rows := [
        {"task": one.job.task, "policy": one.job.policy, "seed": one.job.seed, **point._asdict()}
        for one in results
        for point in one.curve or ()
    ]:
        write_csv(out / "curves.csv", rows)


def write_nodes(results: Sequence[Result], out: Path) -> None:
    if rows := [
        {"task": one.job.task, "policy": one.job.policy, "seed": one.job.seed, **vars(node)}
        for one in results
        for node in (one.score.nodes if one.score else ())
    ]:
        write_rows(out / "nodes.csv", rows)


def write_tables(tables: list[Table], out: Path) -> None:
    write_text(out / "tables.md", markdown(tables))
    write_text(out / "tables.tex", latex(tables))


def write_page(kind: str, results: Sequence[Result], out: Path, **content: Any) -> None:
    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True)
    content |= {"kind": kind, "results": results, "failures": failures_of(results)}
    write_text(out / "report.html", pages.get_template(f"{kind}.html.jinja").render(content))
