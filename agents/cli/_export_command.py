"""`eh-gym export`: write a run's policy in forms that work without eh-gym."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ._options import Json, Overwrite
from ._output import reporting


def export(
    run: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[Path | None, Option(help="The folder to write to. Default: the run's.")] = None,
    name: Annotated[str, Option(help="The name of both files, and of the C function.")] = "eh_policy",
    node: Annotated[int | None, Option(help="Which node's policy, from 0, where a network's nodes differ.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a trained policy as NumPy arrays and as a C header."""
    from ..experiments import export

    with reporting(as_json) as result:
        arrays, header = export(run, out or run, name, overwrite, node)
        result |= {"arrays": str(arrays), "header": str(header)}
        print(f"Wrote {arrays} and {header}")
