"""Clocks that are one column of counts: Unix time, a spreadsheet's days, or the time since a start.

The difficulty is the unit. It comes from the option `time_unit`, or else from the header, or else from the size of the
counts, which shows whether they are Unix time in seconds, milliseconds, microseconds or nanoseconds.
"""

import re
from decimal import Decimal
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ..common import DAY, HOUR, MINUTE, Floats, Ints, Mask, Remark, option
from ..notation import numbers_in, plain, words
from ..options import Options
from ..tables import Block, Layout, NumberColumn
from ._stamps import Stamps, dated_stamps, require_valid_rows

# The seconds in each unit, by a pattern of its spellings.
_TIME_UNITS = {
    r"ns|nsecs?|nanos|nanoseconds?": 1e-9,
    r"[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?": 1e-6,
    r"ms|msecs?|millis|millisecs?|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": MINUTE,
    r"h|hrs?|hours?": HOUR,
    r"d|days?": DAY,
}
_UNIX_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # the seconds in each unit in which Unix time is written
# Counts may be Unix time from 1989 to 2096, and a spreadsheet's days from 1954 to 2091.
_FIRST_UNIX_TIME = 6e8
_LAST_UNIX_TIME = 4e9
_FIRST_SPREADSHEET_DAY = 20_000
_LAST_SPREADSHEET_DAY = 70_000
_SPREADSHEET_DAY_OF_1970 = 25569
# The name of a count from a start, which is no date however large it is.
_SINCE_A_START = re.compile(r"(?i)up.?time|run.?time|elapsed|monotonic|boot|(?<![a-z])tick|(?:cycle|count|counter)s?$")
# Phrases in a header that seem to name a unit but do not: "US/Eastern", and the "of day" in "seconds of day".
_US_TIME_ZONE = re.compile(r"(?i)(?<![a-z])us[-/_ ]?(?:east|west|central|mountain|pacific|alaska|arizona|hawaii)")
_OF_THE_DAY = re.compile(r"(?i)(?<![a-z])(?:of|since)[ _](?:the )?day(?![a-z])")
_LONG_COUNT = re.compile(r"\d{10,20}(?:[.,]\d+)?|\d[.,]\d{9,20}[eE]\+?\d\d?")  # a number of ten digits or more
_FLOAT_SAFE_SHARE = 1e-11  # A step that is a smaller share of the count loses digits in a float.


def check_time_unit(text: str | None) -> float | None:
    """The seconds in the user's `time_unit`, such as "ms" or "30 min"."""
    if text is None:
        return None
    match = re.fullmatch(r"(?P<multiple>\d+(?:\.\d+)?(?:e-?\d{1,2})?)?\s*(?P<unit>\w+)", plain(str(text)).lower())
    unit = _seconds_in(match["unit"]) if match else None
    if match and unit:
        seconds = float(match["multiple"] or 1) * unit
        if 0 < seconds < np.inf:
            return seconds
    raise InputError(
        f"{option('time_unit')} must be ns, us, ms, s, min, h or d, or a multiple such as '10 ms', not {text!r}"
    )


class CountColumn:
    """Collects a column of counts block by block with `add`, and returns the stamps from `finish`.

    A float cannot tell neighbouring microseconds of Unix time apart. Such counts are kept as exact differences from
    the first, which is `_origin`. For all other counts, the origin is 0.
    """

    def __init__(self, layout: Layout, column: int, options: Options) -> None:
        self._layout = layout
        self._column = column
        self._options = options
        self._name = layout.name(column)
        self._origin = _origin_of(layout.cells(column))
        self._differences: list[Floats] = []  # an array for each block, if there is an origin
        self._numbers = NumberColumn(layout, column, options.decimal)  # the counts, if there is none

    def add(self, block: Block) -> None:
        cells = block.cells[self._column]
        if self._origin:
            self._differences.append(np.array([float(_exact_count(cell) - self._origin) for cell in cells]))
        else:
            self._numbers.add(cells, block.line_numbers)

    def finish(self, line_numbers: Ints, notes: list[str]) -> Stamps | None:
        """The stamps, or None if the unit is unknown and the option `step` replaces the clock."""
        since_origin = np.concatenate(self._differences) if self._origin else self._numbers.finish(notes=[])
        require_valid_rows(np.isfinite(since_origin), line_numbers, "no valid time")
        counts = since_origin + float(self._origin)
        unit = self._unit(counts, notes)
        if unit is None:
            return self._stamps_without_unit(counts, line_numbers, notes)

        _check_clock_was_set(counts * unit, line_numbers)
        origin_days, origin_seconds = divmod(self._origin * Decimal(str(unit)), Decimal(DAY))
        seconds = _to_seconds(since_origin, unit) + float(origin_seconds)
        if _could_be_unix_time(counts * unit)[0]:
            notes.append(Remark(f"{self._name!r} was read as Unix time, so times of day are in UTC."))
            return dated_stamps(np.full(len(seconds), float(origin_days)), seconds, line_numbers, "fixed")
        notes.append(Remark(f"{self._name!r} was read as time since midnight, in units of {unit:g} s."))
        # An oscilloscope counts from its trigger, so its first times are negative.
        return Stamps(seconds - min(seconds.min(), 0.0), line_numbers, "elapsed")

    def _unit(self, counts: Floats, notes: list[str]) -> float | None:
        """The seconds in one count, or None if nothing tells."""
        if self._options.time_unit:
            return self._options.time_unit
        stated = _unit_in_header(self._layout, self._column)
        unix_unit = None if _SINCE_A_START.search(self._name) else _unix_unit(counts)
        if stated is None:
            return unix_unit
        if unix_unit is None or counts[0] * stated < _LAST_UNIX_TIME:
            return stated
        # In the stated unit, the counts would be centuries. A unit above a second gets no note, since a name such as
        # "hour_start" was not meant to state one.
        if stated <= 1:
            notes.append(
                f"The counts in {self._name!r} are too large for the unit that it states, and were read as Unix time "
                f"in units of {unix_unit:g} s. Set {option('time_unit')} to confirm or change that."
            )
        return unix_unit

    def _stamps_without_unit(self, counts: Floats, line_numbers: Ints, notes: list[str]) -> Stamps | None:
        if self._could_be_spreadsheet_days(counts):
            notes.append(Remark(f"{self._name!r} was read as a spreadsheet's count of days."))
            return Stamps(np.rint((counts - _SPREADSHEET_DAY_OF_1970) * DAY), line_numbers, "wall")
        if self._options.step is None:
            raise InputError(
                f"line {line_numbers[0]} has the time {counts[0]:.15g} in {self._name!r}, in no known unit. Set "
                f"{option('time_unit')}, such as s, ms or us, or {option('time_format')} if the digits spell a date. "
                f"If it only numbers the rows, set {option('step')} to the seconds between them."
            )
        notes.append(f"{self._name!r} has no known unit and was ignored; {option('time_unit')} gives it one.")
        return None

    def _could_be_spreadsheet_days(self, counts: Floats) -> bool:
        is_in_range = _FIRST_SPREADSHEET_DAY < counts[0] < _LAST_SPREADSHEET_DAY
        if len(counts) < 2 or not is_in_range or _SINCE_A_START.search(self._name):
            return False
        is_daily_or_faster = np.median(np.abs(np.diff(counts))) <= 1
        has_fractions = (counts % 1).any()
        is_named_as_date = "dat" in self._name.lower()  # as in "date" and "Datum"
        return bool(is_daily_or_faster and (has_fractions or is_named_as_date))


def _origin_of(sample: list[str]) -> Decimal:
    """The first count if the counts are too close together for floats, and otherwise 0."""
    if len(sample) > 1 and all(map(_LONG_COUNT.fullmatch, sample)):
        counts = numbers_in(sample)
        if np.median(np.abs(np.diff(counts))) < _FLOAT_SAFE_SHARE * counts[0]:
            return _exact_count(sample[0])
    return Decimal(0)


def _exact_count(cell: str) -> Decimal:
    cell = plain(cell)
    return Decimal(cell.replace(",", ".") if _LONG_COUNT.fullmatch(cell) else "NaN")


def _seconds_in(unit: str) -> float | None:
    return next((seconds for pattern, seconds in _TIME_UNITS.items() if re.fullmatch(pattern, unit)), None)


def _unit_in_header(layout: Layout, column: int) -> float | None:
    """The seconds in the one unit that a header names, as "time (ms)", "t_us" and "timestampNs" do."""
    header = " ".join(layout.header(column))
    header = _OF_THE_DAY.sub("", _US_TIME_ZONE.sub("", header))
    header = re.sub(r"(?i)(time(?:stamp)?)(?=[mun]s\b)", r"\1 ", header)  # "TimeUS" is two words.
    units = set()
    for previous_word, word in pairwise(["", *words(header)]):
        seconds = _seconds_in(word)
        if seconds is None:
            continue
        follows_a_number = re.fullmatch(r"x?\d+", previous_word)
        number_is_in_the_name = re.search(rf"[_ ]{previous_word}\s*[(\[]", header)  # as in "time 2 (ms)"
        if follows_a_number and not number_is_in_the_name:
            return None  # The unit is a multiple, as in "time (10 ms)", which the user must confirm.
        units.add(seconds)
    return units.pop() if len(units) == 1 else None


def _could_be_unix_time(seconds: Floats) -> Mask:
    return (seconds > _FIRST_UNIX_TIME) & (seconds < _LAST_UNIX_TIME)


def _jumps_by_years(seconds: Floats) -> bool:
    return bool(np.abs(np.diff(seconds)).max(initial=0) > _FIRST_UNIX_TIME / 2)


def _unix_unit(counts: Floats) -> float | None:
    """The unit in which the counts would be Unix time. A clock that was set late jumps there from small counts."""
    for unit in _UNIX_UNITS:
        is_unix_time = _could_be_unix_time(counts * unit)
        if is_unix_time[0] or (is_unix_time.any() and _jumps_by_years(counts * unit)):
            return unit
    return None


def _check_clock_was_set(seconds: Floats, line_numbers: Ints) -> None:
    """Refuse small counts among Unix times, which a logger writes until it learns the time."""
    is_unix_time = _could_be_unix_time(seconds)
    if is_unix_time.any() and _jumps_by_years(seconds):
        fault = "a time that is no Unix time like the others', as from a clock not yet set"
        require_valid_rows(is_unix_time, line_numbers, fault)


def _to_seconds(counts: Floats, unit: float) -> Floats:
    """The counts in seconds. Dividing by 1,000 keeps whole seconds exact, whereas multiplying by 0.001 does not."""
    per_second = round(1 / unit)
    if np.isclose(per_second * unit, 1, rtol=1e-12, atol=0):
        return counts / per_second
    return counts * unit
