"""Running a policy on a batch of nodes, and adding up what happens."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.envs._episodes import as_actions
from eh_gym.physics._dynamics import energy_to_send, physics_at
from eh_gym.physics._jit import Array, compiled
from eh_gym.simulator._kernel import ARRIVED, COST, GAIN, LOST, OUTAGE, QUEUE, SENT, SPENT, SPILLED
from eh_gym.simulator._simulator import Simulator
from eh_gym.simulator._streams import TUNING

from ..policies._base import Predictor

BLOCKS = 16


class Means(NamedTuple):
    """Means a slot after the warm-up, one for each replication."""

    queue: Array
    cost: Array
    admitted: Array
    sent: Array
    lost: Array
    wasted: Array
    outage: Array
    blocks: Array  # the mean queue in each of BLOCKS equal stretches (rows)

    def part(self, which: slice) -> "Means":
        return Means(*(values[..., which] for values in self))


@compiled
def _add(nodes: Array, state: Array, record: Array, gains: Array, sums: Array) -> None:
    node = physics_at(nodes, 0)  # a sweep varies only the load
    for i in range(len(gains)):
        sums[0, i] += state[QUEUE, i]
        sums[1, i] += record[COST, i]
        sums[2, i] += record[ARRIVED, i] - record[LOST, i]
        sums[3, i] += record[SENT, i]
        sums[4, i] += record[LOST, i]
        needed = energy_to_send(node, record[SENT, i], gains[i])
        sums[5, i] += record[SPILLED, i] + max(record[SPENT, i] - needed, 0.0)
        sums[6, i] += record[OUTAGE, i]
        gains[i] = state[GAIN, i]


class Driver:
    """A policy in a loop with a simulator, from empty."""

    def __init__(self, simulator: Simulator, policy: Predictor) -> None:
        self._simulator, self._policy = simulator, policy
        self.seen = simulator.reset()
        self._state: Any = None
        self._starts = np.ones(simulator.count, dtype=np.bool_)
        self._later = np.zeros(simulator.count, dtype=np.bool_)

    def step(self) -> Array:
        try:
            answer = self._policy.predict(self.seen, self._state, self._starts, True)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"predict failed on a batch of shape {self.seen.shape}: {error!r}") from error
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError("predict should return a pair, (actions, state), as SB3's does")
        self._state, self._starts = answer[1], self._later
        self.seen, record = self._simulator.step(as_actions(answer[0], self._simulator.count))
        return record


def roll(
    simulator: Simulator, policy: Predictor, warmup: int, slots: int, tick: Callable[[], None] = lambda: None
) -> Means:
    """Run seeded nodes from empty. `tick` is called after each of the BLOCKS stretches."""
    driver = Driver(simulator, policy)
    for _ in range(warmup):
        driver.step()
    gains = simulator.state[GAIN].copy()
    sums = np.zeros((BLOCKS, 7, simulator.count))
    lengths = np.diff(np.arange(BLOCKS + 1) * slots // BLOCKS)
    for block, length in zip(sums, lengths, strict=True):
        for _ in range(length):
            _add(simulator.nodes, simulator.state, driver.step(), gains, block)
        tick()
    return Means._make([*(sums.sum(axis=0) / slots), sums[:, 0] / lengths[:, None]])


def quick_cost(scenario: Scenario, policy: Predictor) -> float:
    """The mean cost of a short run on tuning draws, for learning curves. It reads low for a growing queue."""
    simulator = Simulator(scenario, 96)
    simulator.seed(range(1000, 1096), purpose=TUNING)
    return float(roll(simulator, policy, 500, 2000).cost.mean())
