"""Finding the clock that the options `time_column`, `time_format` and `time_unit` describe, or else guessing one."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..common import option, quote
from ..notation import AFTERNOON, MORNING, TRANSLATION_ADVICE, Kind, numbers_in, parse_stamps
from ..options import Options
from ..tables import Layout, find_column
from ._clock import TIME_OF_DAY_PARTS, Clock, Part
from ._guess_clock import guess_clock, most_complete_clock, stamp_content

_FORMAT_SAMPLE_ROWS = 20  # A `time_format` is tried on this many rows.
_MAX_JOINED_COLUMNS = 6  # It is tried on up to this many neighbouring columns as one stamp.
_PART_OF_LETTER: dict[str, Part] = {"y": "year", "m": "month", "d": "day"}  # for the letters of a `date_order`
# The range of years with four digits.
_FIRST_YEAR = 1000
_LAST_YEAR = 9999


def find_clock(layout: Layout, options: Options, notes: list[str]) -> Clock:
    """The clock in the columns that the user named, or else the most complete one in the table."""
    if options.ignores_stamps:
        return Clock()
    named = _named_columns(layout, options.time_column)
    if options.time_format and not options.time_unit:
        return Clock(text_columns=tuple(named) or _columns_in_format(layout, options.time_format, notes))

    am_pm_column = _am_pm_column(layout, named)
    named = [column for column in named if column != am_pm_column]
    clock = _clock_in_named_columns(layout, named, options) if named else guess_clock(layout, notes)
    if options.time_unit:
        return _as_counting_clock(clock, options)
    if not clock.columns or "count" in clock.parts:
        return clock
    return replace(clock, am_pm_column=am_pm_column)


def _named_columns(layout: Layout, time_column: str | int | None) -> list[int]:
    """The columns in the option `time_column`. A + joins several, unless it is part of a column's name."""
    if time_column is None:
        return []
    if isinstance(time_column, str) and time_column not in layout.names:
        return [find_column(layout, name, "time_column") for name in time_column.split("+")]
    return [find_column(layout, time_column, "time_column")]


def _am_pm_column(layout: Layout, named: list[int]) -> int | None:
    """The first column in which most cells say AM or PM. The columns that the user named are tried first."""
    for column in [*named, *range(layout.width)]:
        cells = layout.cells(column)
        matching = [cell for cell in cells if MORNING.fullmatch(cell) or AFTERNOON.fullmatch(cell)]
        if len(matching) > len(cells) / 2:
            return column
    return None


def _columns_in_format(layout: Layout, time_format: str, notes: list[str]) -> tuple[int, ...]:
    """The first column, or else the first of the shortest runs of columns, that fits the format in half the rows."""
    rows = layout.sample[:_FORMAT_SAMPLE_ROWS]
    for length in range(1, _MAX_JOINED_COLUMNS + 1):
        starts = range(layout.width - length + 1)
        joined_cells = []
        for start in starts:
            joined_cells += [" ".join(row[start : start + length]) for row in rows]
        seconds = parse_stamps(joined_cells, time_format).seconds  # One call for all runs is faster than one for each.
        fits = np.isfinite(seconds).reshape(len(starts), len(rows))
        fitting_starts = [start for start in starts if fits[start].mean() >= 0.5]
        if not fitting_starts:
            continue
        columns = tuple(range(fitting_starts[0], fitting_starts[0] + length))
        if len(fitting_starts) > 1:
            name = Clock(text_columns=columns).name(layout)
            notes.append(f"Took the time from {name}; {option('time_column')} picks another.")
        return columns
    raise InputError(
        f"no column fits {time_format!r} in rows such as {quote(' '.join(rows[0]))}. Check {option('time_format')}, "
        f"or set {option('time_column')}. Columns that it joins with + are parsed with a space between them. "
        f"{TRANSLATION_ADVICE}"
    )


def _clock_in_named_columns(layout: Layout, columns: list[int], options: Options) -> Clock:
    """A clock that uses all these columns. Their names say what they hold or, failing that, their order does."""
    is_numeric = [layout.kind(column) is Kind.NUMBER for column in columns]
    if options.time_unit and len(columns) <= 2 and is_numeric[-1]:
        return Clock(text_columns=tuple(columns[:-1]), parts={"time": columns[-1]})
    clock = most_complete_clock(layout, columns)
    if clock.columns == set(columns):
        return clock
    if len(columns) == 1 and is_numeric[0]:
        return Clock(parts={"count": columns[0]})
    if len(columns) > 2 and all(is_numeric[1:]):
        return _clock_by_position(layout, columns, options.date_order)
    return Clock(text_columns=tuple(columns))


def _clock_by_position(layout: Layout, columns: list[int], date_order: str | None) -> Clock:
    """The clock in three or more columns that give the date, and then the hour, the minute and the second."""
    least_first_number = min(numbers_in(layout.cells(columns[0])), default=0)
    text_columns: tuple[int, ...] = ()
    date_parts: list[Part] = []
    if stamp_content(layout, columns[0]) == "date" or least_first_number > _LAST_YEAR:
        # The first column is the whole date, as in 2021-03-14 or 20210314.
        text_columns = (columns[0],)
        columns = columns[1:]
    elif date_order:
        date_parts = [_PART_OF_LETTER[letter] for letter in date_order]
    elif least_first_number < _FIRST_YEAR:
        raise InputError(
            f"the columns of {option('time_column')} do not begin with a year. Set {option('date_order')}."
        )
    elif _could_be_month_and_day(layout, columns[1], columns[2]):
        date_parts = ["year", "month", "day"]
    else:
        date_parts = ["year", "yearday"]
    parts = [*date_parts, *TIME_OF_DAY_PARTS]
    if len(columns) > len(parts):
        raise InputError(f"{option('time_column')} joins more columns than a date and a time of day have")
    return Clock(text_columns=text_columns, parts=dict(zip(parts, columns, strict=False)))


def _could_be_month_and_day(layout: Layout, month_column: int, day_column: int) -> bool:
    months = numbers_in(layout.cells(month_column))
    days = numbers_in(layout.cells(day_column))
    return all(month <= 12 for month in months) and all(1 <= day <= 31 for day in days)


def _as_counting_clock(clock: Clock, options: Options) -> Clock:
    """The clock with one column of numbers taken to be in `time_unit`: a count alone, or a time of day after a date."""
    counted = [column for part, column in clock.parts.items() if part in ("count", "time", *TIME_OF_DAY_PARTS)]
    if len(counted) != 1 or (options.time_format and not clock.text_columns):
        raise InputError(
            f"{option('time_unit')} applies to one column of numbers. Set {option('time_column')} to that column, "
            "or to a date and that column, as 'date+period'."
        )
    if len(clock.columns) == 1:
        return Clock(parts={"count": counted[0]})
    date_parts = {part: column for part, column in clock.parts.items() if column != counted[0]}
    return Clock(text_columns=clock.text_columns, parts=date_parts | {"time": counted[0]})
