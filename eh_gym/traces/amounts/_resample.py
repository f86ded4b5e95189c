"""Moving amounts from a file's intervals to a scenario's slots."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ..common._limits import MAX_SLOTS
from ..common._types import Floats
from ..options import check_positive

_BLOCK = 1_000_000


def resample(amounts: ArrayLike, interval_s: float, slot_s: float) -> Floats:
    """The amount in each slot, when each interval's amount is spread evenly over it.

    The total is conserved for any ratio, zeros stay exactly zero, and a last partial slot is kept.
    """
    source = np.asarray(amounts, dtype=np.float64)
    if source.ndim != 1 or not np.all(np.isfinite(source) & (source >= 0)):
        raise InputError("amounts must be a flat sequence of finite numbers, none negative")
    ratio = check_positive(slot_s, "the slot length") / check_positive(interval_s, "the interval")
    if len(source) > MAX_SLOTS * ratio:
        raise InputError(
            f"slots of {slot_s:g} s would cut this trace into more than {MAX_SLOTS:,}. "
            "Use longer slots or a shorter trace."
        )
    slots = np.empty(math.ceil(len(source) / ratio * (1 - 1e-13)))
    for first in range(0, len(slots), _BLOCK):
        last = min(first + _BLOCK, len(slots))
        edges = _snap(np.arange(first, last + 1, dtype=np.float64) * ratio)
        if last == len(slots):
            edges[-1] = len(source)
        slots[first:last] = _sum_between(source, edges)
    return slots


def _snap(edges: Floats) -> Floats:
    """Put an edge that only rounding keeps off an interval's boundary on it, so nothing leaks across."""
    whole = np.rint(edges)
    return np.where(np.abs(edges - whole) <= 1e-14 * whole, whole, edges)


def _sum_between(source: Floats, edges: Floats) -> Floats:
    """Sum the pieces between edges. Differences of a running total would lose small amounts."""
    cuts = np.union1d(edges, np.arange(math.ceil(edges[0]), edges[-1]))
    pieces = source[cuts[:-1].astype(np.int64)] * np.diff(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]))
