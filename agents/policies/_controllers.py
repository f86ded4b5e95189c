"""Controllers from the wider literature. None spends more than empties the queue at the gain it sees."""

from typing import Any

import numpy as np

from eh_gym import Scenario
from eh_gym.physics._jit import Array

from ._base import Policy, UnsuitedError


def _battery(scenario: Scenario) -> float:
    if scenario.node.battery is None:
        raise UnsuitedError("node.battery: it needs a finite battery")
    return scenario.node.battery


class FixedFraction(Policy):
    """Shaviv and Özgür: spend the share E[min(Y, B)] / B of what is stored."""

    def __init__(self, scenario: Scenario, *, fraction: float | None = None) -> None:
        super().__init__(scenario)
        battery, laws = _battery(self.scenario), self.scenario._laws
        harvests, weights = laws["harvest"].atoms()
        stored = float(weights @ np.minimum(self.scenario.node.efficiency * harvests, battery))
        self.fraction = max(stored - laws["sensing"].mean, 0) / battery if fraction is None else fraction

    def energy(self, observations: Array) -> Array:
        return np.minimum(self.fraction * observations[:, 1], self._emptying(observations))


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
        self._longest = self.scenario._load * (penalty + weight * (1 - floor))
        self._node, budget = self.scenario._physics, self.scenario._budget
        self._full = self.scenario.node.battery or 50 * self.scenario._laws["harvest"].mean
        slope = self._node.beta * self._node.mean_gain
        self._unit = self.scenario._load * (slope if self._node.linear else slope / (1 + slope * budget))

    def energy(self, observations: Array) -> Array:
        queue, energy, gain = observations.T[:3]
        queue = np.minimum(queue, self._longest)
        deficit = np.maximum(1 - energy / self._full, 0)
        price = np.maximum(self._unit * (self.penalty + self.weight * deficit), 1e-100)
        if self._node.linear:
            return np.where(queue * gain > price, self._emptying(observations), 0.0)
        filled = queue / price - 1 / np.maximum(self._node.beta * gain, 1e-300)
        return np.asarray(np.minimum(filled, self._emptying(observations)))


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
        self._full, self._sensing = _battery(self.scenario), self.scenario._laws["sensing"].mean
        self._day = self.scenario._slots_a_day or 24.0
        self._bins = int(np.clip(self.scenario._slots_a_day or 1, 1, 24))
        # Row b turns a forecast into the planned battery at the start of bin b, less its daily mean.
        rise = np.tril(np.ones((self._bins, self._bins)), -1) - np.arange(self._bins)[:, None] / self._bins
        self._plan = (rise - rise.mean(axis=0)) * self._day / self._bins

    def energy(self, observations: Array) -> Array:
        return self._act(observations, None, None)[0]

    def _act(self, seen: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        node, rows, energy = self.scenario._physics, np.arange(len(seen)), seen[:, 1]
        usual = node.efficiency * self.scenario._laws["harvest"].mean
        if state is None:
            forecast = np.full((len(seen), self._bins), usual)
        else:
            forecast, kept, last = state[0].copy(), state[1], state[2]
            old = forecast[rows, last]
            gained = np.maximum(energy - (1 - node.leakage) * kept + self._sensing * (energy >= self._sensing), 0)
            gained = np.where(energy + self._sensing >= 0.999 * self._full, np.maximum(gained, old), gained)
            share = 1 - (1 - np.minimum(self.smoothing, 1)) ** (self._bins / self._day)
            forecast[rows, last] = old + share * (gained - old)
            if episode_start is not None:
                forecast[np.asarray(episode_start, dtype=bool).reshape(-1)] = usual
        now = (seen[:, -1] * self._bins + 1e-4).astype(np.int64) % self._bins
        planned = self.target * self._full + np.einsum("ij,ij->i", self._plan[now], forecast)
        neutral = forecast.mean(axis=1) - self._sensing - node.leakage * energy
        wanted = neutral + (energy - planned) / np.maximum(self.horizon * self._day, 1)
        spare = energy - np.minimum(self.reserve * self._day * self._sensing, self._full / 2)
        most = np.minimum(self._emptying(seen), np.minimum(spare, node.peak_energy))
        spent = np.maximum(np.minimum(wanted, most), 0)
        return spent, (forecast, energy - spent, now)
