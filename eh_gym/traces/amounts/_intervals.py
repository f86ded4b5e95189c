"""From the rows on a grid to one reading for each interval, NaN where there is none."""

import math

import numpy as np

from ...errors import InputError
from ..common._messages import count, option
from ..common._types import DAY, Floats, Ints
from ..notation._units import Unit
from ._grid import Grid

_SPARSE_SHARE = 0.1  # with this many rows absent, the logger may write only changes
_LONG_OVER_USUAL = 10.0  # a wait this many times longer than nine in ten of the others may be an outage
_NOTABLE_SHARE = 0.01  # of the total


def pool(grid: Grid, unit: Unit, notes: list[str]) -> Floats:
    """The mean of an interval's rates, or the sum of its amounts."""
    size, pooled = int(grid.positions[-1]) + 1, grid.offsets is not None
    known = ~np.isnan(grid.readings)
    rows = np.bincount(grid.positions[known], minlength=size)
    sums = np.bincount(grid.positions[known], grid.readings[known], minlength=size)
    readings = np.full(size, np.nan)
    np.divide(sums, rows if unit.is_rate else 1, out=readings, where=rows > 0)
    empty = np.bincount(grid.positions, minlength=size) == 0
    if unit.is_rate and size > 1 and (pooled or empty.mean() >= _SPARSE_SHARE):
        notes += _suggest_hold(grid)
    if unit.is_rate and pooled:
        _shorten_ends(readings, grid)
    if pooled and not unit.is_rate and empty.any():
        notes.append(f"Each row is an amount, so {count(empty.sum(), 'interval')} without a row got 0.")
        readings[empty] = 0.0
    return readings


def _shorten_ends(rates: Floats, grid: Grid) -> None:
    """Scale the first and the last interval's rate by the share of that interval in which the logger ran."""
    offsets = grid.offsets
    assert offsets is not None
    if len(rates) == 1:
        times = np.unique(offsets)
        if len(times) > 1:
            mean_wait = np.diff(times).mean()
            rates *= min(mean_wait * len(times), 1.0)
        return
    # The first interval's rows last until the next row. The last one's are counted from the row before them.
    after_first = offsets[grid.positions > 0][0]
    before_last = offsets[grid.positions < grid.positions[-1]][-1]
    rates[0] *= min(after_first - offsets[0], 1.0)
    rates[-1] *= min(offsets[-1] - before_last, 1.0)


def _suggest_hold(grid: Grid) -> list[str]:
    """A note that the file may be a log of changes, unless holding its readings would bridge an outage."""
    times = grid.positions.astype(np.float64) if grid.offsets is None else grid.offsets
    outages = _long_holds(grid, times)
    if len(outages) and np.diff(times)[outages].max() * grid.step > DAY:
        return []
    return [
        f"If each reading lasts until the next row, as in a log of changes, set {option('hold')}, "
        f"with {option('step')} at {grid.step:g}."
    ]


def _long_holds(grid: Grid, times: Floats) -> Ints:
    """The rows above zero that are followed by an unusually long wait. `times` are in intervals."""
    waits = np.diff(times)
    usual = np.quantile(waits[waits > 0], 0.9, method="lower")
    limit = min(_LONG_OVER_USUAL * usual, DAY / grid.step)
    return np.flatnonzero((waits > limit) & (grid.readings[:-1] > 0))


def _doubt_long_holds(grid: Grid, times: Floats) -> list[str]:
    waits, rows = np.diff(times), _long_holds(grid, times)
    amounts = grid.readings[:-1] * waits
    if amounts[rows].sum() <= _NOTABLE_SHARE * np.nansum(amounts):
        return []
    longest = rows[np.argmax(waits[rows])]
    return [
        f"{amounts[rows].sum() / np.nansum(amounts):.0%} of the total comes from {count(len(rows), 'reading')} held "
        f"unusually long, up to {waits[longest] * grid.step:,.10g} s from {grid.locate(longest)}. If the logger was "
        f"off, add a row with NaN where it stopped. If the file is no log of changes, leave out {option('hold')}."
    ]


def hold(grid: Grid, notes: list[str]) -> Floats:
    """The mean of a rate that keeps each row's value until the next row. The last row ends the series."""
    offsets = grid.offsets
    assert offsets is not None
    if offsets[-1] == offsets[0]:
        raise InputError(f"{option('hold')} needs rows at two times or more")
    size = max(math.ceil(offsets[-1] - 1e-9), 1)
    cuts = np.union1d(offsets, np.arange(1, size))
    rates = grid.readings[np.searchsorted(offsets, cuts[:-1], side="right") - 1]
    known = ~np.isnan(rates)
    positions = np.minimum(cuts[:-1].astype(np.int64), size - 1)[known]
    means = np.bincount(positions, (rates * np.diff(cuts))[known], minlength=size)
    if len(blank := np.flatnonzero(np.isnan(grid.readings[:-1]))):
        notes.append(f"Nothing was held after {count(len(blank), 'missing reading')}, first {grid.locate(blank[0])}.")
    notes += _doubt_long_holds(grid, offsets)
    if grid.readings[-1] > 0:
        notes.append(f"The last row, {grid.locate(-1)}, ends the series, so its reading lasts no time.")
    return np.where(np.bincount(positions, minlength=size) > 0, means, np.nan)
