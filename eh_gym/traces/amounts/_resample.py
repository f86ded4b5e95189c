"""Moving amounts from a file's intervals to a scenario's slots.

Time is measured in intervals, so interval i runs from i to i + 1. It is cut at the edges of both the slots and the
intervals. Each piece gets its share of its interval's amount, and a slot gets the sum of its pieces.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ..common import Floats, limits
from ..options import check_positive

_BLOCK_SLOTS = 1_000_000  # This many slots are computed at a time, to limit memory.
# Relative errors that are put down to rounding: in the number of slots, and in the place of a slot's edge.
_COUNT_ROUNDING = 1e-13
_EDGE_ROUNDING = 1e-14


def resample(amounts: ArrayLike, interval_s: float, slot_s: float) -> Floats:
    """The amount in each slot, when each interval's amount is spread evenly over it.

    The total is conserved for any ratio, zeros stay exactly zero, and a last partial slot is kept.
    """
    source = np.asarray(amounts, dtype=np.float64)
    if source.ndim != 1 or not np.all(np.isfinite(source) & (source >= 0)):
        raise InputError("amounts must be a flat sequence of finite numbers, none negative")
    intervals_per_slot = check_positive(slot_s, "the slot length") / check_positive(interval_s, "the interval")
    if len(source) > limits.MAX_SLOTS * intervals_per_slot:
        raise InputError(
            f"slots of {slot_s:g} s would cut this trace into more than {limits.MAX_SLOTS:,}. "
            "Use longer slots or a shorter trace."
        )
    slot_count = math.ceil(len(source) / intervals_per_slot * (1 - _COUNT_ROUNDING))
    slots = np.empty(slot_count)
    for start in range(0, slot_count, _BLOCK_SLOTS):
        stop = min(start + _BLOCK_SLOTS, slot_count)
        edges = _snap_to_intervals(np.arange(start, stop + 1, dtype=np.float64) * intervals_per_slot)
        if stop == slot_count:
            edges[-1] = len(source)
        slots[start:stop] = _sum_between(source, edges)
    return slots


def _snap_to_intervals(edges: Floats) -> Floats:
    """Move an edge onto an interval's boundary if only rounding keeps it off, so that nothing leaks across."""
    boundaries = np.rint(edges)
    return np.where(np.abs(edges - boundaries) <= _EDGE_ROUNDING * boundaries, boundaries, edges)


def _sum_between(source: Floats, edges: Floats) -> Floats:
    """The amount between each edge and the next. Differences of a running total would lose small amounts."""
    cuts = np.union1d(edges, np.arange(math.ceil(edges[0]), edges[-1]))
    pieces = source[cuts[:-1].astype(np.int64)] * np.diff(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]))
