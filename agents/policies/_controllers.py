"""Rules that are not the paper's. Each caps its spending at what empties the queue at the gain it sees."""

from typing import Any

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array, energies_to_try

from ._base import Policy, UnsuitedError

_NOMINAL_BATTERY = 50  # mean harvests, where the battery is unlimited
_HOURS = 24
_BURST_GAINS = 241  # at which the best power is worked out beforehand


def _require_battery(model: Model) -> None:
    if model.battery == np.inf:
        raise UnsuitedError("node.battery: it needs a finite battery")


def _require_bits(model: Model) -> None:
    if model.ages:
        raise UnsuitedError(
            "objective.kind: it sends what it can, and an update goes whole or not at all; try threshold"
        )


def _emptying_energy(model: Model, observations: Array) -> Array:
    return model.emptying_energy(observations[:, 0], observations[:, 2])


class FixedFraction(Policy):
    """Shaviv and Özgür: spend the share E[min(Y, B)] / B of what is stored."""

    def __init__(self, scenario: Scenario, *, fraction: float | None = None) -> None:
        super().__init__(scenario)
        model = scenario.model
        _require_battery(model)
        _require_bits(model)
        harvests, chances = model.harvest.atoms()
        stored = float(chances @ np.minimum(model.efficiency * harvests, model.battery))
        self.fraction = max(stored - model.mean_sensing, 0) / model.battery if fraction is None else fraction

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        return np.minimum(
            self.fraction * observations[:, 1] - model.circuit_energy, _emptying_energy(model, observations)
        )


class ClippedAffine(Policy):
    """Spend `fraction` of what is stored, and `offset` budgets, less `depth` budgets times E[h] / h: a water level that
    follows the battery.
    """

    def __init__(self, scenario: Scenario, *, fraction: float = 0.15, offset: float = 1.0, depth: float = 0.5) -> None:
        super().__init__(scenario)
        _require_bits(scenario.model)
        self.fraction, self.offset, self.depth = fraction, offset, depth

    def energy(self, observations: Array) -> Array:
        (_, energy, gain), model = observations.T[:3], self.scenario.model
        fading = model.mean_gain / np.maximum(gain, 1e-30 * model.mean_gain)
        wanted = self.fraction * energy + model.units.energy * (self.offset - self.depth * fading)
        return np.asarray(np.minimum(wanted, _emptying_energy(model, observations)))


class Burst(Policy):
    """Send at the power that carries most bits for each unit of energy, the circuit's included, or not at all.

    It waits for a gain of `threshold` times the mean, and for `fill` of a burst's data. Both fall to nothing as the
    battery fills, with the power `urgency` of the room that is left in it.
    """

    def __init__(self, scenario: Scenario, *, threshold: float = 0.5, fill: float = 0.5, urgency: float = 1.0) -> None:
        super().__init__(scenario)
        model = scenario.model
        _require_bits(model)
        if not model.circuit_energy:
            raise UnsuitedError("radio.circuit_energy: without one, the most efficient power is the least")
        self.threshold, self.fill, self.urgency = threshold, fill, urgency
        self._battery = scenario.node.battery or _NOMINAL_BATTERY * model.mean_harvest
        self._gains = model.mean_gain * np.geomspace(1e-3, 1e3, _BURST_GAINS)
        tried = energies_to_try(model, self._gains, model.budget)
        efficiency = model.rate(self._gains[:, None] * tried) / (tried + model.circuit_energy)
        self._received = self._gains * tried[np.arange(len(tried)), efficiency.argmax(axis=1)]

    def energy(self, observations: Array) -> Array:
        (queue, energy, gain), model = observations.T[:3], self.scenario.model
        below = np.maximum(self._gains.searchsorted(gain * (1 + 1e-6)) - 1, 0)
        power = self._received[below] / (
            np.maximum(gain, self._gains[0]) if model.tabled and not model.has_levels else self._gains[below]
        )
        room = np.maximum(1 - energy / self._battery, 0) ** self.urgency
        enough = model.saturated | (queue >= self.fill * room * model.rate(gain * power))
        power = np.minimum(power, _emptying_energy(model, observations))
        ready = (
            enough
            & (gain >= self.threshold * room * model.mean_gain)
            & (power + model.circuit_energy <= energy * (1 + 1e-6))
        )
        return np.where(ready, power, 0.0)


class AgeThreshold(Policy):
    """Send an update once the age reaches a threshold, which is `age` usual ages at the mean gain and half a battery.

    It rises with the update's energy to the power `cost_power`, and falls with the stored energy to `battery_power`.
    """

    def __init__(
        self, scenario: Scenario, *, age: float = 0.7, cost_power: float = 1.0, battery_power: float = 0.5
    ) -> None:
        super().__init__(scenario)
        if not scenario.model.ages:
            raise UnsuitedError("objective.kind: it is for the age")
        self.age, self.cost_power, self.battery_power = age, cost_power, battery_power
        self._battery = scenario.node.battery or _NOMINAL_BATTERY * scenario.model.mean_harvest

    def energy(self, observations: Array) -> Array:
        (age, energy, gain), model = observations.T[:3], self.scenario.model
        needed = _emptying_energy(model, observations)
        drawn, usual = needed + model.circuit_energy, model.units.energy + model.circuit_energy
        fullness = np.maximum(2 * energy / self._battery, 1e-9)
        threshold = self.age * model.units.queue * (drawn / usual) ** self.cost_power / fullness**self.battery_power
        sent = model.rate(gain * np.minimum(needed, np.minimum(energy - model.circuit_energy, model.peak_energy)))
        return np.where((age >= threshold) & (sent * (1 + 1e-6) >= model.update_size), needed, 0.0)


class Lyapunov(Policy):
    """Drift-plus-penalty: maximise q g(hT) − price × T, where the price rises as the battery empties.

    The price is `penalty + weight × (1 − E / B)`: the penalty on energy, plus the drift of the battery's
    deficit. Its unit is the price at which a queue of one slot's data would spend the mean budget.

    A long queue would outbid any price and drain the battery, which is Greedy and unstable. So q is capped
    where it would spend the mean budget from a battery that is `floor` full.
    """

    def __init__(self, scenario: Scenario, *, weight: float = 8.0, penalty: float = 0.1, floor: float = 0.3) -> None:
        super().__init__(scenario)
        self.weight, self.penalty, self.floor = weight, penalty, floor
        model = scenario.model
        if model.objective != "queue":
            raise UnsuitedError(f"objective.kind: it follows a queue, and {model.objective} has none")
        self._longest_queue = model.load * (penalty + weight * (1 - floor))
        self._battery = scenario.node.battery or _NOMINAL_BATTERY * model.mean_harvest
        slope = model.beta * model.mean_gain
        self._price_unit = model.load * (slope if model.linear else slope / (1 + slope * model.budget))
        if model.tabled:  # its mean slope up to the usual energy
            self._price_unit = model.load * float(model.rate(model.mean_gain * model.units.energy)) / model.units.energy

    def energy(self, observations: Array) -> Array:
        (queue, energy, gain), model = observations.T[:3], self.scenario.model
        queue, emptying = np.minimum(queue, self._longest_queue), _emptying_energy(model, observations)
        deficit = np.maximum(1 - energy / self._battery, 0)
        price = np.maximum(self._price_unit * (self.penalty + self.weight * deficit), 1e-100)
        if model.has_levels or model.tabled:
            tried = energies_to_try(model, gain, model.budget)
        elif model.linear:
            tried = np.where(queue * gain > price, emptying, 0.0)[:, None]
        else:
            tried = (queue / price - 1 / np.maximum(model.beta * gain, 1e-300))[:, None]
        tried = np.minimum(tried, emptying[:, None])
        if not (model.jumps or model.tabled):
            return np.asarray(tried[:, 0])
        bits = np.minimum(model.rate(gain[:, None] * tried), observations[:, :1]) / model.scale
        worth = queue[:, None] * bits - price[:, None] * (tried + model.circuit_energy)
        return np.where(worth.max(axis=1) > 0, tried[np.arange(len(gain)), worth.argmax(axis=1)], 0.0)


class Kansal(Policy):
    """Kansal's energy-neutral controller: spend the forecast harvest, and make up for its errors.

    The forecast is a moving average for each hour of the day, in which a new day has weight `smoothing`.
    The plan spends it evenly, around a battery that is `target` full, and a departure from the plan is
    spread over `horizon` days. It keeps the energy to sense for `reserve` days, up to half the battery.
    The harvest is inferred from the battery, as on a node with no current sensor.
    Without a clock, a day is 24 slots that share one forecast.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        smoothing: float = 0.5,
        target: float = 0.6,
        horizon: float = 1.0,
        reserve: float = 0.5,
    ) -> None:
        super().__init__(scenario)
        self.smoothing, self.target, self.horizon, self.reserve = smoothing, target, horizon, reserve
        _require_battery(scenario.model)
        _require_bits(scenario.model)
        self._day = scenario.model.slots_per_day or float(_HOURS)
        self._bins = int(np.clip(scenario.model.slots_per_day or 1, 1, _HOURS))
        # Row b turns a forecast into the planned battery at the start of bin b, less its daily mean.
        rise = np.tril(np.ones((self._bins, self._bins)), -1) - np.arange(self._bins)[:, None] / self._bins
        self._plan = (rise - rise.mean(axis=0)) * self._day / self._bins

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        """The state is the forecast, the energy that was kept, and the bin of the last slot."""
        model, energy = self.scenario.model, observations[:, 1]
        forecast = self._forecast(energy, state, episode_start)
        time_of_day = observations[:, 3] if model.slots_per_day else np.zeros(len(energy))
        now = (time_of_day * self._bins + 1e-4).astype(np.int64) % self._bins  # float32 may fall just short of a bin
        planned = self.target * model.battery + np.einsum("ij,ij->i", self._plan[now], forecast)
        neutral = forecast.mean(axis=1) - model.mean_sensing - model.leakage * energy
        wanted = neutral + (energy - planned) / np.maximum(self.horizon * self._day, 1)
        spare = energy - np.minimum(self.reserve * self._day * model.mean_sensing, model.battery / 2)
        max_spend = np.minimum(
            _emptying_energy(model, observations), np.minimum(spare - model.circuit_energy, model.peak_energy)
        )
        spent = np.maximum(np.minimum(wanted - model.circuit_energy, max_spend), 0)
        return spent, (forecast, energy - (model.energy_drawn(energy, spent) if model.jumps else spent), now)

    def _forecast(self, energy: Array, state: Any, episode_start: Any) -> Array:
        """For each node and bin, the harvest a slot, updated by what the battery has just gained."""
        model, nodes = self.scenario.model, np.arange(len(energy))
        usual, sensing = model.efficiency * model.mean_harvest, model.mean_sensing
        if state is None:
            return np.full((len(energy), self._bins), usual)
        forecast, kept, last = state[0].copy(), state[1], state[2]
        old = forecast[nodes, last]
        gained = np.maximum(energy - (1 - model.leakage) * kept + sensing * (energy >= sensing), 0)
        full = energy + sensing >= 0.999 * model.battery  # then more may have been spilled
        gained = np.where(full, np.maximum(gained, old), gained)
        share = 1 - (1 - np.minimum(self.smoothing, 1)) ** (self._bins / self._day)
        forecast[nodes, last] = old + share * (gained - old)
        if episode_start is not None:
            forecast[np.asarray(episode_start, dtype=bool).reshape(-1)] = usual
        return np.asarray(forecast)
