"""From the rows on a grid to one reading for each interval, NaN where there is none."""

import math

import numpy as np

from ..errors import InputError
from ._grid import Grid
from ._types import Floats
from ._units import Unit
from ._wording import count, option

_SPARSE_SHARE = 0.1  # with this many rows absent, the logger may write only changes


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
        notes.append(f"If each reading lasts until the next row, as in a log of changes, set {option('hold')}.")
    if pooled and not unit.is_rate and empty.any():
        notes.append(f"Each row is an amount, so {count(empty.sum(), 'interval')} without a row got 0.")
        readings[empty] = 0.0
    return readings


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
    if grid.readings[-1] > 0:
        notes.append(f"The last row, {grid.locate(-1)}, ends the series, so its reading lasts no time.")
    return np.where(np.bincount(positions, minlength=size) > 0, means, np.nan)
