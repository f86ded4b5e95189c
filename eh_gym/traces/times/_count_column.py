"""Clocks that count: Unix time, a spreadsheet's days, or the time since a start."""

import re
from decimal import Decimal
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ..common._messages import Remark, option
from ..common._types import DAY, HOUR, Floats, Ints, Mask
from ..notation._cells import numbers_in, plain, words
from ..options import Options
from ..tables._body import Block
from ..tables._find_layout import Layout
from ..tables._numbers import NumberColumn
from ._stamp_columns import Stamps, dated_stamps, require_rows

_TIME_UNITS = {
    r"ns|nsecs?|nanos|nanoseconds?": 1e-9,
    r"[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?": 1e-6,
    r"ms|msecs?|millis|millisecs?|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": HOUR,
    r"d|days?": DAY,
}
_UNIX_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
_FIRST_UNIX_TIME, _LAST_UNIX_TIME = 6e8, 4e9  # 1989 and 2096
_SPREADSHEET_DAYS = (20_000, 70_000)  # 1954 to 2091
_SPREADSHEET_DAYS_TO_1970 = 25569
_SINCE_A_START = re.compile(r"(?i)up.?time|run.?time|elapsed|monotonic|boot|(?<![a-z])tick|(?:cycle|count|counter)s?$")
_US_TIME_ZONE = re.compile(r"(?i)(?<![a-z])us[-/_ ]?(?:east|west|central|mountain|pacific|alaska|arizona|hawaii)")
_LONG_COUNT = re.compile(r"\d{10,20}(?:[.,]\d+)?|\d[.,]\d{9,20}[eE]\+?\d\d?")
_FLOAT_SAFE_SHARE = 1e-11  # A step that is a smaller share of the count loses digits in a float.


def check_time_unit(text: str | None) -> float | None:
    """The seconds in a unit such as "ms" or "30 min"."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d+(?:\.\d+)?(?:e-?\d{1,2})?)?\s*(\w+)", plain(str(text)).lower())
    seconds = float(match[1] or 1) * (_seconds_in(match[2]) or 0.0) if match else 0.0
    if not 0 < seconds < np.inf:
        raise InputError(
            f"{option('time_unit')} must be ns, us, ms, s, min, h or d, or a multiple such as '10 ms', not {text!r}"
        )
    return seconds


def _seconds_in(word: str) -> float | None:
    return next((seconds for pattern, seconds in _TIME_UNITS.items() if re.fullmatch(pattern, word)), None)


def _unit_in_header(layout: Layout, column: int) -> float | None:
    """The seconds in the one unit that a header names, as "time (ms)", "t_us" and "timestampNs" do."""
    header = " ".join(layout.header(column))
    header = _US_TIME_ZONE.sub("", header)
    header = re.sub(r"(?i)(?<![a-z])(?:of|since)[ _](?:the )?day(?![a-z])", "", header)  # as in "seconds of day"
    header = re.sub(r"(?i)(time(?:stamp)?)(?=[mun]s\b)", r"\1 ", header)  # "TimeUS" is two words.
    units = set()
    for before, word in pairwise(["", *words(header)]):
        seconds = _seconds_in(word)
        if seconds is None:
            continue
        numbers_the_column = re.search(rf"[_ ]{before}\s*[(\[]", header)  # as in "time 2 (ms)"
        if re.fullmatch(r"x?\d+", before) and not numbers_the_column:
            return None  # The unit is a multiple, as in "time (10 ms)".
        units.add(seconds)
    return units.pop() if len(units) == 1 else None


class CountColumn:
    """Collects a column of counts block by block.

    A float cannot tell neighbouring microseconds of Unix time apart. Such counts are kept as exact differences
    from the first, which is `_origin`.
    """

    def __init__(self, layout: Layout, column: int, options: Options) -> None:
        self._layout, self._column, self._options = layout, column, options
        self._name = layout.name(column)
        self._numbers = NumberColumn(layout, column, options.decimal)
        self._differences: list[Floats] = []
        self._origin = Decimal(0)
        sample = layout.cells(column)
        if len(sample) > 1 and all(map(_LONG_COUNT.fullmatch, sample)):
            counts = numbers_in(sample)
            if np.median(np.abs(np.diff(counts))) < _FLOAT_SAFE_SHARE * counts[0]:
                self._origin = _exact_count(sample[0])

    def add(self, block: Block) -> None:
        cells = block.cells[self._column]
        if not self._origin:
            self._numbers.add(cells, block.lines)
            return
        self._differences.append(np.array([float(_exact_count(cell) - self._origin) for cell in cells]))

    def finish(self, lines: Ints, notes: list[str]) -> Stamps | None:
        """None if the unit is unknown, in which case `step` replaces the clock."""
        counts = np.concatenate(self._differences) if self._origin else self._numbers.finish([])
        require_rows(np.isfinite(counts), lines, "no valid time")
        whole_counts = counts + float(self._origin)
        unit = self._unit(whole_counts, notes)
        if unit is None:
            return self._without_unit(whole_counts, lines, notes)
        _check_clock_was_set(whole_counts * unit, lines)
        origin_days, origin_seconds = divmod(self._origin * Decimal(str(unit)), Decimal(DAY))
        seconds = _to_seconds(counts, unit) + float(origin_seconds)
        if _is_unix(whole_counts * unit)[0]:
            notes.append(Remark(f"{self._name!r} was read as Unix time, so times of day are in UTC."))
            return dated_stamps(np.full(len(lines), float(origin_days)), seconds, lines, "fixed")
        notes.append(Remark(f"{self._name!r} was read as time since midnight, in units of {unit:g} s."))
        # An oscilloscope counts from its trigger, so its first times are negative.
        return Stamps(seconds - min(seconds.min(), 0.0), lines, "elapsed")

    def _unit(self, counts: Floats, notes: list[str]) -> float | None:
        """The seconds in one count. The size of the counts decides only if neither the user nor the header does."""
        if self._options.time_unit:
            return self._options.time_unit
        stated = _unit_in_header(self._layout, self._column)
        unix_unit = None if _SINCE_A_START.search(self._name) else _unix_unit(counts)
        if not stated or not unix_unit:
            return stated or unix_unit
        if counts[0] * stated < _LAST_UNIX_TIME:
            return stated
        # In the stated unit, the counts would be centuries. A name such as "hour_start" means no unit at all.
        if stated <= 1:
            notes.append(
                f"The counts in {self._name!r} are too large for the unit that it states, and were read as Unix time "
                f"in units of {unix_unit:g} s. Set {option('time_unit')} to confirm or change that."
            )
        return unix_unit

    def _is_spreadsheet_date(self, counts: Floats) -> bool:
        first, last = _SPREADSHEET_DAYS
        if len(counts) < 2 or not first < counts[0] < last or _SINCE_A_START.search(self._name):
            return False
        has_fractions = (counts % 1).any()
        is_daily_or_faster = np.median(np.abs(np.diff(counts))) <= 1
        return bool(is_daily_or_faster and (has_fractions or "dat" in self._name.lower()))

    def _without_unit(self, counts: Floats, lines: Ints, notes: list[str]) -> Stamps | None:
        if self._is_spreadsheet_date(counts):
            notes.append(Remark(f"{self._name!r} was read as a spreadsheet's count of days."))
            return Stamps(np.rint((counts - _SPREADSHEET_DAYS_TO_1970) * DAY), lines, "wall")
        if self._options.step is None:
            raise InputError(
                f"line {lines[0]} has the time {counts[0]:.15g} in {self._name!r}, in no known unit. Set "
                f"{option('time_unit')}, such as s, ms or us, or {option('time_format')} if the digits spell a date. "
                f"If it only numbers the rows, set {option('step')} to the seconds between them."
            )
        notes.append(f"{self._name!r} has no known unit and was ignored; {option('time_unit')} gives it one.")
        return None


def _is_unix(seconds: Floats) -> Mask:
    return (seconds > _FIRST_UNIX_TIME) & (seconds < _LAST_UNIX_TIME)


def _unix_unit(counts: Floats) -> float | None:
    """The unit in which the counts would be Unix time. A clock that was set late leaps there from small counts."""
    for unit in _UNIX_UNITS:
        is_unix = _is_unix(counts * unit)
        if is_unix[0] or (is_unix.any() and _leaps_by_years(counts * unit)):
            return unit
    return None


def _leaps_by_years(seconds: Floats) -> bool:
    return bool(np.abs(np.diff(seconds)).max(initial=0) > _FIRST_UNIX_TIME / 2)


def _check_clock_was_set(seconds: Floats, lines: Ints) -> None:
    """Refuse small counts among Unix times, which a logger writes until it learns the time."""
    is_unix = _is_unix(seconds)
    if is_unix.any() and _leaps_by_years(seconds):
        require_rows(is_unix, lines, "a time that is no Unix time like the others', as from a clock not yet set")


def _exact_count(cell: str) -> Decimal:
    cell = plain(cell)
    return Decimal(cell.replace(",", ".") if _LONG_COUNT.fullmatch(cell) else "NaN")


def _to_seconds(counts: Floats, unit: float) -> Floats:
    """Dividing by 1,000 keeps whole seconds exact, whereas multiplying by 0.001 does not."""
    per_second = round(1 / unit)
    return counts / per_second if np.isclose(per_second * unit, 1, rtol=1e-12, atol=0) else counts * unit
