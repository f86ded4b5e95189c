"""Warnings about irradiance that does not look like daylight. Each function appends a sentence to `notes`, or none.

The `amounts` are in J/m2 for each interval of `step` seconds.
"""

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
