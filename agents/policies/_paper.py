"""The paper's policies. Each is clipped to the stored energy by `predict`.

Where the node pays for sensing or charging, E[Y] stands for the budget: efficiency × E[Y] − E[Z].
"""

import numpy as np

from eh_gym import InputError, Scenario, limits
from eh_gym.physics._jit import Array
from eh_gym.physics._throughput import water_level

from ._base import Policy, UnsuitedError


def _need_csi(scenario: Scenario) -> None:
    if scenario.channel.hidden:
        raise UnsuitedError("channel.hidden: it needs to see the channel")


def _short_budget(scenario: Scenario, epsilon: float | None) -> float:
    """E[Y] − ε."""
    if epsilon is None:
        epsilon = 0.0 if scenario.node.quantised else 0.01 * scenario._budget
    if epsilon > scenario._budget:
        raise InputError(f"epsilon: should be at most the mean energy budget, {scenario._budget:g}")
    return scenario._budget - epsilon


class Unbuffered(Policy):
    """Spend all that is stored: T = Y."""

    def energy(self, observations: Array) -> Array:
        return observations[:, 1]


class Greedy(Policy):
    """Eq. 6: send as much of the queue as the battery allows."""

    def __init__(self, scenario: Scenario, *, csi: bool = False) -> None:
        super().__init__(scenario)
        if csi:
            _need_csi(self.scenario)
        self.csi = csi

    def energy(self, observations: Array) -> Array:
        return self._emptying(observations, self.csi)


class ThroughputOptimal(Policy):
    """Eq. 5: spend just under the mean harvest."""

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        self._level = _short_budget(self.scenario, epsilon)

    def energy(self, observations: Array) -> Array:
        return np.full(len(observations), self._level)


class Constant(Policy):
    """Section V: T = c, by default midway through the energy-neutral range."""

    def __init__(self, scenario: Scenario, *, c: float | None = None) -> None:
        super().__init__(scenario)
        low, high = limits.constant_energy(self.scenario)
        self.c = max(low, (low + high) / 2) if c is None else c

    def energy(self, observations: Array) -> Array:
        return np.full(len(observations), self.c)


class ModifiedThroughputOptimal(Greedy):
    """Eq. 7: TO that wastes nothing, and spends more from a full battery."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        csi: bool = False,
        fraction: float = 0.99,
        boost: float = 0.001,
        c: float = 0.1,
    ) -> None:
        super().__init__(scenario, csi=csi)
        self.fraction, self.boost, self.c = fraction, boost, c
        self._budget = self.scenario._budget

    def energy(self, observations: Array) -> Array:
        surplus = np.maximum(observations[:, 1] - self.c * observations[:, 0], 0)
        return np.minimum(super().energy(observations), self.fraction * (self._budget + self.boost * surplus))


class WaterFilling(Policy):
    """Eq. 11; for a linear rate, send at the best gain only."""

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        _need_csi(self.scenario)
        self._node, channel = self.scenario._physics, self.scenario._laws["channel"]
        budget = _short_budget(self.scenario, epsilon)
        if self._node.linear:
            gains, weights = channel.atoms()
            self._best = gains.max() * (1 - 1e-6)  # observations are rounded to float32
            self._level = budget / float(weights[gains >= self._best].sum())
        else:
            self._level = water_level(self._node, channel, budget)

    def _floor(self, observations: Array) -> Array:
        return 1 / np.maximum(self._node.beta * observations[:, 2], 1e-300)

    def energy(self, observations: Array) -> Array:
        if self._node.linear:
            return np.where(observations[:, 2] >= self._best, self._level, 0.0)
        return self._level - self._floor(observations)


class ModifiedWaterFilling(WaterFilling):
    """Eq. 12: WF that wastes nothing, and spends more from a full battery."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        csi: bool = False,
        epsilon: float | None = None,
        fraction: float = 1.0,
        boost: float = 0.001,
        c: float = 0.1,
    ) -> None:
        super().__init__(scenario, epsilon=epsilon)
        if self._node.linear:
            raise UnsuitedError("rate.function: eq. 12 is for a log rate, not a linear one")
        self.csi, self.fraction, self.boost, self.c = csi, fraction, boost, c

    def energy(self, observations: Array) -> Array:
        surplus = np.maximum(observations[:, 1] - self.c * observations[:, 0], 0)
        filled = self.fraction * self._level - self._floor(observations) + self.boost * surplus
        return np.minimum(self._emptying(observations, self.csi), filled)
