"""Finding the columns that tell the time."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from ...errors import InputError
from ..common._messages import option, quote
from ..notation._cells import AFTERNOON, MORNING, Kind, fold, numbers_in, parse_time, split_stamp
from ..notation._time_format import ENGLISH_WORDS, parse_stamps
from ..options import Options
from ..tables._columns import find_column
from ..tables._find_layout import TIME_WORD, Layout

Part = Literal["year", "month", "day", "yearday", "hour", "minute", "second", "time", "count"]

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

_CALENDARS: tuple[tuple[Part, ...], ...] = (("month", "day"), ("yearday",))
_DATE_LETTERS: dict[str, Part] = {"y": "year", "m": "month", "d": "day"}
_FIRST_YEAR, _LAST_YEAR = 1000, 9999
_EVENT = re.compile(r"(?i)sun.?(?:rise|set)|moon|noon|dawn|dusk|aufgang|untergang|peak|(?<![a-z])(?:t?max|tmn|tmx)")
_MAX_RIVALS = 3  # each costs another reading of the file
_MAX_JOINED = 6  # neighbouring columns that are tried as one stamp
_TIME_OF_DAY: tuple[Part, ...] = ("hour", "minute", "second")


@dataclass(frozen=True)
class Clock:
    """`texts` are columns that spell a stamp when joined. `parts` are columns of numbers, by meaning.

    The part "count" stands alone: Unix time, a spreadsheet's days, or time since the start.
    `am_pm` is a column that says AM or PM. `rivals` are the other clocks that a guess passed over.
    """

    texts: tuple[int, ...] = ()
    parts: dict[Part, int] = field(default_factory=dict)
    rivals: tuple["Clock", ...] = ()
    am_pm: int | None = None

    @property
    def columns(self) -> set[int]:
        columns = {*self.texts, *self.parts.values()}
        return columns if self.am_pm is None else columns | {self.am_pm}

    def name(self, layout: Layout) -> str:
        return repr("+".join(map(layout.name, sorted(self.columns))))


def find_clock(layout: Layout, options: Options, notes: list[str]) -> Clock:
    """The clock in the columns named, joined by +, or else the most complete one in the table."""
    wanted = options.time_column
    if options.ignores_stamps:
        return Clock()
    columns = []
    if wanted is not None:
        names = wanted.split("+") if isinstance(wanted, str) and wanted not in layout.names else [wanted]
        columns = [find_column(layout, name, "time_column") for name in names]
    if options.time_format and not options.time_unit:
        return Clock(texts=tuple(columns) or _columns_in_format(layout, options.time_format, notes))

    candidates = [*columns, *range(layout.width)]
    am_pm = next((column for column in candidates if _is_am_pm(layout, column)), None)
    columns = [column for column in columns if column != am_pm]
    clock = _named_clock(layout, columns, options) if columns else _guess_clock(layout, notes)
    if options.time_unit:
        return _counting_clock(clock, options)
    if not clock.columns or "count" in clock.parts:
        return clock
    return replace(clock, am_pm=am_pm)


def _is_am_pm(layout: Layout, column: int) -> bool:
    cells = layout.cells(column)
    return sum(bool(MORNING.fullmatch(cell) or AFTERNOON.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _columns_in_format(layout: Layout, time_format: str, notes: list[str]) -> tuple[int, ...]:
    """The first column, or else the shortest run of neighbouring columns, whose cells mostly fit the format."""
    rows = layout.sample[:20]
    for length in range(1, _MAX_JOINED + 1):
        runs = [range(first, first + length) for first in range(layout.width - length + 1)]
        cells = [" ".join(row[run.start : run.stop]) for run in runs for row in rows]
        seconds = parse_stamps(cells, time_format).seconds  # One call for all runs is much faster than one for each.
        fits = np.isfinite(seconds).reshape(len(runs), len(rows))
        found = [tuple(run) for run, fit in zip(runs, fits, strict=True) if fit.mean() >= 0.5]
        if len(found) > 1:
            notes.append(f"Took the time from {Clock(found[0]).name(layout)}; {option('time_column')} picks another.")
        if found:
            return found[0]
    raise InputError(
        f"no column fits {time_format!r} in rows such as {quote(' '.join(rows[0]))}. Check {option('time_format')}, "
        f"or set {option('time_column')}. Columns that it joins with + are parsed with a space between them. "
        f"{ENGLISH_WORDS}"
    )


def _counting_clock(clock: Clock, options: Options) -> Clock:
    """The clock whose one column of numbers is in `time_unit`: a count alone, or the time of day beside a date."""
    counted = [part for part in clock.parts if part in ("count", "time", *_TIME_OF_DAY)]
    if len(counted) != 1 or (options.time_format and not clock.texts):
        raise InputError(
            f"{option('time_unit')} applies to one column of numbers. Set {option('time_column')} to that column, "
            "or to a date and that column, as 'date+period'."
        )
    column = clock.parts[counted[0]]
    if len(clock.columns) == 1:
        return Clock(parts={"count": column})
    calendar = {part: other for part, other in clock.parts.items() if other != column}
    return Clock(clock.texts, calendar | {"time": column})


def _named_clock(layout: Layout, columns: list[int], options: Options) -> Clock:
    if options.time_unit and len(columns) <= 2 and layout.kind(columns[-1]) is Kind.NUMBER:
        return Clock(tuple(columns[:-1]), {"time": columns[-1]})
    clock = _best_clock(layout, columns)
    if clock.columns == set(columns):
        return clock
    if len(columns) == 1 and layout.kind(columns[0]) is Kind.NUMBER:
        return Clock(parts={"count": columns[0]})
    if len(columns) > 2 and all(layout.kind(column) is Kind.NUMBER for column in columns[1:]):
        return _clock_in_order(layout, columns, options.date_order)
    return Clock(texts=tuple(columns))


def _guess_clock(layout: Layout, notes: list[str]) -> Clock:
    """A time that is itself a reading, such as that of sunrise, is the last resort."""
    columns = list(range(layout.width))
    stamps = [column for column in columns if layout.kind(column) is Kind.STAMP]
    events = {column for column in stamps if _EVENT.search(layout.name(column))}
    for dates in (layout.cells(column) for column in stamps if _stamp_content(layout, column) == "date"):
        if len(set(dates)) == len(dates) > 1:  # a row a day needs no time of day, unless the header offers one
            timed = [c for c in stamps if c < len(layout.names) and _stamp_content(layout, c) != "date"]
            events |= {column for column in timed if not TIME_WORD.search(layout.name(column))}
    clock = _best_clock(layout, [column for column in columns if column not in events])
    clock = clock if clock.columns else _best_clock(layout, columns)
    if set(stamps) - clock.columns:
        notes.append(f"Took the time from {clock.name(layout)}; {option('time_column')} picks another column.")
    rest = [column for column in columns if column not in events | clock.columns]
    rivals = [Clock((c,)) for c in rest if _stamp_content(layout, c) == "both"]
    rivals += [pair] if len((pair := _best_clock(layout, rest)).texts) == 2 else []
    rivals += [Clock(parts={"count": c}) for c in rest if _is_unix_time(layout, c)]
    return replace(clock, rivals=tuple(rivals[:_MAX_RIVALS]))


def _clock_in_order(layout: Layout, columns: list[int], date_order: str | None) -> Clock:
    """Numbers whose names do not tell: the date, and then the hour, minute and second."""
    first, second, third = (numbers_in(layout.cells(column)) for column in columns[:3])
    texts: tuple[int, ...] = ()
    calendar: tuple[Part, ...] = ()
    if _stamp_content(layout, columns[0]) == "date" or min(first, default=0) > _LAST_YEAR:
        texts, columns = (columns[0],), columns[1:]
    elif date_order:
        calendar = tuple(_DATE_LETTERS[letter] for letter in date_order)
    elif min(first, default=0) < _FIRST_YEAR:
        raise InputError(
            f"the columns of {option('time_column')} do not begin with a year. Set {option('date_order')}."
        )
    elif max(second, default=0) <= 12 and all(1 <= day <= 31 for day in third):
        calendar = ("year", "month", "day")
    else:
        calendar = ("year", "yearday")
    parts = (*calendar, *_TIME_OF_DAY)
    if len(columns) > len(parts):
        raise InputError(f"{option('time_column')} joins more columns than a date and a time of day have")
    return Clock(texts, dict(zip(parts, columns, strict=False)))


def _best_clock(layout: Layout, columns: list[int]) -> Clock:
    spelled = {column: _stamp_content(layout, column) for column in columns}
    full, dates, times = (
        sorted((c for c in columns if spelled[c] == what), key=lambda c: len(set(layout.cells(c))) == 1)
        for what in ("both", "date", "time")
    )
    if full and (len(set(layout.cells(full[0]))) > 1 or not times):
        return Clock(texts=(full[0],))
    if dates and times:
        return Clock(texts=(dates[0], times[0]))

    numeric = [c for c in columns if layout.kind(c) is Kind.NUMBER and not spelled[c]]
    parts: dict[Part, int] = {}
    for part, pattern in _PART_NAMES.items():
        named = [c for c in numeric if c not in parts.values() and re.fullmatch(pattern, fold(layout.name(c)))]
        if part in ("minute", "second") and "hour" in parts:  # not the time elapsed, which has the same names
            named = [c for c in named if max(numbers_in(layout.cells(c)), default=0) <= 60 or len(named) == 1]
            named.sort(key=lambda column: abs(column - parts["hour"]))
        if named:
            parts[part] = named[0]
    of_day = _time_of_day(parts)
    if dates and of_day:
        return Clock((dates[0],), of_day)
    for needed in _CALENDARS:
        if all(part in parts for part in needed):
            calendar = {part: column for part, column in parts.items() if part in ("year", *needed)}
            return Clock((times[0],), calendar) if times else Clock(parts=calendar | of_day)

    counts = [c for c in numeric if _is_named_count(layout.name(c)) or _is_unix_time(layout, c)]
    counts += [column for part, column in parts.items() if part in ("second", "minute", "day") and len(parts) == 1]
    if times or dates:
        return Clock(texts=((times or dates)[0],))
    if "hour" in parts and all(re.fullmatch(r"[01]?\d|2[0-4]", cell) for cell in layout.cells(parts["hour"])):
        return Clock(parts=of_day)
    counts = [c for c in counts if _is_steady(layout.cells(c)) and layout.width > 1]
    return Clock(parts={"count": counts[0]}) if counts else Clock()


def _time_of_day(parts: dict[Part, int]) -> dict[Part, int]:
    if "hour" not in parts:
        return {"time": parts["time"]} if "time" in parts else {}
    return {part: parts[part] for part in _TIME_OF_DAY if part in parts}


def _stamp_content(layout: Layout, column: int) -> Literal["date", "time", "both", ""]:
    """What part of a stamp a column spells, if any. Bare digits need a fitting name."""
    cells, kind = layout.cells(column), layout.kind(column)
    if kind not in (Kind.STAMP, Kind.NUMBER):
        return ""
    stamps = [split_stamp(cell) for cell in cells]
    if kind is Kind.NUMBER:
        fits = all(day and re.fullmatch(r"(\d\d){0,3}", time) and parse_time(time) for day, time in stamps)
        named = TIME_WORD.search(layout.name(column)) or fold(layout.name(column)).startswith("yyyymmdd")
        if not fits or not (named or (column == 0 and layout.width > 1) or len(cells[0]) >= len("yyyymmddhhmm")):
            return ""
    has_date, has_time = any(day for day, _ in stamps), any(day and time for day, time in stamps)
    return "time" if not has_date else "both" if has_time else "date"


def _is_named_count(name: str) -> bool:
    return bool(TIME_WORD.search(name) or re.match(r"(?i)elapsed|micros|nanos|[muμn]s(?:ec)?$", name))


def _is_steady(cells: list[str]) -> bool:
    """Whether numbers nearly always move one way, as time does and hours of sunshine do not."""
    rises = [later > earlier for earlier, later in pairwise(numbers_in(cells)) if later != earlier]
    return bool(rises) and not 0.1 < sum(rises) / len(rises) < 0.9


def _is_unix_time(layout: Layout, column: int) -> bool:
    cells = layout.cells(column)
    placed = column == 0 or bool(TIME_WORD.search(layout.name(column)))
    return placed and sum(bool(re.fullmatch(r"1\d{9}((\d{3}){1,3}|[.,]\d+)?", cell)) for cell in cells) > len(cells) / 2
