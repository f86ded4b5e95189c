"""Filling the intervals that have no reading.

A gap of up to an hour is interpolated. A longer one, or one at either end, is copied from the same time of day on the
nearest day that has a reading, which keeps the daily cycle of sunlight. What is still missing then becomes 0.
"""

import numpy as np

from ..common import DAY, HOUR, Floats, count

_LONGEST_INTERPOLATED = HOUR  # in seconds
_MAX_DAYS_AWAY = 7  # A reading is copied from at most this many days before or after.


def fill_gaps(amounts: Floats, step: float) -> tuple[Floats, str]:
    """The amounts with every NaN replaced, and a note that says how. `step` is the seconds of an interval."""
    known = np.flatnonzero(~np.isnan(amounts))
    missing = np.flatnonzero(np.isnan(amounts))
    filled = amounts.copy()

    next_known = np.searchsorted(known, missing)  # for each missing interval, as an index into `known`
    is_inside = (next_known > 0) & (next_known < len(known))
    gap_lengths = known[np.minimum(next_known, len(known) - 1)] - known[next_known - 1] - 1
    interpolated = missing[is_inside & (gap_lengths * step <= _LONGEST_INTERPOLATED)]
    filled[interpolated] = np.interp(interpolated, known, amounts[known])

    unfilled = np.flatnonzero(np.isnan(filled))
    for days in range(1, _MAX_DAYS_AWAY + 1):
        lag = round(days * DAY / step)
        for shift in (-lag, lag):
            targets = unfilled[(unfilled + shift >= 0) & (unfilled + shift < len(amounts))]
            filled[targets] = amounts[targets + shift]  # This copies NaN if that interval is missing too.
            unfilled = unfilled[np.isnan(filled[unfilled])]
    filled[unfilled] = 0.0

    counts = {
        "interpolated": len(interpolated),
        "copied from the same time on the nearest day": len(missing) - len(interpolated) - len(unfilled),
        "set to 0": len(unfilled),
    }
    ways = ", ".join(f"{number:,} {way}" for way, number in counts.items() if number)
    note = f"Filled {count(len(missing), 'missing interval')} of {len(amounts):,}: {ways}."
    measured_total = amounts[known].sum()
    if measured_total:
        note += f" That adds {filled[missing].sum() / measured_total:.2%} to the measured total."
    return filled, note
