"""Warnings about irradiance that does not look like daylight. Each function appends a sentence to `notes`, or none.

The `amounts` are in J/m2 for each interval of `step` seconds.
"""

import datetime

import numpy as np

from .common import DAY, HOUR, Floats, option

_DIMMEST_DAY = 5.0  # In W/m2. No day outdoors peaks below this.
_BRIGHTEST_LAMPS = 50.0  # In W/m2. A brighter peak is unlikely to come from lamps.
# It is night from the first of these hours to the second.
_DUSK = 20
_DAWN = 4
_MAX_NIGHT_SHARE = 0.1  # If more of the sunlight falls at night, the clock is suspect.
_LONGEST_STEP_TO_TELL_NIGHT = 3 * HOUR  # Longer intervals mix day and night.


def warn_of_dim_light(amounts: Floats, step: float, notes: list[str]) -> None:
    """Warn if a day or more of irradiance has no peak of daylight, as when kW/m2 is read as W/m2."""
    if len(amounts) * step >= DAY and amounts.max() < _DIMMEST_DAY * step:
        notes.append(f"The peak is only {amounts.max() / step:.3g} W/m2. If outdoors, check {option('unit')}.")


def warn_of_sun_at_night(amounts: Floats, step: float, start_s: float, notes: list[str]) -> None:
    """Warn if much of the sunlight falls at night, which means that the times of day are not local ones."""
    can_tell_night = step <= _LONGEST_STEP_TO_TELL_NIGHT and len(amounts) * step >= DAY / 2
    if not can_tell_night or amounts.max() < _BRIGHTEST_LAMPS * step:
        return
    middles = start_s + (np.arange(len(amounts)) + 0.5) * step
    hours = middles % DAY / HOUR
    night_share = amounts[(hours >= _DUSK) | (hours < _DAWN)].sum() / amounts.sum()
    if night_share > _MAX_NIGHT_SHARE:
        notes.append(
            f"{night_share:.0%} of the sunlight falls at night, between {_DUSK}:00 and {_DAWN:02}:00. Check how the "
            "time was read. If the clock is not local, as with UTC, set a scenario's `start` to the local second of "
            "the day at which the trace begins."
        )


def warn_of_dark_days(
    amounts: Floats, step: float, start_s: float, start_date: datetime.date | None, notes: list[str]
) -> None:
    """Warn of whole days with no light at all between days with daylight, which are probably gaps written as zeros.

    Such days would decide the size of a panel or a battery. A polar night is not warned of, since the days beside it
    are dim. Missing intervals are NaN in `amounts`, and have a note of their own.
    """
    if step > _LONGEST_STEP_TO_TELL_NIGHT:
        return
    intervals_in_a_day = round(DAY / step)
    is_dark = np.concatenate([[False], amounts == 0, [False]])
    spells = np.flatnonzero(np.diff(is_dark)).reshape(-1, 2)  # Each row has a dark spell's start and stop.
    long_spells = spells[spells[:, 1] - spells[:, 0] >= intervals_in_a_day]

    is_daylight = amounts >= _BRIGHTEST_LAMPS * step
    suspects = []
    for start, stop in long_spells.tolist():
        day_before = is_daylight[max(start - intervals_in_a_day, 0) : start]
        day_after = is_daylight[stop : stop + intervals_in_a_day]
        if day_before.any() and day_after.any():
            suspects.append((start, stop))
    if not suspects:
        return

    start, stop = max(suspects, key=lambda spell: spell[1] - spell[0])
    note = (
        f"The irradiance is exactly 0 for {(stop - start) * step / HOUR:,.0f} hours between two sunlit days, starting "
        f"{start * step / DAY:,.1f} days into the trace"
    )
    if start_date is not None:
        first_dark_day = start_date + datetime.timedelta(seconds=start_s % DAY + start * step)
        note += f", on {first_dark_day.day} {first_dark_day:%B}"
    note += "."
    if len(suspects) > 1:
        note += f" That is the longest of {len(suspects):,} such spells."
    notes.append(
        f"{note} The zeros are kept, and can decide every score. If they were not measured, blank them in the file, "
        "so that they are filled in."
    )
