"""Finding the table in a file's first lines: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ...errors import InputError
from ..common._limits import MAX_COLUMNS
from ..common._messages import option, quote
from ..notation._cells import Kind, kind_of, plain
from ..notation._time_format import kind_under
from ..notation._units import split_unit
from ._quotes import join_quoted

ONE_COLUMN = "\x1f"
COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?]|N/?[AV])|```|//(?!/)|\x1a)")
TIME_WORD = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|fecha|hora|heure|utc|measured.on|created.at|year|hour|[年日]時|時刻|日付|^年"
    r"|^(?:t|ts|millis)(?![a-z\d])",
    re.IGNORECASE,
)

# Units that fill a row below the names, besides those of a harvest.
_OTHER_UNIT = re.compile(
    r"TS|RN|[(\[].*[)\]]|%|(?i:[mu]?[va]|(?:milli)?volts?|amps?|(?:deg|°) ?[cf]?|degrees?|[hk]pa|mbar|m/s|mm|unitless)"
)
_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 600
_HEADER_LINES = 6
_LEAST_DATA_SHARE = 0.05  # of the lines from the first row on
_DATA = (Kind.NUMBER, Kind.STAMP)

Row = list[str]
Shape = tuple[Kind, ...]


@dataclass(frozen=True)
class Layout:
    """Where the table is. Columns count from 0 and lines from 1.

    `anchor` is the column that tells a data row from other lines, `fields` the length of a usual row,
    `width` the columns in use, and `details` what rows below the names say of each column.
    """

    separator: str
    first_line: int
    anchor: int
    fields: int
    width: int
    names: tuple[str, ...]
    details: tuple[tuple[str, ...], ...]
    above: tuple[Row, ...]
    sample: tuple[Row, ...]

    def cells(self, column: int) -> list[str]:
        """A column's first cells that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def kind(self, column: int) -> Kind:
        kinds = Counter(map(kind_of, self.cells(column)))
        return kinds.most_common(1)[0][0] if kinds else Kind.EMPTY

    def header(self, column: int) -> tuple[str, ...]:
        """A column's name and what stands below it."""
        return (self.names[column], *self.details[column]) if column < len(self.names) else ()

    def name(self, column: int) -> str:
        return (self.names[column] if column < len(self.names) else "") or f"column {column + 1}"


def split_row(line: str, separator: str) -> Row:
    line = " ".join(line.split()) if separator == " " else line.rstrip("\n")
    try:
        return [plain(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def filled_width(row: Row) -> int:
    """A row's length without its trailing empty cells."""
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def find_layout(head: list[str], decimal: str | None, skip_rows: int, time_format: str | None) -> Layout:
    head = head[skip_rows:]
    join_quoted(head, iter(()), "")
    lines = dict([(n, line) for n, line in enumerate(head, skip_rows + 1) if line.strip()][:_SAMPLE_LINES])
    if not lines and skip_rows:
        raise InputError(f"{option('skip_rows')} leaves no line in the file's first megabyte")
    if not lines:
        raise InputError("the file is empty, or has no line ends")
    if any(max(len(line.split()) - 1, *map(line.count, _SEPARATORS)) >= MAX_COLUMNS for line in lines.values()):
        raise InputError(f"it exceeds the limit of {MAX_COLUMNS:,} columns")
    found = [
        _layout_with(lines, mark, time_format) for mark in _SEPARATORS if any(mark in line for line in lines.values())
    ]
    layouts = [layout for layout in found if layout and layout.fields > 1]
    layouts.sort(key=lambda layout: -sum(layout.kind(c) in _DATA for c in range(layout.width)))
    if layouts and not _splits_numbers(layouts[0], decimal, time_format):
        return layouts[0]
    single = _layout_with(lines, ONE_COLUMN, time_format)
    spaced = _layout_with(lines, " ", time_format)
    if spaced and spaced.fields > 1 and (not single or len(single.sample) < len(spaced.sample)):
        return spaced
    if layout := single or next(iter(layouts), None):
        return layout
    number, line = next(iter(lines.items()))
    raise InputError(f"found no rows of readings in its first {len(lines)} lines. Line {number} is {quote(line)}.")


def _splits_numbers(layout: Layout, decimal: str | None, time_format: str | None) -> bool:
    """Whether the commas that seem to be separators are decimal marks."""
    if layout.separator != "," or len(layout.names) >= layout.fields:
        return False
    if layout.kind(0) is Kind.TEXT and kind_under(layout.cells(0)[0], time_format) is Kind.STAMP:
        return False
    if layout.kind(0) is Kind.TEXT and any(kind_of(word) in _DATA for word in layout.cells(0)[0].split()[-1:]):
        return all(re.match(r"\d", cell) for cell in layout.cells(1)) and layout.kind(1) is not Kind.STAMP
    pairs = all(re.fullmatch(r"-?[\d.]+(,\d+)?", ",".join(row)) for row in layout.sample)
    return pairs and (decimal == "," or (bool(layout.above) and len(layout.above[-1]) == 1))


def _layout_with(lines: dict[int, str], separator: str, time_format: str | None) -> Layout | None:
    rows = {n: row for n, line in lines.items() if any(row := split_row(line, separator))}
    shapes = {
        n: tuple(kind_under(cell, time_format) for cell in row[: filled_width(row)])
        for n, row in rows.items()
        if not COMMENT.match(lines[n])
    }
    weights: Counter[Shape] = Counter()
    for shape in shapes.values():
        weights[shape] += shape.count(Kind.NUMBER) + 2 * shape.count(Kind.STAMP)
    if not +weights:
        return None
    usual = weights.most_common(1)[0][0]
    anchor = usual.index(Kind.STAMP if Kind.STAMP in usual else Kind.NUMBER)
    alike = {n: _could_be_data(shape, len(rows[n]), usual, anchor) for n, shape in shapes.items()}
    numbers = list(shapes)
    first = next(
        n
        for n, following in zip(numbers, [*numbers[1:], numbers[-1]], strict=True)
        if shapes[n] == usual or (alike[n] and alike[following])
    )
    for n in reversed(numbers[: numbers.index(first)]):  # first rows may be spoilt, and are still rows
        if shapes[n][anchor : anchor + 1] != usual[anchor : anchor + 1] or len(shapes[n]) <= len(usual) / 2:
            break
        first = n
    if sum(alike[n] for n in numbers if n >= first) < sum(n >= first for n in numbers) * _LEAST_DATA_SHARE:
        return None
    sample = [rows[n] for n in numbers if n >= first and alike[n]]
    fields = Counter(map(len, sample)).most_common(1)[0][0]
    width = max(filled_width(row) for row in sample if len(row) == fields)
    above = [row for n, row in rows.items() if n < first]
    filled = {column for row in sample for column, cell in enumerate(row[:width]) if cell}
    headers = [header_cells(row, separator) for row in above[-_HEADER_LINES:]]
    if headers and _has_row_names(headers[-1], sample, width, anchor, quoted=lines[first].startswith('"')):
        headers[-1] = ["", *headers[-1]]
    if separator == " ":
        headers = [_align_spaced(row, fields, anchor) for row in headers]
    names, details = _choose_header(headers, filled)
    width = max(width, len(names))
    return Layout(separator, first, anchor, fields, width, names, details, tuple(above), tuple(sample))


def _could_be_data(shape: Shape, fields: int, usual: Shape, anchor: int) -> bool:
    """Whether a row could be data, perhaps with readings that are blank or spoilt."""
    shape += (Kind.EMPTY,) * len(usual)
    pairs = list(zip(shape, usual, strict=False))
    spoilt = sum(found is Kind.TEXT and expected in _DATA for found, expected in pairs)
    if usual[anchor] is Kind.STAMP:
        return shape[anchor] is Kind.STAMP and spoilt <= max(1, len(usual) / 4)
    numeric = shape[anchor] is not Kind.TEXT and (Kind.NUMBER, Kind.NUMBER) in pairs
    return numeric and fields > len(usual) / 2 and spoilt <= len(usual) / 4


def _choose_header(rows: list[Row], filled: set[int]) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """The row that names the most filled columns, and the rows between it and the data."""

    def merit(index: int) -> tuple[bool, bool, float, int]:
        row = rows[index]
        cells = [cell for column, cell in enumerate(row) if column in filled and cell]
        names = {cell for cell in cells if kind_of(cell) is Kind.TEXT and split_unit(cell)[0]}
        surplus = sum(map(bool, row)) - len(cells)
        timed = len(filled) > 1 and any(map(TIME_WORD.search, names))
        return (
            len(cells) > len(filled) / 2,
            timed,
            sum(not _OTHER_UNIT.fullmatch(name) for name in names) - surplus / 2,
            index,
        )

    if not rows:
        return (), ()
    best = max(range(len(rows)), key=merit)
    names = rows[best][: filled_width(rows[best])]
    if len(filled) > 1 and sum(map(bool, names)) == 1 and names[0]:
        return (), ()  # a title
    below = rows[best + 1 :]
    details = [tuple(row[c] for row in below if c < len(row) and row[c]) for c in range(len(names))]
    return tuple(names), tuple(details)


def header_cells(row: Row, separator: str) -> Row:
    """A row as names: without a comment's mark, and with a unit after a space kept with its name."""
    row = [row[0].lstrip("#% "), *row[1:]]
    return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(row)) if separator == " " else row


def _align_spaced(names: Row, fields: int, anchor: int) -> Row:
    """Names set off by spaces are of use only if there is one for each field."""
    if len(names) == fields - 1 and anchor < len(names) and TIME_WORD.search(names[anchor]):
        return [*names[: anchor + 1], "time of day", *names[anchor + 1 :]]  # one name over a date and a time
    return names if len(names) == fields else []


def _has_row_names(header: Row, sample: list[Row], width: int, anchor: int, quoted: bool) -> bool:
    """Whether each row begins with a label that the header leaves unnamed, as R writes tables."""
    names, labels = header[: filled_width(header)], [row[0] for row in sample]
    if not names or not names[0] or len(set(labels)) < len(labels):
        return False
    timed = [column for column, name in enumerate(names) if TIME_WORD.search(name)]
    numbered = all(map(str.isdecimal, labels))
    if numbered and anchor > 0:  # the name of the stamps is one place to their left
        return anchor - 1 in timed and (len(names) < width or (anchor not in timed and len(names) < len(sample[0])))
    return quoted and len(names) == width - 1 and (numbered or 0 not in timed)
