"""Undoing what calendars and wall clocks do to a steady series: typical years, midnight, summer time."""

import numpy as np

from ..common._messages import Remark, count
from ..common._types import DAY, HOUR, MOST_OF_A_YEAR, Floats, Ints
from ._stamp_columns import Stamps

_LATEST_CHANGE = 4.5 * HOUR  # clocks change in the night, and show no later time just after it
_MAX_SLACK = 30.0  # seconds by which a change of the clock may differ from an hour


def steady_seconds(stamps: Stamps, notes: list[str]) -> Floats:
    """Each row's time on a clock that never jumps."""
    seconds = stamps.seconds
    if stamps.clock == "elapsed" or len(seconds) < 3:
        return seconds
    seconds = _join_typical_year(_move_midnights(seconds), notes)
    return _undo_summer_time(seconds, stamps.lines, notes) if stamps.clock == "wall" else seconds


def usual_step(seconds: Floats) -> float:
    """The median time from one stamp to the next, 0 if it never passes."""
    gaps = np.diff(seconds)
    return float(np.quantile(gaps[gaps > 0], 0.5, method="lower")) if (gaps > 0).any() else 0.0


def _move_midnights(seconds: Floats) -> Floats:
    """Some files end each day with 00:00 under that same day's date."""
    step = usual_step(seconds)
    late = (np.diff(seconds, prepend=np.nan) == step - DAY) & (seconds % DAY == 0) & (0 < step < DAY / 2)
    return seconds + DAY * late if late.any() else seconds


def _join_typical_year(seconds: Floats, notes: list[str]) -> Floats:
    """Put months from different years into one, if they then follow on in the file's order."""
    jumps = np.abs(np.diff(seconds)) > MOST_OF_A_YEAR
    if not jumps.any():
        return seconds
    months = _months(seconds)
    within = seconds - _month_start(months)
    month = months % 12
    if not ((np.diff(month) != 0) | (within[1:] <= DAY))[jumps].all():
        return seconds  # a year that changes in mid-month is a fault
    years_on = np.cumsum(np.diff(month, prepend=month[0]) < 0)
    for year in (2001, 2000):  # a leap year only if 29 February is there
        joined = _month_start((year - 1970 + years_on) * 12 + month) + within
        gaps = np.diff(joined)
        if (gaps > 0).all() and ((gaps[jumps] <= 2 * DAY).all() or (np.diff(seconds)[jumps] < 0).any()):
            notes.append(Remark("The months come from different years, and were joined in the file's order."))
            return joined
    return seconds


def _months(seconds: Floats) -> Ints:
    """Months since January 1970."""
    return (seconds // DAY).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _month_start(months: Ints) -> Floats:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.float64)


def _undo_summer_time(seconds: Floats, lines: Ints, notes: list[str]) -> Floats:
    """Keep both runs of the hour that repeats, and close the hour skipped half a year away.

    Without the second, each year would push the time of day on by another hour.
    """
    step, gaps = usual_step(seconds), np.diff(seconds)
    if not 0 < step <= HOUR:
        return seconds
    slack = min(step / 4, _MAX_SLACK)
    back = np.flatnonzero(np.abs(gaps - step + HOUR) <= slack)
    hours = np.rint(seconds[back + 1] % DAY / HOUR)
    at_night = np.isin(hours, (1, 2, 3) if step == HOUR else (23, 24, 0, 1, 2, 3))
    if not len(back) or np.any(np.diff(seconds[back[at_night]]) < MOST_OF_A_YEAR) or not at_night.any():
        return seconds
    back = back[at_night]

    forward = np.flatnonzero(np.abs(gaps - step - HOUR) <= slack)
    months = _months(seconds[forward])
    spring = (2, 3) if _months(seconds[back[:1]])[0] % 12 >= 6 else (8, 9)
    forward = forward[np.isin(months % 12, spring) & (seconds[forward + 1] % DAY < _LATEST_CHANGE)]
    forward = forward[np.unique(_months(seconds[forward]) // 12, return_index=True)[1]]

    shifts = np.zeros(len(seconds))
    shifts[back + 1], shifts[forward + 1] = HOUR, -HOUR
    notes.append(
        f"Allowed for {count(len(back) + len(forward), 'change')} of the clock, keeping both runs of "
        f"the hour that repeats at line {lines[back[0] + 1]}. Times of day follow the earliest row's clock."
    )
    return seconds + np.cumsum(shifts)
