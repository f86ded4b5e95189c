"""What the output of all commands shares: the `--json` mode, plain tables, and a scenario's title."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eh_gym import Scenario

INTERRUPTED = 130  # This is the exit status that shells give a command that was stopped with Ctrl-C.
_LINE_WIDTH = 100


@contextmanager
def reporting(as_json: bool) -> Iterator[dict[str, Any]]:
    """Yield a dict for the command to fill with its results.

    With `as_json`, whatever the block prints goes to standard error, and the dict is then printed on standard output.
    """
    from ..storage import to_json

    result: dict[str, Any] = {}
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        yield result
    if as_json:
        print(to_json(result))


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]], left_columns: int = 1) -> None:
    """Print plain columns, which are never wrapped or cut. The first `left_columns` align left, and the rest right."""
    widths = [max(len(cell) for cell in column) for column in zip(head, *rows, strict=True)]
    underline = ["-" * width for width in widths]
    for row in (head, underline, *rows):
        cells = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            cells.append(cell.ljust(width) if index < left_columns else cell.rjust(width))
        print("  ".join(cells).rstrip())


def print_paragraph(text: str) -> None:
    """Print text in lines that fit a small screen. Names, flags and paths are never broken."""
    for line in text.splitlines():
        print(textwrap.fill(line, _LINE_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False))


def title_of(scenario: "Scenario") -> str:
    """Return the scenario's name, with its load if it has data, or the range of its nodes' loads if those differ."""
    if not scenario.data:
        return scenario.name
    loads = [member.load for _, member in scenario.model.members]
    if min(loads) == max(loads):
        return f"{scenario.name} at load {loads[0]:g}"
    return f"{scenario.name} at loads {min(loads):g} to {max(loads):g}"
