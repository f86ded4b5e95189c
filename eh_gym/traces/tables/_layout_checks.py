"""Checks that a table was understood. Each refuses the file or names the option that settles the matter."""

import re

import numpy as np

from ...errors import InputError
from ..amounts._grid import Grid
from ..common._messages import option, quote
from ..common._types import DAY, Floats
from ..notation._cells import Kind, kind_of, numbers_in
from ..notation._units import Unit, split_quantity
from ..times._find_clock import Clock
from ..times._stamp_columns import Stamps
from ._find_layout import TIME_WORD, Layout

_METER_RISES = 10
_METER_RISES_PER_FALL = 6
_SUSPECT_RISES = 3  # in all, and for each fall
_TITLE_ROWS = 3
_LEAST_USUAL_ROWS = 5
_SWITCHES_PER_TABLE = 3  # If time passes from table to table more often, they cover the same period.
_LEAST_PERIODS = 4  # in a day
_PERIOD_NAME = re.compile(r"(?i)period|interval|^he$")
_LIKE_A_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")
_DECLARED_CODE = re.compile(
    r"(?i)(?:no.?data|missing|invalid|fill.?value|error.?(?:code|value)|fehl(?:wert|kennung))\D{0,60}?(-?\d+(?:\.\d+)?)"
)


def doubt_header(layout: Layout) -> list[str]:
    """A note for a line that was taken for part of the header, but may be a spoilt row."""
    for row in layout.above:
        cell = row[layout.anchor] if len(row) > max(layout.anchor, layout.fields / 2) else ""
        amid_numbers = re.search(r"\d", cell) and sum(kind_of(other) is Kind.NUMBER for other in row) >= len(row) / 2
        last = row is layout.above[-1] and (amid_numbers or re.search(r"^\d|\s-?\d+[.,]\d+$", cell))
        if last or kind_of(cell) is Kind.STAMP:
            return [f"Took {quote(' '.join(row))} for header text; the data begin on line {layout.first_line}."]
    return []


def check_names(layout: Layout) -> None:
    """Refuse a header that is narrower than the rows, unless its names surely line up with them."""
    if not layout.names or layout.width <= len(layout.names):
        return
    has_points = any("." in cell and kind_of(cell) is Kind.NUMBER for row in layout.sample for cell in row)
    timed = [column for column, name in enumerate(layout.names) if TIME_WORD.search(name)]
    aligned = layout.anchor in timed if layout.kind(layout.anchor) is Kind.STAMP else bool(timed)
    if not aligned or (layout.separator == "," and not has_points):
        raise InputError(
            f"the header names {len(layout.names)} columns, but the rows from line {layout.first_line} have "
            f"{layout.width}. Name every column. If commas are decimal marks, save the file with semicolons "
            f"between fields, and set {option('decimal')} if need be."
        )


def _unread_times(layout: Layout, taken: set[int]) -> list[int]:
    """The columns that seem to tell the time, by their names or their cells, apart from those `taken`."""
    found = []
    for column in range(layout.width):
        cells, name = layout.cells(column), layout.name(column)
        if column in taken or len(set(cells)) < 2 or not re.search(r"\d", cells[0]):
            continue
        spelled = layout.kind(column) is Kind.TEXT and _LIKE_A_STAMP.search(cells[0])
        if spelled or TIME_WORD.search(name) or _PERIOD_NAME.search(name):
            found.append(column)
    return found


def doubt_unread_stamps(layout: Layout, taken: set[int]) -> list[str]:
    """A note for the first column of text that seems to hold stamps, in a table where none were understood."""
    texts = [column for column in _unread_times(layout, taken) if layout.kind(column) is Kind.TEXT]
    if not texts:
        return []
    name, cell = layout.name(texts[0]), layout.cells(texts[0])[0]
    note = (
        f"{name!r} seems to hold time stamps, but {quote(cell)} is not a known spelling. "
        f"Describe it in {option('time_format')}, with codes such as '%d/%m/%Y %I:%M %p'."
    )
    if split_quantity(cell)[1].isalpha():
        note += " If it is a count with its unit, move the unit from the cells to the header."
    return [note]


def check_time_of_day(layout: Layout, clock: Clock, stamps: Stamps, taken: set[int]) -> None:
    """Refuse dates that repeat beside a column that seems to be their time of day, but was not understood."""
    if np.any(stamps.seconds % DAY):
        return
    rows_a_day = np.unique(stamps.seconds, return_counts=True)[1].max()
    suspects = _unread_times(layout, taken)
    suspects += [c for c in range(layout.width) if c not in taken and _counts_periods(layout.cells(c))]
    cycling = [c for c in suspects if _LEAST_PERIODS <= len(set(layout.cells(c))) <= rows_a_day]
    if not cycling:
        return
    column = cycling[0]
    joined = "+".join(str(number + 1) for number in [*sorted(clock.columns), column])
    if layout.kind(column) is Kind.NUMBER:
        spelling = f"{option('time_unit')} to the time that one count stands for, such as 'h' or '30 min'"
    else:
        spelling = f"{option('time_format')} to the spelling of both, such as '%Y-%m-%d %Hh'"
    raise InputError(
        f"the dates repeat, and {layout.name(column)!r} seems to hold the time of day, as "
        f"{quote(layout.cells(column)[0])}. Set {option('time_column')} to {joined!r}, and {spelling}. "
        f"If it tells several series apart instead, choose one with {option('where')}."
    )


def _counts_periods(cells: list[str]) -> bool:
    """Whether a column numbers the hours, half hours or quarter hours of a day."""
    numbers = sorted(set(numbers_in(cells)))
    return len(numbers) in (24, 25, 48, 96) and numbers[0] in (0, 1) and numbers[-1] - numbers[0] == len(numbers) - 1


def check_joined_tables(stamps: Stamps, readings: Floats, headers: list[int]) -> None:
    """Refuse tables under the same header that have different readings for the same period.

    `headers` are the lines on which the header is repeated. Tables may follow on, or overlap with copies of rows.
    """
    if not headers or stamps.clock == "elapsed":
        return
    order = np.argsort(stamps.seconds, kind="stable")
    differs = np.abs(np.diff(readings[order])) > 0
    is_copy = np.r_[False, (np.diff(stamps.seconds[order]) == 0) & ~differs]
    tables = np.searchsorted(headers, stamps.lines[order][~is_copy])
    switches = np.flatnonzero(np.diff(tables))  # where the next row in time comes from another table
    if len(switches) > _SWITCHES_PER_TABLE * len(headers):
        line = headers[tables[switches[0] : switches[0] + 2].max() - 1]
        raise InputError(
            f"line {line} begins another table, which has other readings for the same period. Keep one table in the "
            f"file, or set {option('skip_rows')} to {line - 1} to read from that line on."
        )


def doubt_running_total(grid: Grid, name: str, unit: Unit, notes: list[str]) -> None:
    """Adding up a meter's readings would overstate the harvest many times over."""
    changes: Floats = np.diff(grid.readings[~np.isnan(grid.readings)])
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    outlasts_a_morning = len(grid.readings) * grid.step >= DAY / 2
    climbs = rises >= _METER_RISES and falls <= rises / _METER_RISES_PER_FALL and (outlasts_a_morning or not falls)
    advice = (
        f"Set {option('unit')} to '{unit.name} cumulative' if it is, "
        f"or to '{unit.name} per row' if each row is its own amount."
    )
    if climbs or re.search(r"(?i)cumul|kumul|lifetime|today", name):
        raise InputError(f"{name!r} looks like a running total. {advice}")
    lit = np.diff(grid.readings[grid.readings > 0])  # a meter's zeros are resets or glitches
    if np.sum(lit > 0) >= _SUSPECT_RISES * max(int(np.sum(lit < 0)), 1):
        notes.append(f"{name!r} was added up, but may be a running total. {advice}")


def doubt_first_rows(layout: Layout, rows: int) -> list[str]:
    """A note for a row that counts those below it, or is unlike them, as a station's number and position are.

    Only a table without stamps needs this: elsewhere such a row has no valid time.
    """
    usual = layout.sample[_TITLE_ROWS:]
    if len(usual) < _LEAST_USUAL_ROWS:
        return []
    spans = {}
    for column in range(layout.width):
        if values := numbers_in([row[column] for row in usual if column < len(row)]):
            spans[column] = min(values), max(values)
    for index, row in enumerate(layout.sample[:_TITLE_ROWS]):
        outside = any(
            not low - (high - low) <= value <= high + (high - low)
            for column, (low, high) in spans.items()
            for value in numbers_in(row[column : column + 1])
        )
        counts = len(row) == 1 and row[0] in (str(rows - index - 1), str(rows))
        if counts or outside or len(row) not in map(len, usual):
            doubt = "may be the number of rows" if counts else "is unlike the rows below it"
            return [
                f"Read {quote(' '.join(row))} as data, though it {doubt}. If it is a title, "
                f"set {option('skip_rows')} to the number of lines above the table."
            ]
    return []


def doubt_decimal_commas(layout: Layout, column: int, clock: Clock, decimal: str | None) -> list[str]:
    """With no header to count the columns, 12,5 is one number or two."""
    if layout.separator != "," or layout.names or decimal == ".":
        return []
    cells = {c: layout.cells(c) for c in range(layout.width) if c not in clock.columns}
    whole = {c for c, texts in cells.items() if texts and all(re.fullmatch(r"-?\d+", text) for text in texts)}
    has_points = any("." in text and kind_of(text) is Kind.NUMBER for texts in cells.values() for text in texts)
    if has_points or column not in whole or not whole & {column - 1, column + 1}:
        return []
    if decimal == ",":
        raise InputError(
            "commas cannot both separate fields and mark decimals. Save it with semicolons between fields."
        )
    return [
        f"The commas in {quote(','.join(layout.sample[0]))} were taken to separate whole numbers. "
        f"Set {option('decimal')} to ',' if they mark decimals, or to '.' if not."
    ]


def doubt_declared_codes(layout: Layout, readings: Floats) -> list[str]:
    """A note for each code that the header declares and that is still among the readings."""
    codes = {code for row in layout.above for code in _DECLARED_CODE.findall(" ".join(row))}
    return [
        f"The header seems to say that {code} stands for no reading. If so, set {option('missing')} to it."
        for code in sorted(codes)
        if np.any(readings == float(code))
    ]
