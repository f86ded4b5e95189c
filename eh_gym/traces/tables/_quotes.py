"""Joining the lines of a row that spans several, because a cell in quotes holds line breaks."""

import re
from collections.abc import Iterator

_MAX_EXTRA_LINES = 100  # A quote that is still open after this many more lines is taken for a stray one.
# A quote opens a cell only at the start of a line or after a separator, and closes one only at the like places.
_QUOTED_CELL = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])')
_OPENING_QUOTE = re.compile(r'(?<![^,;|\s])"')


def join_quoted_lines(lines: list[str], following: Iterator[str], filler: str) -> list[int]:
    """Put each such row on its first line and `filler` on its other lines, so that later lines keep their numbers.

    `lines` is changed in place, and grows from `following` if it ends inside a cell. Returns the joined rows' indices.
    """
    joined = []
    for first, line in enumerate(lines):  # This loop also visits the lines that are appended while it runs.
        leaves_cell_open = line.count('"') % 2 == 1 and _OPENING_QUOTE.search(_QUOTED_CELL.sub("", line))
        if not leaves_cell_open:
            continue
        last = _closing_line(lines, first, following)
        row = " ".join(part.rstrip("\n") for part in lines[first : last + 1])
        if '"' not in _QUOTED_CELL.sub("", row):
            lines[first : last + 1] = [row + "\n"] + [filler] * (last - first)
            joined.append(first)
    return joined


def _closing_line(lines: list[str], first: int, following: Iterator[str]) -> int:
    """The index of the line that closes the quote left open at `first`, or of the last line that was searched."""
    last = first
    while last - first < _MAX_EXTRA_LINES:
        if last + 1 == len(lines):
            line = next(following, None)
            if line is None:
                break
            lines.append(line)
        last += 1
        if lines[last].count('"') % 2 == 1:
            break
    return last
