"""Clocks that count: Unix time, a spreadsheet's days, or the time since a start."""

import re
from decimal import Decimal

import numpy as np

from ..errors import InputError
from ._body import Block
from ._layout import Layout
from ._numbers import NumberColumn
from ._options import Options
from ._spellings import numbers_in, plain, words
from ._stamps import Stamps, dated_stamps, require_rows
from ._types import DAY, HOUR, Floats, Ints, Mask
from ._wording import Remark, option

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
_UNIX_TIMES = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (20_000, 70_000)  # 1954 to 2091
_SPREADSHEET_DAYS_TO_1970 = 25569
_SINCE_A_START = re.compile(r"(?i)up.?time|run.?time|elapsed|monotonic|boot|(?<![a-z])(?:tick|cycle|count)")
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


def stated_time_unit(layout: Layout, column: int) -> float | None:
    """The seconds in the one unit that a header names, as "time (ms)", "t_us" and "timestampNs" do."""
    header = " ".join(layout.header(column))
    header = re.sub(r"\bUS[/ ]\w+", "", header)  # a time zone, such as US/Eastern
    header = re.sub(r"(?i)(?<![a-z])(?:of|since)[ _](?:the )?day(?![a-z])", "", header)  # as in "seconds of day"
    header = re.sub(r"(?i)(time(?:stamp)?)(?=[mun]s\b)", r"\1 ", header)
    names = words(header)
    units = set()
    for before, word in zip(["", *names], names, strict=False):
        if seconds := _seconds_in(word):
            if re.fullmatch(r"x?\d+", before) and not re.search(rf"[_ ]{before}\s*[(\[]", header):
                return None  # a multiple, as in "time (10 ms)"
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
                self._origin = Decimal(sample[0].replace(",", "."))

    def add(self, block: Block) -> None:
        cells = block.cells[self._column]
        if not self._origin:
            self._numbers.add(cells, block.lines)
            return
        exact = [
            Decimal(cell.replace(",", ".") if _LONG_COUNT.fullmatch(cell) else "NaN") for cell in map(plain, cells)
        ]
        self._differences.append(np.array([float(count - self._origin) for count in exact]))

    def finish(self, lines: Ints, notes: list[str]) -> Stamps | None:
        """None if the unit is unknown, in which case `step` replaces the clock."""
        counts = np.concatenate(self._differences) if self._origin else self._numbers.finish([])
        require_rows(np.isfinite(counts), lines, "no valid time")
        whole_counts = counts + float(self._origin)
        unit = self._unit(whole_counts, lines)
        if unit is None:
            return self._without_unit(whole_counts, lines, notes)
        origin_days, origin_seconds = divmod(self._origin * Decimal(str(unit)), Decimal(DAY))
        seconds = _to_seconds(counts, unit) + float(origin_seconds)
        if _is_unix(whole_counts[:1] * unit).all():
            notes.append(Remark(f"{self._name!r} was read as Unix time, so times of day are in UTC."))
            return dated_stamps(np.full(len(lines), float(origin_days)), seconds, lines, "fixed")
        notes.append(Remark(f"{self._name!r} was read as time since midnight, in units of {unit:g} s."))
        # An oscilloscope counts from its trigger, so its first times are negative.
        return Stamps(seconds - min(seconds.min(), 0.0), lines, "elapsed")

    def _unit(self, counts: Floats, lines: Ints) -> float | None:
        """The seconds in one count. The size of the counts decides only if neither the user nor the header does."""
        stated = self._options.time_unit or stated_time_unit(self._layout, self._column)
        if not stated and _SINCE_A_START.search(self._name):
            return None
        for unit in [stated] if stated else _UNIX_UNITS:
            is_unix = _is_unix(counts * unit)
            if is_unix.any() and np.abs(np.diff(counts)).max(initial=0) * unit > _UNIX_TIMES[0] / 2:
                require_rows(
                    is_unix, lines, "a time that is no Unix time like the others', as from a clock not yet set"
                )
            if is_unix[0]:
                return unit
        if stated and not self._options.time_unit and counts[0] * stated > _UNIX_TIMES[1]:
            for name, unit in zip(("s", "ms", "us", "ns"), _UNIX_UNITS, strict=True):
                if _is_unix(counts[:1] * unit).all():
                    raise InputError(
                        f"line {lines[0]} has the time {counts[0]:.0f}, which is centuries in the unit that "
                        f"{self._name!r} states. If it is Unix time, set {option('time_unit')} to '{name}'."
                    )
        return stated

    def _without_unit(self, counts: Floats, lines: Ints, notes: list[str]) -> Stamps | None:
        gaps = np.abs(np.diff(counts))
        in_days = (counts % 1).any() or re.search("(?i)dat", self._name)
        is_date = _SPREADSHEET_DAYS[0] < counts[0] < _SPREADSHEET_DAYS[1] and not _SINCE_A_START.search(self._name)
        if is_date and in_days and len(gaps) and np.median(gaps) <= 1:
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
    return (_UNIX_TIMES[0] < seconds) & (seconds < _UNIX_TIMES[1])


def _to_seconds(counts: Floats, unit: float) -> Floats:
    """Dividing by 1,000 keeps whole seconds exact, whereas multiplying by 0.001 does not."""
    per_second = round(1 / unit)
    return counts / per_second if np.isclose(per_second * unit, 1, rtol=1e-12, atol=0) else counts * unit
