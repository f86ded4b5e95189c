"""Rules for a single node that are not the paper's.

Each spends at most the energy that empties the queue at the observed gain. In the equations, q is the queue, E the
stored energy, B the battery's size, h the gain, Y the harvest, g the rate and T the energy to transmit with. E[...] is
a mean. The *budget* is the mean energy that a slot can spend. The *typical* energy and age are orders of magnitude
that the scenario works out for itself, in `Model.units`. Under the age objective, the queue's column holds the age.

A rule may ask for a negative energy, which counts as 0. While a rule is tuned, each of its constants is an array, with
an entry for each row of the observations.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model, Scenario
from eh_gym.physics import LEEWAY, Array, energies_to_try, message_size

from ._base import GAIN_COLUMN, QUEUE_COLUMN, STORED_COLUMN, Policy, UnsuitedError, has_endless_data
from ._paper import noise_floor
from ._situations import phases_of_day
from ._support import NEEDS_A_QUEUE, Feature, Support

_NOMINAL_BATTERY = 50  # An unlimited battery counts as full when it holds this many mean harvests.
_BURST_GAINS = np.geomspace(1e-3, 1e3, 241)  # `Burst` finds its best energy at these multiples of the mean gain.
_HOURS = 24
_NEARLY_FULL = 0.999  # `Kansal` assumes that a battery which is this full may have spilled some of the harvest.

_NEEDS_A_BATTERY = {Feature.UNLIMITED_BATTERY: "this rule needs a finite battery"}
_SENDS_ANY_AMOUNT = {
    Feature.WHOLE_MESSAGES: "this rule sends what it can, but an update goes whole or not at all; try threshold"
}


def _emptying_energy(model: Model, observations: Array) -> Array:
    return model.emptying_energy(observations[:, QUEUE_COLUMN], observations[:, GAIN_COLUMN])


def full_battery(scenario: Scenario) -> float:
    """Return the stored energy at which a rule takes the battery to be full."""
    if scenario.node.battery:
        return scenario.node.battery
    return _NOMINAL_BATTERY * scenario.model.mean_harvest


class FixedFraction(Policy):
    """Shaviv and Özgür's rule: spend the share E[min(Y, B)] / B of what is stored.

    Losses in charging and the energy for sensing are taken off the harvest.
    """

    _SUPPORT = Support.refusing("fixed-fraction", _NEEDS_A_BATTERY | _SENDS_ANY_AMOUNT)

    def __init__(self, scenario: Scenario, *, fraction: float | None = None) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        if fraction is None:
            model = scenario.model
            harvests, chances = model.harvest.atoms()
            mean_stored = float(chances @ np.minimum(model.efficiency * harvests, model.battery))
            fraction = max(mean_stored - model.mean_sensing, 0) / model.battery
        self.fraction = fraction

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        wanted = self.fraction * observations[:, STORED_COLUMN] - model.circuit_energy
        return np.minimum(wanted, _emptying_energy(model, observations))


class ClippedAffine(Policy):
    """Water-filling, with a water level that follows the battery.

    T = fraction × E + (offset − depth × E[h] / h) × the typical energy of a transmission.
    """

    _SUPPORT = Support.refusing("affine", _SENDS_ANY_AMOUNT)

    def __init__(self, scenario: Scenario, *, fraction: float = 0.15, offset: float = 1.0, depth: float = 0.5) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        self.fraction = fraction
        self.offset = offset
        self.depth = depth

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        _, energy, gain = observations.T[:3]
        nonzero_gain = np.maximum(gain, 1e-30 * model.mean_gain)  # The floor avoids a division by 0.
        fading = model.mean_gain / nonzero_gain
        wanted = self.fraction * energy + model.units.energy * (self.offset - self.depth * fading)
        return np.asarray(np.minimum(wanted, _emptying_energy(model, observations)))


class Burst(Policy):
    """Send with the T that carries the most bits for each unit of energy, the circuit's included, or not at all.

    The rule waits for a gain of `threshold` times the mean, and for the queue to hold `fill` of a burst's data.
    Both demands are multiplied by (1 − E / B) ** `urgency`, so they fall to nothing as the battery fills.
    """

    _SUPPORT = Support.refusing("burst", _SENDS_ANY_AMOUNT)

    def __init__(self, scenario: Scenario, *, threshold: float = 0.5, fill: float = 0.5, urgency: float = 1.0) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        model = scenario.model
        if not model.circuit_energy:
            raise UnsuitedError(
                "radio.circuit_energy: this rule needs circuit energy, or else the least power is the most efficient"
            )
        self.threshold = threshold
        self.fill = fill
        self.urgency = urgency
        self._battery = full_battery(scenario)

        # For each of `_gains`, `_received` is that gain times the most efficient T.
        self._gains = model.mean_gain * _BURST_GAINS
        candidates = energies_to_try(model, self._gains, model.budget)
        bits_per_energy = model.rate(self._gains[:, None] * candidates) / (candidates + model.circuit_energy)
        self._received = self._gains * _best_in_each_row(candidates, bits_per_energy)

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue, energy, gain = observations.T[:3]
        burst = self._most_efficient_energy(gain)
        wanted = np.minimum(burst, _emptying_energy(model, observations))
        patience = np.maximum(1 - energy / self._battery, 0) ** self.urgency

        ready = gain >= self.threshold * patience * model.mean_gain
        ready &= wanted + model.circuit_energy <= energy * LEEWAY
        if not has_endless_data(model):
            ready &= queue >= self.fill * patience * model.rate(gain * burst)
        return np.where(ready, wanted, 0.0)

    def _most_efficient_energy(self, gain: Array) -> Array:
        """Look up T at the nearest of `_gains` that is not above the gain, or else at the lowest."""
        model = self.scenario.model
        below = np.maximum(self._gains.searchsorted(gain * LEEWAY) - 1, 0)
        if model.tabled and not model.has_levels:
            # The best T reaches a point of the rate's table. It is rescaled to reach that point at the true gain too.
            return np.asarray(self._received[below] / np.maximum(gain, self._gains[0]))
        return np.asarray(self._received[below] / self._gains[below])


def _best_in_each_row(candidates: Array, merits: Array) -> Array:
    """Return the candidate with the highest merit in each row."""
    return np.asarray(candidates[np.arange(len(candidates)), merits.argmax(axis=1)])


class AgeThreshold(Policy):
    """Send an update once the age reaches a threshold, if the node can pay for the whole update.

    threshold = age × the typical age × (the update's energy / a typical one) ** cost_power / (2E / B) ** battery_power.
    """

    _SUPPORT = Support.refusing("threshold", {})

    def __init__(
        self, scenario: Scenario, *, age: float = 0.7, cost_power: float = 1.0, battery_power: float = 0.5
    ) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        if not message_size(scenario.model):
            raise UnsuitedError("objective.kind: this rule is for the age of status updates")
        self.age = age
        self.cost_power = cost_power
        self.battery_power = battery_power
        self._battery = full_battery(scenario)

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        age, energy, gain = observations.T[:3]
        needed = _emptying_energy(model, observations)
        relative_cost = (needed + model.circuit_energy) / (model.units.energy + model.circuit_energy)
        fullness = np.maximum(2 * energy / self._battery, 1e-9)  # The floor avoids a division by 0.
        threshold = self.age * model.units.queue * relative_cost**self.cost_power / fullness**self.battery_power

        affordable = np.minimum(energy - model.circuit_energy, model.peak_energy)
        bits = model.rate(gain * np.minimum(needed, affordable))
        gets_through = bits * LEEWAY >= message_size(model)
        return np.where((age >= threshold) & gets_through, needed, 0.0)


class Lyapunov(Policy):
    """Drift-plus-penalty: maximise q g(hT) − price × T, where the price rises as the battery empties.

    The price is `penalty + weight × (1 − E / B)`: the penalty on energy, plus the drift of the battery's
    deficit. Its unit is the price at which a queue of one slot's data would spend the mean budget.

    A long queue would outbid any price and drain the battery, as the unstable Greedy policy does. So q is
    capped where it would spend the mean budget from a battery that is `floor` full.
    """

    _SUPPORT = Support.refusing("lyapunov", NEEDS_A_QUEUE)

    def __init__(self, scenario: Scenario, *, weight: float = 8.0, penalty: float = 0.1, floor: float = 0.3) -> None:
        super().__init__(scenario)
        self._SUPPORT.check(scenario)
        if scenario.data is None:
            raise UnsuitedError("data: this rule sets its prices by the load, and there is no table data")
        self.weight = weight
        self.penalty = penalty
        self.floor = floor
        self._longest_queue = scenario.model.load * (penalty + weight * (1 - floor))
        self._battery = full_battery(scenario)
        self._price_unit = _price_unit(scenario.model)

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        queue, energy, gain = observations.T[:3]
        capped_queue = np.minimum(queue, self._longest_queue)
        emptying = _emptying_energy(model, observations)
        deficit = np.maximum(1 - energy / self._battery, 0)
        price = self._price_unit * (self.penalty + self.weight * deficit)
        price = np.maximum(price, 1e-100)  # The floor avoids a division by 0.

        # Each node gets a row of candidates. A log or a linear rate has just one, its maximum in closed form.
        if model.has_levels or model.tabled:
            candidates = energies_to_try(model, gain, model.budget)
        elif model.linear:
            candidates = np.where(capped_queue * gain > price, emptying, 0.0)[:, None]
        else:
            candidates = (capped_queue / price - noise_floor(model, gain))[:, None]
        candidates = np.minimum(candidates, emptying[:, None])
        if not (model.jumps or model.tabled):
            return np.asarray(candidates[:, 0])

        # Compare the candidates with each other, and with silence, which saves the circuit's energy too.
        bits = np.minimum(model.rate(gain[:, None] * candidates), queue[:, None]) / model.scale
        worth = capped_queue[:, None] * bits - price[:, None] * (candidates + model.circuit_energy)
        return np.where(worth.max(axis=1) > 0, _best_in_each_row(candidates, worth), 0.0)


def _price_unit(model: Model) -> float:
    """Return the load times the gradient of g(E[h] T) / scale at T = the budget.

    For a tabled rate, that gradient is replaced by its mean from 0 up to the typical energy.
    """
    if model.tabled:
        return model.load * float(model.rate(model.mean_gain * model.units.energy)) / model.units.energy
    gradient = model.beta * model.mean_gain
    if not model.linear:
        gradient /= 1 + gradient * model.budget
    return model.load * gradient


class _KansalState(NamedTuple):
    forecast: Array  # This is the expected harvest of a slot, with the shape (nodes, phases of the day).
    kept: Array  # This much energy was left after the last slot's transmission.
    phase: NDArray[np.int64]  # The last slot was in this phase.


class Kansal(Policy):
    """Kansal's energy-neutral controller: spend the forecast harvest, and make up for its errors.

    The forecast is a moving average for each hour of the day, in which a new day has weight `smoothing`.
    The plan spends it evenly, around a battery that is `target` full, and a departure from the plan is
    spread over `horizon` days. The rule keeps the energy to sense for `reserve` days, up to half the battery.
    The harvest is inferred from the battery, as on a node with no current sensor.
    Without a clock, a day is 24 slots that share one forecast.
    """

    _SUPPORT = Support.refusing("kansal", _NEEDS_A_BATTERY | _SENDS_ANY_AMOUNT)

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
        self._SUPPORT.check(scenario)
        self.smoothing = smoothing
        self.target = target
        self.horizon = horizon
        self.reserve = reserve
        # A day has `_day` slots, and is cut into `_bins` phases. These are hours, unless a slot is longer than that.
        slots_per_day = scenario.model.slots_per_day
        self._day = slots_per_day if slots_per_day else float(_HOURS)
        self._bins = int(np.clip(slots_per_day, 1, _HOURS)) if slots_per_day else 1
        self._plan = _daily_plan(self._bins, self._day)

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        model = self.scenario.model
        energy = observations[:, STORED_COLUMN]
        forecast = self._updated_forecast(energy, state, episode_start)
        phase = phases_of_day(observations, self._bins)

        # Draw what would leave the battery unchanged over a day, and a part of its surplus over the plan.
        planned_battery = self.target * model.battery + np.einsum("ij,ij->i", self._plan[phase], forecast)
        neutral = forecast.mean(axis=1) - model.mean_sensing - model.leakage * energy
        correction = (energy - planned_battery) / np.maximum(self.horizon * self._day, 1)
        wanted = neutral + correction - model.circuit_energy

        # Keep the reserve for sensing, and waste nothing.
        reserved = np.minimum(self.reserve * self._day * model.mean_sensing, model.battery / 2)
        affordable = np.minimum(energy - reserved - model.circuit_energy, model.peak_energy)
        most = np.minimum(_emptying_energy(model, observations), affordable)
        spent = np.maximum(np.minimum(wanted, most), 0)
        drawn = model.energy_drawn(energy, spent) if model.jumps else spent
        return spent, _KansalState(forecast, energy - drawn, phase)

    def _updated_forecast(self, energy: Array, state: _KansalState | None, episode_start: Any) -> Array:
        """Return the forecast, with the last slot's phase moved towards what the battery has just gained."""
        model = self.scenario.model
        first_forecast = model.efficiency * model.mean_harvest
        if state is None:
            return np.full((len(energy), self._bins), first_forecast)
        forecast, kept, last_phase = state
        forecast = forecast.copy()
        rows = np.arange(len(energy))
        expected = forecast[rows, last_phase]

        # Infer the harvest from the change in the battery. If that is full, the change is only a lower bound.
        paid_for_sensing = np.where(energy >= model.mean_sensing, model.mean_sensing, 0.0)
        harvest = np.maximum(energy - (1 - model.leakage) * kept + paid_for_sensing, 0)
        may_have_spilled = energy + model.mean_sensing >= _NEARLY_FULL * model.battery
        harvest = np.where(may_have_spilled, np.maximum(harvest, expected), harvest)

        weight_of_a_slot = 1 - (1 - np.minimum(self.smoothing, 1)) ** (self._bins / self._day)
        forecast[rows, last_phase] = expected + weight_of_a_slot * (harvest - expected)
        if episode_start is not None:
            forecast[np.asarray(episode_start, dtype=bool).reshape(-1)] = first_forecast
        return np.asarray(forecast)


def _daily_plan(phases: int, slots_per_day: float) -> Array:
    """Return a matrix whose row p turns a forecast into the battery at the start of phase p, less its daily mean.

    By then the node has harvested all earlier phases, and has spent p / phases of the whole day's harvest.
    """
    harvested = np.tril(np.ones((phases, phases)), -1)
    spent = np.arange(phases)[:, None] / phases
    balance = harvested - spent
    return np.asarray((balance - balance.mean(axis=0)) * slots_per_day / phases)
