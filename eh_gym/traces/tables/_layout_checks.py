"""Signs that a table's layout was misjudged. Each check refuses the file, or adds a warning to `notes`."""

import re

import numpy as np

from ...errors import InputError
from ..common import Floats, option, quote
from ..notation import TIME_WORD, Kind, kind_of, numbers_in
from ._layout import Layout, Row

_MAX_TITLE_ROWS = 3  # This many of the first rows are suspected of being titles.
_MIN_TYPICAL_ROWS = 5  # It takes this many rows below them to show what is typical.
# A phrase such as "missing value: -9". The group is the code.
_DECLARED_CODE = re.compile(
    r"(?i)(?:no.?data|missing|invalid|fill.?value|error.?(?:code|value)|fehl(?:wert|kennung))\D{0,60}?(-?\d+(?:\.\d+)?)"
)


def check_header_width(layout: Layout) -> None:
    """Refuse a header that is narrower than the rows, unless its names surely line up with them."""
    if not layout.names or layout.width <= len(layout.names):
        return
    time_names = [column for column, name in enumerate(layout.names) if TIME_WORD.search(name)]
    has_stamps = layout.kind(layout.anchor) is Kind.STAMP
    lines_up = layout.anchor in time_names if has_stamps else bool(time_names)
    may_have_decimal_commas = layout.separator == "," and not any(map(_has_decimal_point, layout.sample))
    if not lines_up or may_have_decimal_commas:
        raise InputError(
            f"the header names {len(layout.names)} columns, but the rows from line {layout.first_line} have "
            f"{layout.width}. Name every column. If commas are decimal marks, save the file with semicolons "
            f"between fields, and set {option('decimal')} if need be."
        )


def warn_of_decimal_commas(
    layout: Layout, reading_column: int, time_columns: set[int], decimal: str | None, notes: list[str]
) -> None:
    """Warn if the readings may be halves of numbers: with no header to count the columns, 12,5 is one number or two."""
    if layout.separator != "," or layout.names or decimal == ".":
        return
    whole_columns = set()
    for column in layout.columns_except(time_columns):
        cells = layout.cells(column)
        if _has_decimal_point(cells):
            return
        if cells and all(re.fullmatch(r"-?\d+", cell) for cell in cells):
            whole_columns.add(column)
    has_whole_neighbour = reading_column - 1 in whole_columns or reading_column + 1 in whole_columns
    if reading_column not in whole_columns or not has_whole_neighbour:
        return
    if decimal == ",":
        raise InputError(
            "commas cannot both separate fields and mark decimals. Save it with semicolons between fields."
        )
    notes.append(
        f"The commas in {quote(','.join(layout.sample[0]))} were taken to separate whole numbers. "
        f"Set {option('decimal')} to ',' if they mark decimals, or to '.' if not."
    )


def _has_decimal_point(cells: list[str]) -> bool:
    return any("." in cell and kind_of(cell) is Kind.NUMBER for cell in cells)


def warn_of_data_in_header(layout: Layout, notes: list[str]) -> None:
    """Warn of the first row above the data that may be a spoilt row of data."""
    for row in layout.rows_above:
        if len(row) <= max(layout.anchor, layout.field_count / 2):
            continue
        has_stamp = kind_of(row[layout.anchor]) is Kind.STAMP
        is_last = row is layout.rows_above[-1]
        if has_stamp or (is_last and _looks_numeric(row, layout.anchor)):
            notes.append(f"Took {quote(' '.join(row))} for header text; the data begin on line {layout.first_line}.")
            return


def _looks_numeric(row: Row, anchor: int) -> bool:
    """Whether the anchor cell begins or ends like a number, or has a digit in a row that is half numbers."""
    if re.search(r"^\d|\s-?\d+[.,]\d+$", row[anchor]):
        return True
    number_count = sum(kind_of(cell) is Kind.NUMBER for cell in row)
    return bool(re.search(r"\d", row[anchor])) and number_count >= len(row) / 2


def warn_of_title_in_data(layout: Layout, row_count: int, notes: list[str]) -> None:
    """Warn of a first row that counts the rows, or that is unlike them, as a station's number and position are.

    Only a table without time stamps needs this. In any other, such a row has no valid time.
    """
    typical_rows = layout.sample[_MAX_TITLE_ROWS:]
    if len(typical_rows) < _MIN_TYPICAL_ROWS:
        return
    for index, row in enumerate(layout.sample[:_MAX_TITLE_ROWS]):
        rows_below = row_count - index - 1
        if row in ([str(rows_below)], [str(row_count)]):
            suspicion = "may be the number of rows"
        elif _is_unlike(row, typical_rows, layout.width):
            suspicion = "is unlike the rows below it"
        else:
            continue
        notes.append(
            f"Read {quote(' '.join(row))} as data, though it {suspicion}. If it is a title, "
            f"set {option('skip_rows')} to the number of lines above the table."
        )
        return


def _is_unlike(row: Row, typical_rows: tuple[Row, ...], width: int) -> bool:
    """Whether a row has a length of its own, or a number that misses its column's range by more than that range."""
    if len(row) not in map(len, typical_rows):
        return True
    for column, cell in enumerate(row[:width]):
        own = numbers_in([cell])
        typical = numbers_in([other[column] for other in typical_rows if column < len(other)])
        if own and typical:
            spread = max(typical) - min(typical)
            if not min(typical) - spread <= own[0] <= max(typical) + spread:
                return True
    return False


def warn_of_declared_codes(layout: Layout, readings: Floats, notes: list[str]) -> None:
    """Warn of each code for a missing reading that the header declares, and that is still among the readings."""
    codes = set()
    for row in layout.rows_above:
        codes.update(_DECLARED_CODE.findall(" ".join(row)))
    for code in sorted(codes):
        if np.any(readings == float(code)):
            notes.append(
                f"The header seems to say that {code} stands for no reading. If so, set {option('missing')} to it."
            )
