"""Dates and times of day from their parts, such as year, month and hour. Each part is an array with a value a row."""

import re

import numpy as np

from ...errors import InputError
from ..common import DAY, HOUR, MINUTE, MOST_OF_A_YEAR, Floats, Ints, option
from ..notation import fold
from ..tables import Layout
from ._clock import Clock, Part
from ._stamps import require_valid_rows

# The years that are assumed for dates without one.
_LEAP_YEAR = 2000
_COMMON_YEAR = 2001
_YEAR_LIMIT = 3000  # A year this late is a fault in the file.


def packed_time_digits(layout: Layout, clock: Clock) -> int | None:
    """4 or 6 if the time of day is surely packed into one number as hhmm or hhmmss, by its padding or its name."""
    column = clock.parts.get("hour", clock.parts.get("time"))
    if column is None:
        return None
    cells = layout.cells(column)
    for digits in (4, 6):
        if cells and all(len(cell) == digits and cell.isdecimal() for cell in cells):
            return digits
    return 4 if re.search("hhmm|hourminute|hrmi?n", fold(layout.name(column))) else None


def seconds_from_parts(parts: dict[Part, Floats], packed_digits: int | None, line_numbers: Ints) -> Floats:
    """Each row's second of the day. A part that is absent counts as 0."""
    zeros = np.zeros(len(line_numbers))
    hour = parts.get("hour", parts.get("time", zeros))
    minute = parts.get("minute", zeros)
    second = parts.get("second", zeros)
    if "time" in parts and 0 < hour.max() < 1:  # A spreadsheet writes a time as a fraction of the day.
        return np.rint(hour * DAY)

    is_packed = "minute" not in parts and (packed_digits is not None or hour.max() >= 100)  # as 1230 is for 12:30
    if is_packed:
        if packed_digits == 6 or hour.max() > 2400:  # The number has the seconds too, as 123045 does.
            hour, second = np.divmod(hour, 100)
        hour, minute = np.divmod(hour, 100)
        is_valid = (hour <= 24) & (minute < 60) & (second <= 60)
    else:
        last_hour = 25 if hour.min() >= 1 else 24  # A day has a 25th hour when the clocks go back.
        is_valid = (hour <= last_hour) & (minute <= 60) & (second <= 60)
    if not is_valid.all():
        raise InputError(
            f"line {line_numbers[np.argmin(is_valid)]} has no valid time of day. Fix it, or check "
            f"{option('time_column')}. If the column counts from midnight, set {option('time_unit')} to its unit, "
            "such as s or min."
        )
    return hour * HOUR + minute * MINUTE + second


def days_from_parts(parts: dict[Part, Floats], line_numbers: Ints) -> Floats:
    """Each row's date as days since 1970. The parts must include "day" or "yearday"."""
    # A day of the year is treated as a day of a January that lasts twelve months.
    day = parts["day"] if "day" in parts else parts["yearday"]
    months_spanned = 1 if "day" in parts else 12
    month = parts.get("month", np.ones(len(day)))
    if "year" in parts:
        has_two_digits = parts["year"] < 100
        year = np.where(has_two_digits, parts["year"] + 2000, parts["year"])
    else:
        year = _assumed_years(month, day)
    is_in_range = (year < _YEAR_LIMIT) & (month >= 1) & (month <= 12) & (day >= 1)
    require_valid_rows(is_in_range, line_numbers, "no valid date")

    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    month_starts = months.astype("datetime64[D]").astype(np.float64)
    month_ends = (months + months_spanned).astype("datetime64[D]").astype(np.float64)
    days: Floats = month_starts + day - 1
    require_valid_rows(days < month_ends, line_numbers, "no valid date")
    return days


def _assumed_years(month: Floats, day: Floats) -> Floats:
    """Years for dates that have none. A year passes where the date falls far, and a leap day is put in a leap year."""
    rough_day_of_year = 31 * month + day
    begins_a_year = np.diff(rough_day_of_year, prepend=0) < -MOST_OF_A_YEAR / DAY
    years_passed: Floats = np.cumsum(begins_a_year).astype(np.float64)
    needs_leap_year = ((month == 2) & (day == 29)) | (day >= 366)
    if needs_leap_year.any():
        return years_passed + (_LEAP_YEAR - int(years_passed[np.argmax(needs_leap_year)]))
    return years_passed + _COMMON_YEAR


def renumber_25_hour_days(days: Floats, seconds: Floats) -> Floats:
    """The seconds of the day, with a day of 25 numbered hours renumbered as a wall clock shows it.

    When the clocks go back, some files number the day's hours straight on, whereas a wall clock shows the second hour
    twice. Hours or shorter periods may be numbered from 0 or from 1. From 0, an hour 24 may also be the next midnight,
    so it makes the day long only if that midnight has a row of its own.
    """
    times = np.unique(seconds)
    first = times[0]
    step = np.diff(times).min(initial=DAY)
    spans_25_hours = times[-1] == first + DAY + HOUR - step
    if step > HOUR or not spans_25_hours:
        return seconds
    long_days = np.unique(days[seconds == times[-1]])
    if first == 0:
        long_days = long_days[np.isin(long_days + 1, days[seconds == 0])]
    if np.any(np.diff(long_days) * DAY < MOST_OF_A_YEAR):
        return seconds  # The clocks go back only once a year.
    is_after_change = np.isin(days, long_days) & (seconds >= first + 2 * HOUR)
    return np.where(is_after_change, seconds - HOUR, seconds)
