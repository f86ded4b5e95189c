"""A simulator's arrays, in the form that compiled code takes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..physics import Array, jitable
from ._sampling import draw
from ._streams import Counters


class Batch(NamedTuple):
    """All of a simulator's arrays.

    The nodes form *groups* of consecutive nodes, each of which has its own constants and laws. The nodes of one network
    are consecutive too. To compare policies on the same random numbers, a batch can consist of equal *copies*: only the
    first copy draws, and the others are given its values.
    """

    state: Array  # This has a row for each field of `State`, and a column for each node.
    counters: Counters  # This has a row for each stream, and a column for each node.
    starts: NDArray[np.int64]  # This has each group's first node, and then the number of nodes.
    constants: Array  # This has a column for each group.
    laws: Array  # This has a packed law for each group and process.
    traces: Array  # Its rows are the data, harvest, sensing energy and time of day of each slot of the period.
    columns: Array  # This describes the observation's columns.
    scales: Array  # These are the packed `Scales`. The array is empty if the simulator works in physical units.
    copies: int
    from_first_slot: bool = False  # A reset goes to the first slot of the traces, and not to a random one.


@jitable
def draw_for(batch: Batch, group: int, stream: int, nodes: slice, out: Array) -> None:
    """Put the next value of one process into `out`, for some nodes of one group."""
    memory = batch.state[stream][nodes]  # The first rows of the state are the processes' memories, in their order.
    draw(batch.laws[group, stream], batch.counters[stream][nodes], memory, batch.traces[stream], out)


@jitable
def repeat(values: Array, size: int) -> None:
    """Copy the first `size` values over the rest."""
    for start in range(size, len(values), size):
        target = values[start : start + size]
        for i in range(size):
            target[i] = values[i]
