"""The loop that records: it runs a batch of nodes, and keeps what happened in every slot.

Its memory grows with the length of the run. Where means are enough, use the loop in `_totals`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eh_gym.physics import Array
from eh_gym.simulator import Observations, Record, Simulator, State


class Recording(NamedTuple):
    """A run, slot by slot. Every array has a row for each slot and a column for each node.

    Row t of `observations` and of `states` is from the start of slot t. They have one more row, from the run's end.
    """

    observations: Observations  # The observation's columns are on a third axis.
    states: dict[str, Array]  # These are the fields of the simulator's `State` that were asked for.
    records: Record


def record(
    simulator: Simulator, act: Callable[[Observations], ArrayLike], slots: int, state_fields: Sequence[str] = ()
) -> Recording:
    """Reset a seeded simulator, and record its first `slots` slots.

    In each slot, `act` turns the observations of all nodes into their actions.
    """
    state_rows = np.array([State._fields.index(name) for name in state_fields], dtype=np.int64)
    current = simulator.reset()
    observations = np.empty((slots + 1, *current.shape), dtype=np.float32)
    states = np.empty((slots + 1, len(state_rows), simulator.size))
    records = np.empty((slots, *simulator.record.shape))

    observations[0] = current
    states[0] = simulator.batch.state[state_rows]
    for slot in range(slots):
        current = simulator.step(act(current))
        records[slot] = simulator.record
        observations[slot + 1] = current
        states[slot + 1] = simulator.batch.state[state_rows]

    states_by_name = dict(zip(state_fields, states.swapaxes(0, 1), strict=True))
    return Recording(observations, states_by_name, Record._make(records.swapaxes(0, 1)))
