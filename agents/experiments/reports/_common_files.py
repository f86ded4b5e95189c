"""Writing the files that a benchmark and a sweep both have: CSV files, the tables, and the HTML page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...rollouts import format_constants
from ...storage import write_csv, write_text
from ..jobs import Result, reused_names
from ._experiment_output import failures_of
from ._markup import Table, latex, markdown


def flat_row(row: dict[str, Any]) -> dict[str, Any]:
    """Return the row with each interval as two columns, and without a network's nodes, which have their own file."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key.endswith("ci95"):
            flat[f"{key}_low"], flat[f"{key}_high"] = value or (None, None)
        elif key == "constants" and value:
            flat[key] = format_constants(value)
        elif key != "nodes":
            flat[key] = value
    return flat


def write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Flatten the rows, and write them as a CSV file."""
    write_csv(path, [flat_row(row) for row in rows])


def write_curves(results: Sequence[Result], out: Path) -> None:
    """Write every point of every learning curve to `curves.csv`, if there are any."""
    rows = []
    for result in results:
        for point in result.curve or ():
            rows.append(_job_columns(result) | point._asdict())
    if rows:
        write_csv(out / "curves.csv", rows)


def write_nodes(results: Sequence[Result], out: Path) -> None:
    """Write the score of each node of each network to `nodes.csv`, if there are any."""
    rows = []
    for result in results:
        if result.score:
            rows += [_job_columns(result) | vars(node_score) for node_score in result.score.nodes]
    if rows:
        write_rows(out / "nodes.csv", rows)


def _job_columns(result: Result) -> dict[str, Any]:
    return {"task": result.job.task, "policy": result.job.policy, "seed": result.job.seed}


def write_tables(tables: list[Table], out: Path) -> None:
    write_text(out / "tables.md", markdown(tables))
    write_text(out / "tables.tex", latex(tables))


def write_page(kind: str, results: Sequence[Result], out: Path, **content: Any) -> None:
    """Write `report.html`, which needs no other file. `kind` names its template, and `content` fills that in."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(f"{kind}.html.jinja").render(
        kind=kind,
        failures=failures_of(results),
        reused=reused_names(results),
        versions=results[0].job.versions,
        **content,
    )
    write_text(out / "report.html", page)
