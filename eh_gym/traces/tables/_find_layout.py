"""Finding the table in a file's first lines: its separator, and the line on which its data begin.

Each possible separator is tried in turn. It gives every line a shape, which is the kinds of its cells, such as
(STAMP, NUMBER, NUMBER). The typical shape is the one whose lines hold the most data, and the table begins where the
lines start to resemble it. The separator that gives the most columns of data wins.
"""

import re
from collections import Counter
from itertools import pairwise

from ...errors import InputError
from ..common import limits, option, quote
from ..notation import Kind, kind_given_format, kind_of
from ..options import Options
from ._header import find_header
from ._layout import COMMENT, NO_SEPARATOR, Layout, filled_width, split_row
from ._quotes import join_quoted_lines

_Shape = tuple[Kind, ...]

_SEPARATORS = "\t;|,"  # Of two that do equally well, the earlier wins. Spaces are tried only after all of these.
_SAMPLE_LINES = 600  # The layout is judged from this many lines that are not blank.
_MIN_DATA_SHARE = 0.05  # At least this share of the lines from the first row on must resemble data.
_DATA_KINDS = (Kind.NUMBER, Kind.STAMP)


def find_layout(head: list[str], options: Options) -> Layout:
    """The layout of the table in `head`, the first lines of a file."""
    lines = _sample_lines(head, options.skip_rows)
    delimited = _best_delimited_layout(lines, options.time_format)
    if delimited and not _splits_at_decimal_commas(delimited, options):
        return delimited

    single_column = _layout_with_separator(lines, NO_SEPARATOR, options.time_format)
    spaced = _layout_with_separator(lines, " ", options.time_format)
    rows_in_single_column = len(single_column.sample) if single_column else 0
    if spaced and spaced.field_count > 1 and len(spaced.sample) > rows_in_single_column:
        return spaced
    if single_column:
        return single_column
    if delimited:
        return delimited
    number, line = next(iter(lines.items()))
    raise InputError(f"found no rows of readings in its first {len(lines)} lines. Line {number} is {quote(line)}.")


def _sample_lines(head: list[str], skip_rows: int) -> dict[int, str]:
    """The first lines that are neither skipped nor blank, by their numbers."""
    head = head[skip_rows:]
    join_quoted_lines(head, following=iter(()), filler="")
    numbered = [(number, line) for number, line in enumerate(head, skip_rows + 1) if line.strip()]
    lines = dict(numbered[:_SAMPLE_LINES])
    if not lines and skip_rows:
        raise InputError(f"{option('skip_rows')} leaves no line in the file's first megabyte")
    if not lines:
        raise InputError("the file is empty, or has no line ends")
    for line in lines.values():
        most_separators = max(line.count(separator) for separator in _SEPARATORS)
        if max(most_separators + 1, len(line.split())) > limits.MAX_COLUMNS:
            raise InputError(f"it exceeds the limit of {limits.MAX_COLUMNS:,} columns")
    return lines


def _best_delimited_layout(lines: dict[int, str], time_format: str | None) -> Layout | None:
    """The layout with the most columns of data among those that `_SEPARATORS` give, if any has several fields."""

    def data_column_count(layout: Layout) -> int:
        return sum(layout.kind(column) in _DATA_KINDS for column in range(layout.width))

    layouts = []
    for separator in _SEPARATORS:
        if any(separator in line for line in lines.values()):
            layout = _layout_with_separator(lines, separator, time_format)
            if layout and layout.field_count > 1:
                layouts.append(layout)
    return max(layouts, key=data_column_count, default=None)


def _splits_at_decimal_commas(layout: Layout, options: Options) -> bool:
    """Whether the commas that a layout takes for separators are decimal marks."""
    if layout.separator != "," or len(layout.names) >= layout.field_count:
        return False
    if layout.kind(0) is Kind.TEXT:
        first_cell = layout.cells(0)[0]
        if kind_given_format(first_cell, options.time_format) is Kind.STAMP:
            return False
        # Spaces may be the true separator: "12:00 3,5" was then split into "12:00 3" and "5".
        if any(kind_of(last_word) in _DATA_KINDS for last_word in first_cell.split()[-1:]):
            return all(re.match(r"\d", cell) for cell in layout.cells(1)) and layout.kind(1) is not Kind.STAMP
    # The table may have one column: "3,5" was then split into "3" and "5".
    each_line_is_a_number = all(re.fullmatch(r"-?[\d.]+(,\d+)?", ",".join(row)) for row in layout.sample)
    header_has_one_name = bool(layout.rows_above) and len(layout.rows_above[-1]) == 1
    return each_line_is_a_number and (options.decimal == "," or header_has_one_name)


def _layout_with_separator(lines: dict[int, str], separator: str, time_format: str | None) -> Layout | None:
    """The layout that a separator gives, or None if too few lines then resemble data."""
    rows = {}
    shapes: dict[int, _Shape] = {}  # Both are keyed by line number. Comments are rows, but have no shape.
    for number, line in lines.items():
        row = split_row(line, separator)
        if not any(row):
            continue
        rows[number] = row
        if not COMMENT.match(line):
            shapes[number] = tuple(kind_given_format(cell, time_format) for cell in row[: filled_width(row)])

    typical = _typical_shape(list(shapes.values()))
    if typical is None:
        return None
    anchor = typical.index(Kind.STAMP if Kind.STAMP in typical else Kind.NUMBER)
    data_lines = {number for number in shapes if _could_be_data(shapes[number], len(rows[number]), typical, anchor)}
    first_line = _first_data_line(shapes, data_lines, typical, anchor)
    table_lines = [number for number in shapes if number >= first_line]
    sample = [rows[number] for number in table_lines if number in data_lines]
    if len(sample) < len(table_lines) * _MIN_DATA_SHARE:
        return None

    field_count = Counter(map(len, sample)).most_common(1)[0][0]
    unnamed = Layout(
        separator=separator,
        first_line=first_line,
        anchor=anchor,
        field_count=field_count,
        width=max(filled_width(row) for row in sample if len(row) == field_count),
        names=(),
        details=(),
        rows_above=tuple(row for number, row in rows.items() if number < first_line),
        sample=tuple(sample),
    )
    return find_header(unnamed, rows_begin_with_quote=lines[first_line].startswith('"'))


def _typical_shape(shapes: list[_Shape]) -> _Shape | None:
    """The shape whose lines hold the most data, counting a stamp as two numbers. None if no line holds any."""
    weights: Counter[_Shape] = Counter()
    for shape in shapes:
        weights[shape] += shape.count(Kind.NUMBER) + 2 * shape.count(Kind.STAMP)
    return weights.most_common(1)[0][0] if weights.total() > 0 else None


def _could_be_data(shape: _Shape, field_count: int, typical: _Shape, anchor: int) -> bool:
    """Whether a row resembles the typical one, though some of its readings may be blank or replaced by text."""
    padded = shape + (Kind.EMPTY,) * len(typical)
    pairs = list(zip(padded, typical, strict=False))
    spoilt_cells = sum(found is Kind.TEXT and expected in _DATA_KINDS for found, expected in pairs)
    if typical[anchor] is Kind.STAMP:
        return padded[anchor] is Kind.STAMP and spoilt_cells <= max(1, len(typical) / 4)
    has_a_number = padded[anchor] is not Kind.TEXT and (Kind.NUMBER, Kind.NUMBER) in pairs
    return has_a_number and field_count > len(typical) / 2 and spoilt_cells <= len(typical) / 4


def _first_data_line(shapes: dict[int, _Shape], data_lines: set[int], typical: _Shape, anchor: int) -> int:
    """The first line that has the typical shape, or that is the first of two in a row that could be data.

    Lines just above it still count as data if they have the right kind of anchor and are over half as long, since the
    first rows of a log are often spoilt.
    """
    numbers = list(shapes)
    first_line = numbers[-1]
    for number, following in pairwise(numbers):
        if shapes[number] == typical or (number in data_lines and following in data_lines):
            first_line = number
            break
    for number in reversed(numbers[: numbers.index(first_line)]):
        shape = shapes[number]
        has_anchor = anchor < len(shape) and shape[anchor] is typical[anchor]
        if not has_anchor or len(shape) <= len(typical) / 2:
            break
        first_line = number
    return first_line
