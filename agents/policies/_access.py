"""Rules for nodes that share channels. With n nodes to a channel, a node's turn comes every n slots."""

from typing import Any

import numpy as np

from eh_gym import InputError, Model, Scenario
from eh_gym.physics import Array

from ._base import Policy, UnsuitedError
from ._groups import for_each_group


def require_access(scenario: Scenario, access: str | None = None) -> None:
    if not scenario.network:
        raise UnsuitedError("network: it is for nodes that share a channel, and this is a lone node")
    if access not in (None, scenario.network.access):
        raise UnsuitedError(f"network.access: it is for {access} access, not {scenario.network.access}")


class _OneTurn(Policy):
    """Spend min(E, `power` × n b, what empties the queue), once the queue holds `backlog` turns' data."""

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        super().__init__(scenario)
        model, self.power, self.backlog = scenario.model, power, backlog
        self._turn = model.nodes / model.channels
        saved = model.budget * self._turn - model.circuit_energy
        self._saved = max(saved, model.units.energy) if model.jumps or model.tabled else saved
        self._saved = max(self._saved, float(model.quantised))

    def energy_and_bits(self, observations: Array) -> tuple[Array, Array]:
        (queue, energy, gain), model = observations.T[:3], self.scenario.model
        wanted = np.minimum(np.minimum(energy, model.peak_energy), model.emptying_energy(queue, gain))
        wanted = np.minimum(wanted, self.power * self._saved)
        if model.jumps:
            wanted = np.maximum(model.energy_drawn(energy, wanted) - model.circuit_energy, 0)
        bits = _deliverable(model, gain * wanted)
        enough = model.saturated | (queue >= self.backlog * self._turn * (1 if model.ages else model.load))
        return np.where((bits > 0) & enough, wanted, 0.0), bits

    def energy(self, observations: Array) -> Array:
        return self.energy_and_bits(observations)[0]


def _deliverable(model: Model, received: Array) -> Array:
    bits = model.rate(received)
    return np.where(bits * (1 + 1e-6) >= model.update_size, model.update_size, 0.0) if model.ages else bits


class MaxWeight(_OneTurn):
    """Ask for one turn's energy T, and bid q g(hT)."""

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        require_access(scenario, "priority")
        super().__init__(scenario, power=power, backlog=backlog)

    def energy(self, observations: Array) -> Array:
        wanted, bits = self.energy_and_bits(observations)
        return np.column_stack([wanted, observations[:, 0] * bits])


class Aloha(_OneTurn):
    """Send by `chance`, once the gain is `threshold` times its mean and the queue holds `backlog` turns' data."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        chance: float | None = None,
        threshold: float = 0.0,
        backlog: float = 0.0,
        power: float = 1.0,
    ) -> None:
        require_access(scenario, "collision")
        super().__init__(scenario, power=power, backlog=backlog)
        self.chance, self.threshold = 1 / self._turn if chance is None else chance, threshold

    def energy(self, observations: Array) -> Array:
        gain, coin, model = observations[:, 2], observations[:, -1], self.scenario.model
        worth_it = model.hidden | (gain >= self.threshold * model.mean_gain)
        return np.where(worth_it & (coin < self.chance), super().energy(observations), 0.0)


class TimeDivision(Policy):
    """The nodes take turns, as many at a time as there are channels. The state is the slot's number."""

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        require_access(scenario)
        super().__init__(scenario)
        self.power, self.backlog = power, backlog
        self._asking = for_each_group(_OneTurn, scenario, power=power, backlog=backlog)
        self._slot = 0  # for a caller that keeps no state

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        nodes, channels = self.scenario.model.nodes, self.scenario.model.channels
        if len(observations) % nodes:
            raise InputError(f"observation should have a row for each of the network's {nodes} nodes, in their order")
        slot = 0 if episode_start is not None and np.all(episode_start) else self._slot if state is None else state
        in_turn, self._slot = (np.arange(len(observations)) - slot * channels) % nodes < channels, slot + 1
        return np.where(in_turn, self._asking.energy(observations).reshape(len(in_turn), -1)[:, 0], 0.0), slot + 1
