"""The policies of Sharma, Mukherji, Joseph and Gupta, written with public names alone, so that each can be copied.

Each row of the observations starts with the queue q, the stored energy E and the channel's gain h. In the equations, Y
is a slot's harvest, Z the energy for sensing, E[Y] and E[Z] their means, g the rate, and T the energy to transmit with.
`predict` clips T to what the node can spend. The policies go beyond the paper in three ways:

- Where the node pays for sensing or charging, E[Y] stands for the budget, efficiency × E[Y] − E[Z].
- With `csi` (channel state information), the energy that empties the queue is g⁻¹(q) / h. Otherwise it is g⁻¹(q), as
  the paper prints it. The first is the same policy in any units, and the second is not.
- A circuit's energy comes out of what a policy meant to spend in all. The paper's node has none.

`_paper_support` lists the features of a scenario that each policy handles.
"""

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Model, Scenario, limits

from ._base import Policy, UnsuitedError

Array = NDArray[np.float64]

PAPERS_C = 0.1  # This is c in eqs. 7 and 12: the energy that is set aside for each unit of queued data.
PAPERS_LINEAR_RATE = 10  # The paper's linear rate is g(x) = 10x.
EPSILON_SHARE = 0.01  # By default, ε in eqs. 5 and 11 is this share of the budget.
ROUNDING = 1e-6  # Observations are rounded to float32, so comparisons allow for this relative error.


class Unbuffered(Policy):
    """Spend all that is stored, which is then just the last harvest: T = Y."""

    def energy(self, observations: Array) -> Array:
        return observations[:, 1]


class Greedy(Policy):
    """Eq. 6: send as much of the queue as the battery allows, T = min(E, g⁻¹(q))."""

    def __init__(self, scenario: Scenario, *, csi: bool = False) -> None:
        super().__init__(scenario)
        self.csi = csi

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue, energy, gain = observations.T[:3]
        wanted = model.emptying_energy(queue, gain if self.csi else 1)
        if model.objective != "age":
            return wanted
        # A part of an update is of no use, so the node waits until it can pay for all of it.
        drawn = wanted + model.circuit_energy
        available = np.minimum(energy, model.max_spend + model.circuit_energy)
        return np.where(drawn <= available * (1 + ROUNDING), wanted, 0.0)


class ThroughputOptimal(Policy):
    """Eq. 5, known as TO: spend just under the mean harvest, T = E[Y] − ε. That amount is `level`."""

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        model = scenario.model
        _check_can_send_in_every_slot(model)
        self.level = _less_circuit(model, _budget_less_epsilon(model, epsilon))

    def energy(self, observations: Array) -> Array:
        return np.full(len(observations), self.level)


class Constant(Policy):
    """Section V: T = c.

    The energy-neutral range runs from the least c that carries the load to the most that the budget pays for. By
    default c is midway through it, or at its top if no data arrives. It is never below the bottom of that range, or
    below the radio's lowest level.
    """

    def __init__(self, scenario: Scenario, *, c: float | None = None) -> None:
        super().__init__(scenario)
        if c is None:
            _check_can_send_in_every_slot(scenario.model)
            low, high = limits.constant_energy(scenario)
            preferred = (low + high) / 2 if scenario.data else high
            c = max(low, preferred)
            if scenario.model.levels.size:
                c = max(c, scenario.model.levels[0])
        self.c = c

    def energy(self, observations: Array) -> Array:
        return np.full(len(observations), self.c)


class ModifiedThroughputOptimal(Greedy):
    """Eq. 7, known as MTO: TO that wastes nothing, and spends more from a full battery.

    T = min(g⁻¹(q), fraction × (E[Y] + boost × (E − cq)⁺)).
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        csi: bool = False,
        fraction: float = 0.99,
        boost: float = 0.001,
        c: float | None = None,
    ) -> None:
        super().__init__(scenario, csi=csi)
        _check_can_send_in_every_slot(scenario.model)
        self.fraction = fraction
        self.boost = boost
        self.c = _default_c(scenario.model, csi) if c is None else c

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue, energy = observations.T[:2]
        surplus = np.maximum(energy - self.c * queue, 0)
        allowance = self.fraction * (model.budget + self.boost * surplus)
        emptying = super().energy(observations)
        return np.minimum(emptying, _less_circuit(model, allowance))


class WaterFilling(Policy):
    """Eq. 11, known as WF: T = (1/h₀ − 1/βh)⁺, where `level` = 1/h₀ is chosen to spend E[Y] − ε on average.

    With a linear rate, it instead spends all of that at the best gain, and `level` is the energy of each transmission.
    """

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        model = scenario.model
        if model.linear and scenario.channel.distribution:
            raise UnsuitedError(
                "channel.distribution: with a linear rate this rule sends only at the best gain, "
                "and continuous fading has no best gain"
            )
        budget = _budget_less_epsilon(model, epsilon)
        if model.linear:
            gains, chances = model.channel.atoms()
            self.best_gain = gains.max() * (1 - ROUNDING)
            chance_of_best = float(chances[gains >= self.best_gain].sum())
            self.level = _less_circuit(model, budget / chance_of_best)
        else:
            self.level = model.water_level(budget)

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        gain = observations[:, 2]
        if model.linear:
            return np.where(gain >= self.best_gain, self.level, 0.0)
        return self.level - noise_floor(model, gain)


class ModifiedWaterFilling(WaterFilling):
    """Eq. 12, known as MWF: WF that wastes nothing, and spends more from a full battery.

    T = min(g⁻¹(q), fraction/h₀ − 1/βh + boost × (E − cq)⁺).
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        csi: bool = False,
        epsilon: float | None = None,
        fraction: float = 1.0,
        boost: float = 0.001,
        c: float | None = None,
    ) -> None:
        super().__init__(scenario, epsilon=epsilon)
        if scenario.model.linear:
            raise UnsuitedError("rate.function: eq. 12 is for a log rate, not a linear one")
        self.csi = csi
        self.fraction = fraction
        self.boost = boost
        self.c = _default_c(scenario.model, csi) if c is None else c

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue, energy, gain = observations.T[:3]
        surplus = np.maximum(energy - self.c * queue, 0)
        allowance = self.fraction * self.level - noise_floor(model, gain) + self.boost * surplus
        emptying = model.emptying_energy(queue, gain if self.csi else 1)
        return np.asarray(np.minimum(emptying, allowance))


def noise_floor(model: Model, gain: Array) -> Array:
    """Return 1/βh, which water-filling subtracts from its water level. It is huge but finite at a gain of 0."""
    return np.asarray(1 / np.maximum(model.beta * gain, 1e-300))


def energy_per_bit(model: Model) -> float:
    """Return the unit of c in eqs. 7 and 12, which is the energy that a bit costs here, relative to the paper's node.

    It is 1 in all of the paper's settings, and on a quantised node.
    """
    if model.quantised:
        return 1.0
    if model.tabled:
        most_bits = model.rate(np.inf)
        return float(model.energy_for(most_bits, model.mean_gain) / most_bits)
    gradient_at_zero = model.scale * model.beta * model.mean_gain
    papers_gradient = PAPERS_LINEAR_RATE if model.linear else 1
    return papers_gradient / gradient_at_zero


def _default_c(model: Model, csi: bool) -> float:
    """Return the paper's c. A policy with `csi` is the same in any units, so it converts c to the scenario's."""
    return PAPERS_C * energy_per_bit(model) if csi else PAPERS_C


def _budget_less_epsilon(model: Model, epsilon: float | None) -> float:
    """Return E[Y] − ε."""
    if epsilon is None:
        epsilon = 0.0 if model.quantised else EPSILON_SHARE * model.budget
    if epsilon > model.budget:
        raise InputError(f"epsilon: should be at most the mean energy budget, {model.budget:g}")
    return model.budget - epsilon


def _less_circuit(model: Model, total: Array | float) -> Array | float:
    """Return the T that draws `total` from the battery. A radio with levels asks for at least its lowest."""
    transmitted = total - model.circuit_energy
    if model.levels.size:
        return np.asarray(np.maximum(transmitted, model.levels[0]))
    return transmitted


def _check_can_send_in_every_slot(model: Model) -> None:
    """Refuse a circuit that takes the whole budget. A radio with levels is exempt, since it waits until it can pay."""
    if model.circuit_energy and model.circuit_energy >= model.budget and not model.levels.size:
        raise UnsuitedError(
            "radio.circuit_energy: the circuit takes the whole mean budget, "
            "so this rule cannot send in every slot; try burst"
        )
