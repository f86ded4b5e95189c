"""Joining the lines of a row whose quoted cell holds line breaks."""

import re
from collections.abc import Iterator

_MAX_CELL_LINES = 100
_QUOTED_CELL = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])')
_OPEN_CELL = re.compile(r'(?<![^,;|\s])"')


def join_quoted(lines: list[str], following: Iterator[str], filler: str) -> list[int]:
    """Put each such row on its first line and `filler` on the others, so that line numbers hold.

    `lines` is changed in place, and grows from `following` if it ends inside a cell. Returns the rows' indices.
    """
    joined: list[int] = []
    first = 0
    while first < len(lines):
        last, quotes = first, lines[first].count('"')
        if quotes % 2 and _OPEN_CELL.search(_QUOTED_CELL.sub("", lines[first])):
            while quotes % 2 and last - first < _MAX_CELL_LINES:
                if last + 1 == len(lines):
                    if (line := next(following, None)) is None:
                        break
                    lines.append(line)
                last += 1
                quotes += lines[last].count('"')
            row = " ".join(line.rstrip("\n") for line in lines[first : last + 1])
            if '"' not in _QUOTED_CELL.sub("", row):
                lines[first : last + 1] = [row + "\n", *[filler] * (last - first)]
                joined.append(first)
        first += 1
    return joined
