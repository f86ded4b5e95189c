"""Turning a clock's cells into seconds."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..errors import InputError
from ._body import Block
from ._clock import Clock, Part
from ._layout import Layout
from ._numbers import NumberColumn
from ._options import Options
from ._spellings import DATE_ORDERS, parse_date, parse_time, plain, split_stamp, words
from ._types import DAY, HOUR, MOST_OF_A_YEAR, Floats, Ints, Mask
from ._wording import Remark, option, quote

_ELAPSED_UNITS = {
    r"ms|msec|millis|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": HOUR,
    r"d|days?": DAY,
}
_UNIX_TIMES = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (20_000, 70_000)  # 1954 to 2091
_SPREADSHEET_DAYS_TO_1970 = 25569
_OTHERWISE = f"or set {option('time_column')} to the right column, or to 'none' with {option('step')}"


@dataclass(frozen=True)
class Stamps:
    """Each row's time in seconds, and its line.

    A "wall" clock has dates and may change for summer, a "fixed" one has dates and never does,
    and an "elapsed" one has no dates.
    """

    seconds: Floats
    lines: Ints
    clock: Literal["wall", "fixed", "elapsed"]


class StampColumns:
    """Collects a clock's columns block by block. Each distinct date and time of day is parsed once."""

    def __init__(self, layout: Layout, clock: Clock, options: Options) -> None:
        self._layout, self._clock, self._date_order = layout, clock, options.date_order
        self._step = options.step
        self._parts = {part: NumberColumn(layout, column, options.decimal) for part, column in clock.parts.items()}
        self._dates: dict[str, int] = {}
        self._date_codes: list[Ints] = []
        self._times: list[Floats] = []
        self._lines: list[Ints] = []
        self._first_offset: float | None = None
        self._offset_changes = False

    def add(self, block: Block) -> None:
        for part, column in self._clock.parts.items():
            self._parts[part].add(block.cells[column], block.lines)
        if self._clock.texts:
            cells = block.cells[self._clock.texts[0]]
            for column in self._clock.texts[1:]:
                cells = [f"{left} {right}" for left, right in zip(cells, block.cells[column], strict=True)]
            self._add_texts(cells, block.lines)
        self._lines.append(block.lines)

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
            if parsed and not seconds and not self._lines:
                self._first_offset = parsed[1]
            if not parsed or (parsed[1] is None) != (self._first_offset is None):
                row = time_codes.index(index)
                fault = (
                    "has an offset from UTC where others have none, or the reverse" if parsed else "is no time stamp"
                )
                raise InputError(f"on line {lines[row]}, {quote(cells[row])} {fault}. Fix it, {_OTHERWISE}.")
            shift = (self._first_offset or 0.0) - (parsed[1] or 0.0)
            self._offset_changes |= shift != 0
            seconds.append(parsed[0] + shift)
        self._date_codes.append(np.array(date_codes))
        self._times.append(np.array(seconds)[time_codes])

    def lines(self) -> Ints:
        return np.concatenate(self._lines)

    def finish(self, notes: list[str]) -> Stamps | None:
        """None if the clock counts in an unknown unit, which `step` then replaces."""
        lines = self.lines()
        parts = {part: column.finish([]) for part, column in self._parts.items()}
        for part, values in parts.items():
            _require(np.isfinite(values) & (values >= 0), lines, f"no valid {part.replace('count', 'time')}")
        if "count" in parts:
            return _from_count(parts["count"], self._layout, self._clock.parts["count"], lines, self._step, notes)
        seconds = _time_from_parts(parts, lines)
        if self._times:
            seconds += np.concatenate(self._times)
        if "day" in parts or "yearday" in parts:
            days = _days_from_parts(parts, lines)
        elif any(self._dates):
            days = self._days(lines, has_times=bool(np.ptp(seconds)), notes=notes)
        else:
            days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2, dtype=np.float64)
            note = "The stamps have no date, so a day passes whenever the time falls by over 12 hours."
            notes.append(note if days.any() else Remark(note))
            return Stamps(days * DAY + seconds, lines, "elapsed")
        if self._offset_changes:
            notes.append(Remark("The offset from UTC changes; times of day follow the first row's."))
        return Stamps(days * DAY + seconds, lines, "wall" if self._first_offset is None else "fixed")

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
                f"{locate(furthest)}, which is not valid in {order}. Fix it, or check {option('date_order')}."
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


def _require(valid: Mask, lines: Ints, fault: str) -> None:
    if not valid.all():
        raise InputError(f"line {lines[np.argmin(valid)]} has {fault}. Fix it, {_OTHERWISE}.")


def _time_from_parts(parts: dict[Part, Floats], lines: Ints) -> Floats:
    zeros = np.zeros(len(lines))
    hour, minute, second = (
        parts.get("hour", parts.get("time", zeros)),
        parts.get("minute", zeros),
        parts.get("second", zeros),
    )
    if "time" in parts and 0 < hour.max() < 1:
        return np.rint(hour * DAY)
    if "minute" not in parts and hour.max() > 24:
        if hour.max() > 2400:
            hour, second = np.divmod(hour, 100)
        hour, minute = np.divmod(hour, 100)
        _require(minute < 60, lines, "no valid time of day")
    _require((hour <= 24) & (minute <= 60) & (second <= 60), lines, "no valid time of day")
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
    _require((year < 3000) & (month >= 1) & (month <= 12) & (day >= 1), lines, "no valid date")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.float64)
    following = (months + (1 if "day" in parts else 12)).astype("datetime64[D]").astype(np.float64)
    _require(first + day - 1 < following, lines, "no valid date")
    return np.asarray(first + day - 1)


def _from_count(
    counts: Floats, layout: Layout, column: int, lines: Ints, step: float | None, notes: list[str]
) -> Stamps | None:
    name, first = layout.name(column), counts[0]
    for per_second in (1, 1e3, 1e6, 1e9):
        is_unix = (_UNIX_TIMES[0] < counts / per_second) & (counts / per_second < _UNIX_TIMES[1])
        if is_unix.any() and np.abs(np.diff(counts)).max(initial=0) / per_second > _UNIX_TIMES[0] / 2:
            _require(is_unix, lines, "a time that is no Unix time like the others', as from a clock not yet set")
        if is_unix[0]:
            notes.append(Remark(f"{name!r} was read as Unix time, so times of day are in UTC."))
            return Stamps(counts / per_second, lines, "fixed")
    for pattern, length in _ELAPSED_UNITS.items():
        if any(re.fullmatch(pattern, word) for word in words(" ".join(layout.header(column)))):
            notes.append(Remark(f"{name!r} was read as time since midnight, in units of {length:g} s."))
            return Stamps(counts * length, lines, "elapsed")
    gaps = np.abs(np.diff(counts))
    in_days = (counts % 1).any() or re.search("(?i)dat", name)
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and in_days and len(gaps) and np.median(gaps) <= 1:
        notes.append(Remark(f"{name!r} was read as a spreadsheet's count of days."))
        return Stamps(np.rint((counts - _SPREADSHEET_DAYS_TO_1970) * DAY), lines, "wall")
    if step is None:
        raise InputError(
            f"line {lines[0]} has the time {first:g} in {name!r}, in no known unit. "
            f"Set {option('step')} to the seconds between rows, or name the unit, as 'time (s)'."
        )
    notes.append(f"{name!r} has no known unit and was ignored.")
    return None
