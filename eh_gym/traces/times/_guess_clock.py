"""Guessing which columns tell the time, from their names and their first cells.

A column may spell a date, a time of day or both, as "2024-05-01 12:00" does. It may be a number that its name
explains, such as `month` or `hour`. Or it may be a count, such as Unix time. `most_complete_clock` takes the first of
these that the columns allow:

1. a date and a time of day that are both spelled out;
2. a date and a time of day of which one or both are in named numbers, or a date in named numbers alone;
3. a time of day alone, or a spelled date alone;
4. a count.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from ..common import option
from ..notation import TIME_WORD, Kind, fold, numbers_in, parse_time, split_stamp
from ..tables import Layout
from ._clock import TIME_OF_DAY_PARTS, Clock, Part

_StampContent = Literal["date", "time", "date and time"]

# A pattern for the names of each part, after `fold` has dropped their case and punctuation. A column takes the first
# part that fits and is still free, so a first `mm` is the month and a second is the minute.
_PART_NAMES: dict[Part, str] = {
    "year": "year|(?:year.*)?yyyy|yr|yy|jahr|年",
    "month": "month|mo|mon|mm?|monat|月",
    "day": "day|dd?|dy|tag|日",
    "yearday": "doy|jday|dayofyear|julianday|yday",
    "hour": "(?:hours?|hora|heure)(?:[a-z]{3}|ending|beginning|ofday)?|hr|hh(?:24)?|stunde|時",
    "minute": "minutes?|min|mi(?:format.*)?|mn|mm|分",
    "second": "seconds?|sec|ss|秒",
    "time": "time(?:hhmm|utc)?|hhmm|hourminute|hrmi?n|uhrzeit|zeit|utc|gmt|cet|(?:[ecmphlj]|ak)st",
}
# The name of a time that is itself a reading, such as that of sunrise or of the day's peak.
_EVENT_NAME = re.compile(
    r"(?i)sun.?(?:rise|set)|moon|noon|dawn|dusk|aufgang|untergang|peak|(?<![a-z])(?:t?max|tmn|tmx)"
)
# How the name of a count begins, if it has no word for time.
_COUNT_NAME = re.compile(r"(?i)elapsed|micros|nanos|[muμn]s(?:ec)?$")
_HOUR_CELL = re.compile(r"[01]?\d|2[0-4]")
_UNIX_TIME_CELL = re.compile(r"1\d{9}((\d{3}){1,3}|[.,]\d+)?")  # from 2001 to 2033, in s, ms, us or ns
_MAX_ALTERNATIVES = 3  # Each alternative clock costs another reading of the file.


@dataclass(frozen=True)
class _Candidates:
    """What some columns offer towards a clock.

    Attributes:
        full_stamp: a column that spells both a date and a time of day, or None.
        date: a column that spells only a date, or None.
        time: a column that spells only a time of day, or None.
        numeric_columns: the columns of numbers that spell none of those.
        parts: the numeric columns whose names say which part of a date or a time of day they hold.
    """

    full_stamp: int | None
    date: int | None
    time: int | None
    numeric_columns: list[int]
    parts: dict[Part, int]


def guess_clock(layout: Layout, notes: list[str]) -> Clock:
    """The most complete clock in the table, with its alternatives. The time of an event is the last resort."""
    stamp_columns = [column for column in range(layout.width) if layout.kind(column) is Kind.STAMP]
    events = _event_columns(layout, stamp_columns)
    clock = most_complete_clock(layout, layout.columns_except(events))
    if not clock.columns:
        clock = most_complete_clock(layout, list(range(layout.width)))
    if set(stamp_columns) - clock.columns:
        notes.append(f"Took the time from {clock.name(layout)}; {option('time_column')} picks another column.")
    unused_columns = layout.columns_except(events | clock.columns)
    return replace(clock, alternatives=_alternative_clocks(layout, unused_columns))


def _event_columns(layout: Layout, stamp_columns: list[int]) -> set[int]:
    """The columns of stamps that say when something happened, and not when the row was measured."""
    date_columns = [column for column in stamp_columns if stamp_content(layout, column) == "date"]
    has_one_row_a_day = any(_never_repeats(layout.cells(column)) for column in date_columns)
    events = {column for column in stamp_columns if _EVENT_NAME.search(layout.name(column))}
    if has_one_row_a_day:  # Such a table needs no time of day, unless the header calls a column the time.
        for column in stamp_columns:
            has_header = column < len(layout.names)
            if column not in date_columns and has_header and not TIME_WORD.search(layout.name(column)):
                events.add(column)
    return events


def _never_repeats(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == len(cells)


def _alternative_clocks(layout: Layout, columns: list[int]) -> tuple[Clock, ...]:
    """The clocks in these columns that give both a date and a time of day."""
    clocks = [Clock(text_columns=(column,)) for column in columns if stamp_content(layout, column) == "date and time"]
    best = most_complete_clock(layout, columns)
    if len(best.text_columns) == 2:  # The date and the time of day have a column each.
        clocks.append(best)
    clocks += [Clock(parts={"count": column}) for column in columns if _is_unix_time(layout, column)]
    return tuple(clocks[:_MAX_ALTERNATIVES])


def most_complete_clock(layout: Layout, columns: list[int]) -> Clock:
    """The best clock that can be made of some of these columns, or the empty clock if there is none."""
    found = _find_candidates(layout, columns)
    return (
        _spelled_clock(found, layout)
        or _clock_with_named_parts(found)
        or _partial_clock(found, layout)
        or _counting_clock(found, layout)
        or Clock()
    )


def _find_candidates(layout: Layout, columns: list[int]) -> _Candidates:
    contents = {column: stamp_content(layout, column) for column in columns}
    numeric_columns = [column for column in columns if contents[column] is None and layout.kind(column) is Kind.NUMBER]
    return _Candidates(
        full_stamp=_column_with("date and time", contents, layout),
        date=_column_with("date", contents, layout),
        time=_column_with("time", contents, layout),
        numeric_columns=numeric_columns,
        parts=_named_parts(layout, numeric_columns),
    )


def _spelled_clock(found: _Candidates, layout: Layout) -> Clock | None:
    """A date and a time of day that are both spelled out, in one column or in two."""
    # A full stamp that never changes may only be the start of the log, so it gives way to a column of times.
    if found.full_stamp is not None and (layout.distinct_count(found.full_stamp) > 1 or found.time is None):
        return Clock(text_columns=(found.full_stamp,))
    if found.date is not None and found.time is not None:
        return Clock(text_columns=(found.date, found.time))
    return None


def _clock_with_named_parts(found: _Candidates) -> Clock | None:
    """A date and a time of day of which one or both are in named numbers, or a date in named numbers alone."""
    date_parts = _date_parts(found.parts)
    time_parts = _time_parts(found.parts)
    if found.date is not None and time_parts:
        return Clock(text_columns=(found.date,), parts=time_parts)
    if date_parts and found.time is not None:
        return Clock(text_columns=(found.time,), parts=date_parts)
    if date_parts:
        return Clock(parts=date_parts | time_parts)
    return None


def _partial_clock(found: _Candidates, layout: Layout) -> Clock | None:
    """A spelled time of day, or else a spelled date, or else named hours that stay within a day."""
    if found.time is not None:
        return Clock(text_columns=(found.time,))
    if found.date is not None:
        return Clock(text_columns=(found.date,))
    if "hour" in found.parts:
        hours = layout.cells(found.parts["hour"])
        if all(_HOUR_CELL.fullmatch(cell) for cell in hours):
            return Clock(parts=_time_parts(found.parts))
    return None


def _counting_clock(found: _Candidates, layout: Layout) -> Clock | None:
    """The first column that is named or spelled like a count of time, and whose numbers move as time does."""
    if layout.width == 1:  # The only column holds the readings.
        return None
    columns = []
    for column in found.numeric_columns:
        name = layout.name(column)
        if TIME_WORD.search(name) or _COUNT_NAME.match(name) or _is_unix_time(layout, column):
            columns.append(column)
    if len(found.parts) == 1:  # Without other parts, a column named `seconds`, `minutes` or `day` counts from a start.
        columns += _select(found.parts, ("second", "minute", "day")).values()
    for column in columns:
        if _moves_one_way(layout.cells(column)):
            return Clock(parts={"count": column})
    return None


def stamp_content(layout: Layout, column: int) -> _StampContent | None:
    """How much of a stamp a column spells, or None if it spells none."""
    kind = layout.kind(column)
    if kind is not Kind.STAMP and not (kind is Kind.NUMBER and _digits_spell_dates(layout, column)):
        return None
    stamps = [split_stamp(cell) for cell in layout.cells(column)]
    if any(date and time for date, time in stamps):
        return "date and time"
    return "date" if any(date for date, _ in stamps) else "time"


def _digits_spell_dates(layout: Layout, column: int) -> bool:
    """Whether numbers are dates, as 20240501 and 202405011230 are. Their name, place or length must suggest it too."""
    cells = layout.cells(column)
    for date, time in map(split_stamp, cells):
        if not date or not re.fullmatch(r"(\d\d){0,3}", time) or parse_time(time) is None:
            return False
    name = layout.name(column)
    has_fitting_name = bool(TIME_WORD.search(name)) or fold(name).startswith("yyyymmdd")
    is_first_of_several = column == 0 and layout.width > 1
    return has_fitting_name or is_first_of_several or len(cells[0]) >= len("yyyymmddhhmm")


def _column_with(wanted: _StampContent, contents: dict[int, _StampContent | None], layout: Layout) -> int | None:
    """The first column with this content whose cells vary, or else the first with this content at all."""
    columns = [column for column, content in contents.items() if content == wanted]
    for column in columns:
        if layout.distinct_count(column) > 1:
            return column
    return columns[0] if columns else None


def _named_parts(layout: Layout, numeric_columns: list[int]) -> dict[Part, int]:
    """The columns whose names say which part of a date or a time of day they hold."""
    parts: dict[Part, int] = {}
    for part, pattern in _PART_NAMES.items():
        free = [column for column in numeric_columns if column not in parts.values()]
        matching = [column for column in free if re.fullmatch(pattern, fold(layout.name(column)))]
        if part in ("minute", "second") and "hour" in parts and len(matching) > 1:
            # The time elapsed has the same names. The clock's own column stays within 60, and is near the hour's.
            matching = [column for column in matching if max(numbers_in(layout.cells(column)), default=0) <= 60]
            matching.sort(key=lambda column: abs(column - parts["hour"]))
        if matching:
            parts[part] = matching[0]
    return parts


def _date_parts(parts: dict[Part, int]) -> dict[Part, int]:
    """The month and the day, or else the day of the year, with the year if there is one. Empty if they give no date."""
    if "month" in parts and "day" in parts:
        return _select(parts, ("year", "month", "day"))
    if "yearday" in parts:
        return _select(parts, ("year", "yearday"))
    return {}


def _time_parts(parts: dict[Part, int]) -> dict[Part, int]:
    """The hour with any minute and second, or else the whole time of day. Empty if there is neither."""
    return _select(parts, TIME_OF_DAY_PARTS if "hour" in parts else ("time",))


def _select(parts: dict[Part, int], wanted: tuple[Part, ...]) -> dict[Part, int]:
    return {part: parts[part] for part in wanted if part in parts}


def _moves_one_way(cells: list[str]) -> bool:
    """Whether nine in ten of the changes have the same direction, as those of time do and those of sunshine do not."""
    is_rise = [later > earlier for earlier, later in pairwise(numbers_in(cells)) if later != earlier]
    if not is_rise:
        return False
    rising_share = sum(is_rise) / len(is_rise)
    return rising_share >= 0.9 or rising_share <= 0.1


def _is_unix_time(layout: Layout, column: int) -> bool:
    """Whether a column is the first or is named as a time, and most of its cells look like Unix time."""
    if column > 0 and not TIME_WORD.search(layout.name(column)):
        return False
    cells = layout.cells(column)
    return sum(bool(_UNIX_TIME_CELL.fullmatch(cell)) for cell in cells) > len(cells) / 2
