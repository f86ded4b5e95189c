"""From the rows on a grid to one reading for each interval, with NaN where there is none.

`pool_rows` treats each row as a sample of its own interval. `hold_rows` is for a log of changes, which has a row only
when the rate changes, so that each reading lasts until the next row.
"""

import math

import numpy as np

from ...errors import InputError
from ..common import DAY, Floats, Ints, count, option
from ..notation import Unit
from ._grid import Grid

_SPARSE_SHARE = 0.1  # If this share of the intervals have no row, the file may be a log of changes.
_OUTAGE_FACTOR = 10.0  # A wait that is this many times the 90th percentile of the waits may be an outage.
_NOTABLE_SHARE = 0.01  # Possible outages get a note if more than this share of the total is held across them.
_ROUNDING = 1e-9  # In steps. A last row this little after an interval's start does not add that interval.


def pool_rows(grid: Grid, unit: Unit, notes: list[str]) -> Floats:
    """The mean of each interval's rates, or the sum of its amounts."""
    size = grid.interval_count
    is_known = ~np.isnan(grid.readings)
    counts = np.bincount(grid.intervals[is_known], minlength=size)
    sums = np.bincount(grid.intervals[is_known], grid.readings[is_known], minlength=size)
    readings = np.where(counts > 0, sums, np.nan)
    has_no_row = np.bincount(grid.intervals, minlength=size) == 0

    if unit.is_rate:
        np.divide(readings, counts, out=readings, where=counts > 0)
        if size > 1 and (grid.is_pooled or has_no_row.mean() >= _SPARSE_SHARE):
            _suggest_hold(grid, notes)
        if grid.is_pooled:
            _scale_partial_ends(readings, grid)
    elif grid.is_pooled and has_no_row.any():
        notes.append(f"Each row is an amount, so {count(has_no_row.sum(), 'interval')} without a row got 0.")
        readings[has_no_row] = 0.0
    return readings


def _scale_partial_ends(rates: Floats, grid: Grid) -> None:
    """Scale the first and the last interval's rate, in place, by the share of that interval in which the logger ran."""
    times = grid.times
    if len(rates) == 1:  # Each distinct time stands for the mean wait between rows.
        distinct = np.unique(times)
        if len(distinct) > 1:
            rates *= min(np.diff(distinct).mean() * len(distinct), 1.0)
        return
    # The first interval's rows last until the next row. The last one's are counted from the row before them.
    after_first = times[grid.intervals > 0][0]
    before_last = times[grid.intervals < grid.intervals[-1]][-1]
    rates[0] *= min(after_first - times[0], 1.0)
    rates[-1] *= min(times[-1] - before_last, 1.0)


def _suggest_hold(grid: Grid, notes: list[str]) -> None:
    """Note that the file may be a log of changes, unless holding its readings would bridge an outage of over a day."""
    outage_seconds = np.diff(grid.times)[_rows_before_outages(grid)] * grid.step
    if not np.any(outage_seconds > DAY):
        notes.append(
            f"If each reading lasts until the next row, as in a log of changes, set {option('hold')}, "
            f"with {option('step')} at {grid.step:g}."
        )


def hold_rows(grid: Grid, notes: list[str]) -> Floats:
    """Each interval's mean of a rate that keeps each row's value until the next row. The last row ends the series."""
    times = grid.times
    if times[-1] == times[0]:
        raise InputError(f"{option('hold')} needs rows at two times or more")
    size = max(math.ceil(times[-1] - _ROUNDING), 1)

    # Time is cut at every row and at every boundary of an interval, so that each piece has one rate and one interval.
    cuts = np.union1d(times, np.arange(1, size))
    rates = grid.readings[np.searchsorted(times, cuts[:-1], side="right") - 1]
    is_known = ~np.isnan(rates)
    intervals = np.minimum(cuts[:-1].astype(np.int64), size - 1)[is_known]
    means = np.bincount(intervals, (rates * np.diff(cuts))[is_known], minlength=size)

    missing = np.flatnonzero(np.isnan(grid.readings[:-1]))
    if len(missing):
        notes.append(
            f"Nothing was held after {count(len(missing), 'missing reading')}, first {grid.locate(missing[0])}."
        )
    _warn_of_held_outages(grid, notes)
    if grid.readings[-1] > 0:
        notes.append(f"The last row, {grid.locate(-1)}, ends the series, so its reading lasts no time.")
    return np.where(np.bincount(intervals, minlength=size) > 0, means, np.nan)


def _warn_of_held_outages(grid: Grid, notes: list[str]) -> None:
    waits = np.diff(grid.times)
    amounts = grid.readings[:-1] * waits
    rows = _rows_before_outages(grid)
    held = amounts[rows].sum()
    total = np.nansum(amounts)
    if held <= _NOTABLE_SHARE * total:
        return
    longest = rows[np.argmax(waits[rows])]
    notes.append(
        f"{held / total:.0%} of the total comes from {count(len(rows), 'reading')} held unusually long, up to "
        f"{waits[longest] * grid.step:,.10g} s from {grid.locate(longest)}. If the logger was off, add a row with NaN "
        f"where it stopped. If the file is no log of changes, leave out {option('hold')}."
    )


def _rows_before_outages(grid: Grid) -> Ints:
    """The rows above zero after which the wait is far longer than most, or longer than a day."""
    waits = np.diff(grid.times)
    long_wait = np.quantile(waits[waits > 0], 0.9, method="lower")
    limit = min(_OUTAGE_FACTOR * long_wait, DAY / grid.step)
    return np.flatnonzero((waits > limit) & (grid.readings[:-1] > 0))
