"""Undoing the jumps that calendars and wall clocks put into a series that was measured without a break.

There are three: a midnight under the date of the day that it ends, a "typical year" whose months come from different
years, and summer time.
"""

import numpy as np

from ..common import DAY, HOUR, MOST_OF_A_YEAR, Floats, Ints, Remark, count
from ._stamps import Stamps, typical_step

# The years into which a typical year's months are put. The leap year serves only if the other fails, on 29 February.
_JOINED_YEARS = (2001, 2000)
_MAX_SEAM = 2 * DAY  # Joined months follow on if their rows are at most this far apart.
_MAX_SLACK = 30.0  # A change of the clock may differ from an hour by this many seconds.
_LATEST_AFTER_CHANGE = 4.5 * HOUR  # Clocks go forward in the night, and show an earlier time than this just after.
# The hours that a clock may show just after it went back. In hourly rows, a repeated 23:00 or 00:00 does not count.
_HOURS_AFTER_GOING_BACK = (23, 24, 0, 1, 2, 3)
_HOURS_AFTER_GOING_BACK_HOURLY = (1, 2, 3)
# The months, counted from 0, in which clocks go forward.
_NORTHERN_SPRING = (2, 3)
_SOUTHERN_SPRING = (8, 9)


def steady_seconds(stamps: Stamps, notes: list[str]) -> Floats:
    """Each row's time on a clock that never jumps."""
    seconds = stamps.seconds
    if stamps.kind == "elapsed" or len(seconds) < 3:
        return seconds
    seconds = _redate_midnights(seconds)
    seconds = _join_typical_year(seconds, notes)
    if stamps.kind == "wall":
        seconds = _undo_summer_time(seconds, stamps.line_numbers, notes)
    return seconds


def _redate_midnights(seconds: Floats) -> Floats:
    """Move a 00:00 to the next day if it follows the last row of its own date, as in 1 May 23:00, 1 May 00:00."""
    step = typical_step(seconds)
    if not 0 < step < DAY / 2:
        return seconds
    is_misdated = (np.diff(seconds, prepend=np.nan) == step - DAY) & (seconds % DAY == 0)
    return np.where(is_misdated, seconds + DAY, seconds)


def _join_typical_year(seconds: Floats, notes: list[str]) -> Floats:
    """Put months from different years into one, if they then follow on in the file's order."""
    changes_year = np.abs(np.diff(seconds)) > MOST_OF_A_YEAR  # for each pair of neighbouring rows
    if not changes_year.any():
        return seconds
    months = _months_since_1970(seconds)
    since_month_start = seconds - _month_start(months)
    month_of_year = months % 12
    begins_a_month = (np.diff(month_of_year) != 0) | (since_month_start[1:] <= DAY)
    if not begins_a_month[changes_year].all():
        return seconds  # A year that changes in the middle of a month is a fault, which a later check reports.

    # If the years only ever rise, a long gap may be real. If one falls, the file cannot be in its true order.
    some_year_falls = (np.diff(seconds)[changes_year] < 0).any()
    years_passed = np.cumsum(np.diff(month_of_year, prepend=month_of_year[0]) < 0)
    for year in _JOINED_YEARS:
        joined = _month_start((year - 1970 + years_passed) * 12 + month_of_year) + since_month_start
        gaps = np.diff(joined)
        months_follow_on = (gaps[changes_year] <= _MAX_SEAM).all()
        if (gaps > 0).all() and (months_follow_on or some_year_falls):
            notes.append(Remark("The months come from different years, and were joined in the file's order."))
            return joined
    return seconds


def _undo_summer_time(seconds: Floats, line_numbers: Ints, notes: list[str]) -> Floats:
    """Keep both runs of the hour that repeats in autumn, and close the gap of the hour that is skipped in spring.

    Without the second, each year would push the time of day on by another hour. A skipped hour alone is left as a gap,
    since nothing tells it from missing rows.
    """
    step = typical_step(seconds)
    if not 0 < step <= HOUR:
        return seconds
    jumps = np.diff(seconds) - step
    slack = min(step / 4, _MAX_SLACK)

    # `back` and `forward` have the index of the last row before each change.
    back = np.flatnonzero(np.abs(jumps + HOUR) <= slack)
    hours_after = np.rint(seconds[back + 1] % DAY / HOUR)
    back = back[np.isin(hours_after, _HOURS_AFTER_GOING_BACK_HOURLY if step == HOUR else _HOURS_AFTER_GOING_BACK)]
    is_once_a_year = np.all(np.diff(seconds[back]) >= MOST_OF_A_YEAR)
    if not len(back) or not is_once_a_year:
        return seconds

    goes_back_after_june = _months_since_1970(seconds[back])[0] % 12 >= 6
    spring = _NORTHERN_SPRING if goes_back_after_june else _SOUTHERN_SPRING
    forward = np.flatnonzero(np.abs(jumps - HOUR) <= slack)
    is_in_spring = np.isin(_months_since_1970(seconds[forward]) % 12, spring)
    is_at_night = seconds[forward + 1] % DAY < _LATEST_AFTER_CHANGE
    forward = forward[is_in_spring & is_at_night]
    _, first_of_each_year = np.unique(_months_since_1970(seconds[forward]) // 12, return_index=True)
    forward = forward[first_of_each_year]

    shifts = np.zeros(len(seconds))
    shifts[back + 1] = HOUR
    shifts[forward + 1] = -HOUR
    notes.append(
        f"Allowed for {count(len(back) + len(forward), 'change')} of the clock, keeping both runs of "
        f"the hour that repeats at line {line_numbers[back[0] + 1]}. Times of day follow the earliest row's clock."
    )
    return seconds + np.cumsum(shifts)


def _months_since_1970(seconds: Floats) -> Ints:
    return (seconds // DAY).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _month_start(months: Ints) -> Floats:
    """The second at which each month begins. Both count from 1970."""
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)
