"""Running a policy on a batch of nodes, and adding up what happens."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eh_gym import InputError
from eh_gym.errors import with_users_frames
from eh_gym.physics import Array, compiled, energy_to_send, physics_at, row_reader
from eh_gym.simulator import Simulator, as_actions, record_at, state_at

from ..policies import Predictor

BLOCKS = 16


class Tallies(NamedTuple):
    """What is added up, slot by slot. Each has an entry for each replication."""

    queue: Array
    cost: Array
    admitted: Array
    sent: Array
    lost: Array
    wasted: Array
    outage: Array


tallies_at = row_reader(Tallies)


class Means(NamedTuple):
    """Means a slot after the warm-up."""

    overall: Tallies
    blocks: Array  # the mean queue in each of BLOCKS equal stretches (rows)

    def part(self, replications: slice) -> "Means":
        return Means(Tallies._make(values[replications] for values in self.overall), self.blocks[:, replications])


@compiled
def _add_slot(constants: Array, state_rows: Array, record: Array, gains: Array, sums: Array) -> None:
    """`gains` are those that the slot was sent at, and become the next slot's."""
    node, everyone = physics_at(constants, 0), slice(0, len(gains))  # a figure's groups of nodes vary only the load
    state, slot, total = state_at(state_rows, everyone), record_at(record, everyone), tallies_at(sums, everyone)
    for i in range(len(gains)):
        total.queue[i] += state.queue[i]
        total.cost[i] += slot.cost[i]
        total.admitted[i] += slot.arrived[i] - slot.lost[i]
        total.sent[i] += slot.sent[i]
        total.lost[i] += slot.lost[i]
        total.wasted[i] += slot.spilled[i] + max(slot.spent[i] - energy_to_send(node, slot.sent[i], gains[i]), 0.0)
        total.outage[i] += slot.outage[i]
        gains[i] = state.gain[i]


class Driver:
    """A policy in a loop with a simulator, from empty."""

    def __init__(self, simulator: Simulator, policy: Predictor) -> None:
        self._simulator, self._policy = simulator, policy
        self.observations = simulator.reset()
        self._state: Any = None
        self._starts = np.ones(simulator.count, dtype=np.bool_)
        self._later = np.zeros(simulator.count, dtype=np.bool_)

    def step(self) -> None:
        try:
            answer = self._policy.predict(self.observations, self._state, self._starts, True)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"predict failed on a batch of shape {self.observations.shape} with {with_users_frames(error)}"
            ) from error
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError("predict should return a pair, (actions, state), as SB3's does")
        self._state, self._starts = answer[1], self._later
        self.observations = self._simulator.step(as_actions(answer[0], self._simulator.count))


def roll(
    simulator: Simulator, policy: Predictor, warmup: int, slots: int, tick: Callable[[], None] = lambda: None
) -> Means:
    """Run seeded nodes from empty. `tick` is called after each of the BLOCKS stretches."""
    driver = Driver(simulator, policy)
    for _ in range(warmup):
        driver.step()
    gains = simulator.state.gain.copy()
    sums = np.zeros((BLOCKS, len(Tallies._fields), simulator.count))
    lengths = np.diff(np.arange(BLOCKS + 1) * slots // BLOCKS)
    for block, length in zip(sums, lengths, strict=True):
        for _ in range(length):
            driver.step()
            _add_slot(simulator.batch.constants, simulator.batch.state, simulator.record, gains, block)
        tick()
    return Means(Tallies._make(sums.sum(axis=0) / slots), Tallies._make(sums.swapaxes(0, 1)).queue / lengths[:, None])
