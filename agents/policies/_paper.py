"""The paper's policies, written with public names alone, so that each can be copied.

`predict` clips each to the stored energy. Where the node pays for sensing or charging, E[Y] stands for the
budget: efficiency × E[Y] − E[Z]. With `csi`, the energy that empties the queue is g⁻¹(q) / h, and otherwise
g⁻¹(q), as the paper prints it. The first is the same policy in any units, and the second is not.

A circuit's energy comes out of what a policy meant to spend in all. The paper's node has none.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Model, Scenario, limits

from ._base import Policy, UnsuitedError

Array = NDArray[np.float64]


def _require_visible_channel(model: Model) -> None:
    if model.hidden:
        raise UnsuitedError("channel.hidden: it needs to see the channel")


def _require_queue(model: Model) -> None:
    if model.objective != "queue":
        raise UnsuitedError(f"objective.kind: it follows a queue, and {model.objective} has none")


def less_circuit(model: Model, total: Array | float) -> Array | float:
    """The T that draws `total` in all. A radio with levels sends at its lowest, whenever it can pay for that."""
    if model.levels.size:
        return np.asarray(np.maximum(total - model.circuit_energy, model.levels[0]))
    return total - model.circuit_energy if model.circuit_energy else total


def _require_steady_sending(model: Model) -> None:
    if model.circuit_energy and model.circuit_energy >= model.budget and not model.levels.size:
        raise UnsuitedError(
            "radio.circuit_energy: is more than the mean budget, so it cannot send every slot; try burst"
        )


def _check_cap(model: Model, csi: bool) -> None:
    if csi:
        _require_visible_channel(model)
    elif not (0.5 <= model.mean_gain <= 2 or model.objective == "throughput"):
        warnings.warn(
            f"greedy, mto and mwf take the gain for 1, as in the paper, but its mean is {model.mean_gain:.3g}. "
            "Use greedy-csi, mto-csi and mwf-csi, or move the mean gain into the rate's beta or slope",
            stacklevel=1,
        )


def energy_per_bit(model: Model) -> float:
    """The unit of c in eqs. 7 and 12. It is 1 in the paper, whose log rate has slope 1 and whose linear rate has 10."""
    if model.tabled and not model.quantised:
        return float(model.energy_for(bits := model.rate(np.inf), model.mean_gain) / bits)
    return 1.0 if model.quantised else (10 if model.linear else 1) / (model.scale * model.beta * model.mean_gain)


def _default_c(model: Model, csi: bool) -> float:
    return 0.1 * energy_per_bit(model) if csi else 0.1


def _budget_less(model: Model, epsilon: float | None) -> float:
    """E[Y] − ε."""
    if epsilon is None:
        epsilon = 0.0 if model.quantised else 0.01 * model.budget
    if epsilon > model.budget:
        raise InputError(f"epsilon: should be at most the mean energy budget, {model.budget:g}")
    return model.budget - epsilon


class Unbuffered(Policy):
    """Spend all that is stored: T = Y."""

    def energy(self, observations: Array) -> Array:
        return observations[:, 1]


class Greedy(Policy):
    """Eq. 6: send as much of the queue as the battery allows."""

    def __init__(self, scenario: Scenario, *, csi: bool = False) -> None:
        super().__init__(scenario)
        _check_cap(scenario.model, csi)
        self.csi = csi

    def energy(self, observations: Array) -> Array:
        queue, energy, gain, model = observations[:, 0], observations[:, 1], observations[:, 2], self.scenario.model
        wanted = model.emptying_energy(queue, gain if self.csi else 1)
        if model.objective == "age":  # part of an update is of no use
            return np.where(
                wanted + model.circuit_energy
                <= np.minimum(energy, model.max_spend + model.circuit_energy) * (1 + 1e-6),
                wanted,
                0.0,
            )
        return wanted


class ThroughputOptimal(Policy):
    """Eq. 5: spend just under the mean harvest."""

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        _require_steady_sending(scenario.model)
        self.level = less_circuit(scenario.model, _budget_less(scenario.model, epsilon))

    def energy(self, observations: Array) -> Array:
        return np.full(len(observations), self.level)


class Constant(Policy):
    """Section V: T = c, by default midway through the energy-neutral range, or at its top if there is no load."""

    def __init__(self, scenario: Scenario, *, c: float | None = None) -> None:
        super().__init__(scenario)
        if c is None:
            _require_steady_sending(scenario.model)
            low, high = limits.constant_energy(scenario)
            c = max(low, (low + high) / 2 if scenario.data else high, *scenario.model.levels[:1])
        self.c = c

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
        c: float | None = None,
    ) -> None:
        _require_queue(scenario.model)
        _require_steady_sending(scenario.model)
        super().__init__(scenario, csi=csi)
        self.fraction, self.boost = fraction, boost
        self.c = _default_c(scenario.model, csi) if c is None else c

    def energy(self, observations: Array) -> Array:
        queue, energy = observations[:, 0], observations[:, 1]
        surplus = np.maximum(energy - self.c * queue, 0)
        steady = self.fraction * (self.scenario.model.budget + self.boost * surplus)
        return np.minimum(super().energy(observations), less_circuit(self.scenario.model, steady))


class WaterFilling(Policy):
    """Eq. 11; for a linear rate, send at the best gain only."""

    def __init__(self, scenario: Scenario, *, epsilon: float | None = None) -> None:
        super().__init__(scenario)
        model = scenario.model
        _require_visible_channel(model)
        if model.tabled or model.objective == "age":
            raise UnsuitedError(
                f"{'rate.function' if model.tabled else 'objective.kind'}: eq. 11 is for a log or linear rate's bits"
            )
        if model.linear and scenario.channel.distribution:
            raise UnsuitedError("channel.distribution: has no best gain at which to send with a linear rate")
        budget = _budget_less(model, epsilon)
        if model.linear:
            gains, chances = model.channel.atoms()
            self.best_gain = gains.max() * (1 - 1e-6)  # observations are rounded to float32
            self.level = less_circuit(model, budget / float(chances[gains >= self.best_gain].sum()))
        else:
            self.level = model.water_level(budget)

    def energy(self, observations: Array) -> Array:
        gain, model = observations[:, 2], self.scenario.model
        if model.linear:
            return np.where(gain >= self.best_gain, self.level, 0.0)
        return self.level - 1 / np.maximum(model.beta * gain, 1e-300)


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
        c: float | None = None,
    ) -> None:
        _require_queue(scenario.model)
        super().__init__(scenario, epsilon=epsilon)
        if scenario.model.linear:
            raise UnsuitedError("rate.function: eq. 12 is for a log rate, not a linear one")
        _check_cap(scenario.model, csi)
        self.csi, self.fraction, self.boost = csi, fraction, boost
        self.c = _default_c(scenario.model, csi) if c is None else c

    def energy(self, observations: Array) -> Array:
        queue, energy, gain, model = observations[:, 0], observations[:, 1], observations[:, 2], self.scenario.model
        surplus = np.maximum(energy - self.c * queue, 0)
        filled = self.fraction * self.level - 1 / np.maximum(model.beta * gain, 1e-300) + self.boost * surplus
        return np.minimum(model.emptying_energy(queue, gain if self.csi else 1), filled)
