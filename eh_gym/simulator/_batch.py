"""A simulator's arrays, and drawing a process for some of its nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..physics import Array, jitable
from ._streams import Counters, draw


class Batch(NamedTuple):
    """All of a simulator's arrays. Groups of consecutive nodes have their own constants and laws.

    The nodes of a network are consecutive too.
    """

    state: Array  # a row for each field of `State`; each stream's memory has the stream's number
    counters: Counters  # by stream and node
    starts: NDArray[np.int64]  # each group's first node, and last the number of nodes
    constants: Array  # a column for each group
    laws: Array  # by group and stream
    traces: Array  # each process's amount in each slot of the period, and last the time of day
    columns: Array  # of the observation
    scales: Array  # empty for physical units
    copies: int  # the nodes are this many copies of the first few, and meet their draws


@jitable
def draw_for(batch: Batch, group: int, stream: int, nodes: slice, out: Array) -> None:
    draw(
        batch.laws[group, stream], batch.counters[stream][nodes], batch.state[stream][nodes], batch.traces[stream], out
    )


@jitable
def repeat(values: Array, size: int) -> None:
    """Copy the first `size` values over the rest."""
    for start in range(size, len(values), size):
        target = values[start : start + size]
        for i in range(size):
            target[i] = values[i]
