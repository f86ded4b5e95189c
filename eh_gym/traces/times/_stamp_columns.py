"""Turning a clock's cells into seconds."""

import re
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from ...errors import InputError
from ..common._messages import Remark, option, quote
from ..common._types import DAY, HOUR, MOST_OF_A_YEAR, Floats, Ints, Mask
from ..notation._cells import AFTERNOON, DATE_ORDERS, MORNING, fold, parse_date, parse_time, plain, split_stamp
from ..notation._time_format import ENGLISH_WORDS, has_offset, parse_stamps, utc_offset
from ..options import Options
from ..tables._body import Block
from ..tables._find_layout import Layout
from ..tables._numbers import NumberColumn
from ._find_clock import Clock, Part

_FAST_STEP = 1e-3  # seconds; counted from 1970, a shorter step would lose digits in a float
_MAX_OFFSETS = 3  # from UTC, in one file
_OTHERWISE = (
    f"Fix it, or check {option('time_column')}. If all the stamps are spelled in a rare way, "
    f"describe it in {option('time_format')}"
)


@dataclass(frozen=True)
class Stamps:
    """Each row's time in seconds, and its line.

    A "wall" clock has dates and may change for summer, a "fixed" one has dates and never does,
    and an "elapsed" one has no dates.
    """

    seconds: Floats
    lines: Ints
    clock: Literal["wall", "fixed", "elapsed"]


def dated_stamps(days: Floats, seconds: Floats, lines: Ints, clock: Literal["wall", "fixed"]) -> Stamps:
    """Stamps from the days since 1970 and the seconds since each day began. Very close ones lose their date."""
    since_first_day = (days - days.min()) * DAY + seconds
    gaps = np.abs(np.diff(since_first_day))
    if len(gaps) and 0 < np.median(gaps) < _FAST_STEP:
        return Stamps(since_first_day, lines, "elapsed")
    return Stamps(days * DAY + seconds, lines, clock)


def runs_backwards(seconds: Floats) -> bool:
    """Whether time falls from row to row more often than it rises."""
    gaps = np.diff(seconds)
    return bool(np.sum(gaps < 0) > np.sum(gaps > 0))


class StampColumns:
    """Collects the columns of dates and times of day block by block. Each distinct one is parsed once."""

    def __init__(self, layout: Layout, clock: Clock, options: Options) -> None:
        self._clock, self._date_order = clock, options.date_order
        self._time_format, self._time_unit = options.time_format, options.time_unit
        self._parts = {part: NumberColumn(layout, column, options.decimal) for part, column in clock.parts.items()}
        self._digits = _time_digits(layout, clock)
        self._dates: dict[str, int] = {}
        self._date_codes: list[Ints] = []
        self._times: list[Floats] = []
        self._calendars: list[dict[str, Floats]] = []  # the parts of the date that `time_format` gave
        self._afternoons: list[Mask] = []
        self._first_offset: float | None = None
        self._shifts: set[float] = set()  # the seconds that move each offset from UTC to the first row's
        self._last_shift = 0.0

    def add(self, block: Block) -> None:
        for part, column in self._clock.parts.items():
            self._parts[part].add(block.cells[column], block.lines)
        if self._clock.texts:
            cells = block.cells[self._clock.texts[0]]
            for column in self._clock.texts[1:]:
                cells = [f"{left} {right}" for left, right in zip(cells, block.cells[column], strict=True)]
            if self._time_format:
                self._add_formatted(cells, block.lines, self._time_format)
            else:
                self._add_texts(cells, block.lines)
        if self._clock.am_pm is not None:
            self._add_am_pm(block.cells[self._clock.am_pm], block.lines)

    def _add_formatted(self, cells: list[str], lines: Ints, time_format: str) -> None:
        if not self._times and has_offset(time_format):
            self._first_offset = utc_offset(cells[0], time_format)
        parsed = parse_stamps(cells, time_format, self._first_offset or 0.0)
        if len(misfits := np.flatnonzero(np.isnan(parsed.seconds))):
            raise InputError(
                f"on line {lines[misfits[0]]}, {quote(cells[misfits[0]])} does not fit {time_format!r}. "
                f"Fix it, or check {option('time_format')} and {option('time_column')}. {ENGLISH_WORDS}"
            )
        if self._first_offset is not None:
            self._last_shift = self._first_offset - utc_offset(cells[-1], time_format)
        self._calendars.append(parsed.calendar)
        self._times.append(parsed.seconds)

    def _add_am_pm(self, cells: list[str], lines: Ints) -> None:
        mornings = {cell for cell in set(cells) if MORNING.fullmatch(plain(cell))}
        afternoons = {cell for cell in set(cells) if AFTERNOON.fullmatch(plain(cell))}
        require_rows(np.isin(cells, [*mornings, *afternoons]), lines, "neither AM nor PM")
        self._afternoons.append(np.array([cell in afternoons for cell in cells]))

    def _add_texts(self, cells: list[str], lines: Ints) -> None:
        times: dict[str, int] = {}
        date_codes, time_codes = [], []
        prefix, cut, code = "\n", 0, 0
        for cell in cells:
            if cell.startswith(prefix):
                time = cell[cut:]
            else:
                day, time = split_stamp(plain(cell))
                code, cut = self._dates.setdefault(day, len(self._dates)), len(day)
                prefix = cell[: cut + 1] if day and time and cell.startswith(day) else "\n"
            date_codes.append(code)
            time_codes.append(times.setdefault(time, len(times)))

        seconds: list[float] = []
        for index, time in enumerate(times):
            parsed = parse_time(plain(time))
            if parsed and not seconds and not self._times:
                self._first_offset = parsed[1]
            if not parsed or (parsed[1] is None) != (self._first_offset is None):
                row = time_codes.index(index)
                fault = (
                    "has an offset from UTC where others have none, or the reverse" if parsed else "is no time stamp"
                )
                raise InputError(f"on line {lines[row]}, {quote(cells[row])} {fault}. {_OTHERWISE}.")
            shift = (self._first_offset or 0.0) - (parsed[1] or 0.0)
            self._shifts.add(shift)
            if index == time_codes[-1]:
                self._last_shift = shift
            if len(self._shifts) > _MAX_OFFSETS:
                row = time_codes.index(index)
                raise InputError(
                    f"on line {lines[row]}, {quote(cells[row])} seems to end in yet another offset from UTC. "
                    f"If it is a range of times, describe its start in {option('time_format')} and end that with *, "
                    "as in '%Y-%m-%d %H:%M*'."
                )
            seconds.append(parsed[0] + shift)
        self._date_codes.append(np.array(date_codes))
        self._times.append(np.array(seconds)[time_codes])

    def _joined_parts(self, lines: Ints) -> dict[Part, Floats]:
        parts = {part: column.finish([]) for part, column in self._parts.items()}
        for part, values in parts.items():
            require_rows(np.isfinite(values) & (values >= 0), lines, f"no valid {part}")
        if self._calendars:
            for name in self._calendars[0]:
                parts[cast(Part, name)] = np.concatenate([calendar[name] for calendar in self._calendars])
        return parts

    def _times_of_day(self, parts: dict[Part, Floats], lines: Ints) -> Floats:
        seconds = parts["time"] * self._time_unit if self._time_unit else _time_from_parts(parts, self._digits, lines)
        if self._times:
            seconds += np.concatenate(self._times)
        if self._afternoons:
            seconds = _to_24_hours(seconds, np.concatenate(self._afternoons))
        return seconds

    def finish(self, lines: Ints, notes: list[str]) -> Stamps:
        parts = self._joined_parts(lines)
        seconds = self._times_of_day(parts, lines)
        if "day" in parts or "yearday" in parts:
            days = _days_from_parts(parts, lines)
        elif any(self._dates):
            days = self._days(lines, has_times=bool(np.ptp(seconds)), notes=notes)
        else:
            return _without_dates(seconds, lines, notes)
        _check_24_hour_clock(days, seconds, lines)
        if "hour" in parts or "time" in parts:
            seconds = _fold_25_hour_days(days, seconds)
        if self._last_shift and runs_backwards(days * DAY + seconds):
            seconds -= self._last_shift  # The last row is the earliest, so its offset sets the clock.
        if len(self._shifts) > 1:
            notes.append(Remark("The offset from UTC changes; times of day follow the earliest row's."))
        return dated_stamps(days, seconds, lines, "wall" if self._first_offset is None else "fixed")

    def _days(self, lines: Ints, has_times: bool, notes: list[str]) -> Floats:
        """Read the dates in the one order that makes them all valid, or else that makes days follow on."""
        codes, texts = np.concatenate(self._date_codes), list(self._dates)

        def locate(index: int) -> str:
            return f"line {lines[np.argmax(codes == index)]} has the date {quote(texts[index])}"

        readings: dict[tuple[int, ...], str] = {}
        furthest = 0
        for order in [self._date_order] if self._date_order else DATE_ORDERS:
            parsed = [parse_date(text, order) if text else None for text in texts]
            if None in parsed:
                furthest = max(furthest, parsed.index(None))
            else:
                readings.setdefault(tuple(day or 0 for day in parsed), order)
        if not readings:
            order = f"the order {self._date_order}" if self._date_order else "any order that fits the others"
            raise InputError(
                f"{locate(furthest)}, which is not valid in {order}. Fix it, or check {option('date_order')}. "
                f"For a rare spelling, set {option('time_format')}."
            )

        ranked = sorted(readings, key=lambda days: -_consecutive_days(days))
        best = ranked[0]
        if any(not np.array_equal(np.diff(days), np.diff(best)) for days in ranked):
            clear = _consecutive_days(best) >= (len(best) - 1) / 2 and _consecutive_days(best) > _consecutive_days(
                ranked[1]
            )
            if not clear or (not has_times and len(best) <= 12) or (not has_times and _is_monthly(ranked[1])):
                differing = next(i for i, day in enumerate(best) if day != ranked[1][i])
                choices = " or ".join(sorted(readings.values()))
                raise InputError(
                    f"{locate(differing)}, whose order is unclear. Set {option('date_order')} to {choices}."
                )
            notes.append(
                f"Dates were read as {readings[best]}, so that days follow on; {option('date_order')} overrides."
            )
        return np.array(best, dtype=np.float64)[codes]


def _consecutive_days(days: tuple[int, ...]) -> int:
    return int(np.sum(np.abs(np.diff(days)) == 1))


def _is_monthly(days: tuple[int, ...]) -> bool:
    return bool(np.isin(np.diff(days), (28, 29, 30, 31)).all())


def require_rows(valid: Mask, lines: Ints, fault: str) -> None:
    if not valid.all():
        raise InputError(f"line {lines[np.argmin(valid)]} has {fault}. Fix it, or check {option('time_column')}.")


def _to_24_hours(seconds: Floats, afternoons: Mask) -> Floats:
    """Apply AM and PM, unless the hours show that the clock already has 24 of them."""
    one_label = afternoons.all() or not afternoons.any()
    if seconds.max() >= 13 * HOUR or (one_label and seconds.min() < HOUR):
        return seconds
    return np.asarray(seconds % (DAY / 2) + DAY / 2 * afternoons)


def _without_dates(seconds: Floats, lines: Ints, notes: list[str]) -> Stamps:
    """Times of day alone. A day passes wherever they wrap around, whichever row comes first."""
    gaps = np.diff(seconds, prepend=seconds[0])
    if runs_backwards(seconds):
        days = -np.cumsum(gaps > DAY / 2, dtype=np.float64)
    else:
        days = np.cumsum(gaps < -DAY / 2, dtype=np.float64)
    note = "The stamps have no date, so a day passes whenever the time falls by over 12 hours."
    notes.append(note if days.any() else Remark(note))
    return Stamps((days - days.min()) * DAY + seconds, lines, "elapsed")


def _check_24_hour_clock(days: Floats, seconds: Floats, lines: Ints) -> None:
    """Refuse a 12-hour clock whose AM and PM were not found, since sorting would put its afternoons at night."""
    hours = seconds // HOUR
    if hours.min() < 1 or hours.max() != 12:
        return
    changes = np.abs(np.diff(hours))
    wraps = (changes >= 9) & (np.diff(days) == 0)
    is_in_order = np.mean(changes <= 3) > 0.75  # Shuffled rows of a morning would seem to wrap too.
    if wraps.any() and is_in_order:
        raise InputError(
            f"the hours run from 1 to 12 and begin again on line {lines[np.argmax(wraps) + 1]}, as on a 12-hour clock, "
            "but no AM or PM was found. Write the hours from 0 to 23 or, if a column marks the half of the day, "
            f"include it in {option('time_column')} and {option('time_format')}, as in '%m/%d/%Y %I:%M %p'."
        )


def _fold_25_hour_days(days: Floats, seconds: Floats) -> Floats:
    """Renumber a day of 25 numbered hours as the wall clock does, which shows the second of them twice.

    Hours or shorter periods may be numbered from 0 or from 1. From 0, an hour 24 may also be the next midnight,
    so it makes the day long only if that midnight has a row of its own.
    """
    times = np.unique(seconds)
    first, step = times[0], np.diff(times).min(initial=DAY)
    if step > HOUR or times[-1] != first + DAY + HOUR - step:
        return seconds
    long_days = np.unique(days[seconds == times[-1]])
    if first == 0:
        long_days = long_days[np.isin(long_days + 1, days[seconds == 0])]
    if np.any(np.diff(long_days) * DAY < MOST_OF_A_YEAR):
        return seconds  # The clocks go back only once a year.
    is_late = np.isin(days, long_days) & (seconds >= first + 2 * HOUR)
    return np.where(is_late, seconds - HOUR, seconds)


def _time_digits(layout: Layout, clock: Clock) -> int:
    """4 or 6 if the time of day is surely spelled as hhmm or hhmmss, by its padding or its name. Otherwise 0."""
    column = clock.parts.get("hour", clock.parts.get("time"))
    if column is None:
        return 0
    cells = layout.cells(column)
    for digits in (4, 6):
        if cells and all(re.fullmatch(r"\d" * digits, cell) for cell in cells):
            return digits
    return 4 if re.search("hhmm|hourminute|hrmi?n", fold(layout.name(column))) else 0


def _time_from_parts(parts: dict[Part, Floats], digits: int, lines: Ints) -> Floats:
    zeros = np.zeros(len(lines))
    hour, minute, second = (
        parts.get("hour", parts.get("time", zeros)),
        parts.get("minute", zeros),
        parts.get("second", zeros),
    )
    if "time" in parts and 0 < hour.max() < 1:
        return np.rint(hour * DAY)
    if "minute" not in parts and (digits or hour.max() >= 100):  # The number spells the minutes too, as 1230 does.
        if digits == 6 or hour.max() > 2400:
            hour, second = np.divmod(hour, 100)
        hour, minute = np.divmod(hour, 100)
        valid = (hour <= 24) & (minute < 60) & (second <= 60)
    else:
        last_hour = 25 if hour.min() >= 1 else 24  # A day has a 25th hour when the clocks go back.
        valid = (hour <= last_hour) & (minute <= 60) & (second <= 60)
    if not valid.all():
        raise InputError(
            f"line {lines[np.argmin(valid)]} has no valid time of day. Fix it, or check {option('time_column')}. "
            f"If the column counts from midnight, set {option('time_unit')} to its unit, such as s or min."
        )
    return hour * HOUR + minute * 60 + second


def _days_from_parts(parts: dict[Part, Floats], lines: Ints) -> Floats:
    day = parts.get("day", parts.get("yearday", np.empty(0)))
    month = parts.get("month", np.ones(len(day)))
    if "year" in parts:
        year = np.where(parts["year"] < 100, parts["year"] + 2000, parts["year"])
    else:
        year = np.cumsum(np.diff(31 * month + day, prepend=0) < -MOST_OF_A_YEAR / DAY).astype(np.float64)
        leap_days = ((month == 2) & (day == 29)) | (day >= 366)
        year += 2000 - year[np.argmax(leap_days)] if leap_days.any() else 2001
    require_rows((year < 3000) & (month >= 1) & (month <= 12) & (day >= 1), lines, "no valid date")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.float64)
    following = (months + (1 if "day" in parts else 12)).astype("datetime64[D]").astype(np.float64)
    require_rows(first + day - 1 < following, lines, "no valid date")
    return np.asarray(first + day - 1)
