"""Rules for the nodes of a network, which share its channels.

With n nodes to a channel, a node's turn comes every n slots on average. All three rules spend what the node saves up
between two turns, as `_OneTurn` works out. They differ in how they decide whose turn it is.
"""

from typing import Any

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import LEEWAY, Array, message_size, objective_of
from eh_gym.simulator import ENERGY, check_whole_networks

from ._base import GAIN_COLUMN, QUEUE_COLUMN, Policy, UnsuitedError
from ._groups import for_each_group
from ._support import Feature, Support

_COIN_COLUMN = -1  # Where nodes collide, the observation ends with a random number that is uniform on [0, 1).


def require_access(scenario: Scenario, access: str | None = None) -> None:
    """Raise `UnsuitedError` unless the scenario is a network. If `access` is given, it must be of that kind."""
    if not scenario.network:
        raise UnsuitedError("network: this policy is for nodes that share a channel, and the scenario is a lone node")
    if access not in (None, scenario.network.access):
        raise UnsuitedError(f"network.access: this policy is for {access} access, not {scenario.network.access}")


class _OneTurn(Policy):
    """Spend `power` times what is saved between two turns, but no more than is stored or than empties the queue.

    The node stays silent until its queue holds the data of `backlog` turns, and whenever nothing would get through.
    """

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        super().__init__(scenario)
        model = scenario.model
        self.power = power
        self.backlog = backlog
        self._turn = model.nodes / model.channels  # There are this many slots from one turn to the next.
        saved = model.budget * self._turn - model.circuit_energy
        if model.jumps or model.tabled:  # Less than the energy of a typical transmission may send nothing at all.
            saved = max(saved, model.units.energy)
        least = 1.0 if model.quantised else 0.0  # A quantised node spends whole units of energy.
        self._saved = max(saved, least)

    def energy_and_bits(self, observations: Array) -> tuple[Array, Array]:
        """Return the energy to ask for, and the bits that a transmission would carry, whatever the backlog."""
        model = self.scenario.model
        queue, energy, gain = observations.T[:3]
        useful = np.minimum(np.minimum(energy, model.peak_energy), model.emptying_energy(queue, gain))
        wanted = np.minimum(useful, self.power * self._saved)
        if model.jumps:  # Lower the request to the energy that the radio would really transmit with.
            wanted = np.maximum(model.energy_drawn(energy, wanted) - model.circuit_energy, 0)
        bits = _bits_carried(model, gain * wanted)
        has_backlog = queue >= self.backlog * self._turn * _growth_in_a_slot(model)
        return np.where((bits > 0) & has_backlog, wanted, 0.0), bits

    def energy(self, observations: Array) -> Array:
        return self.energy_and_bits(observations)[0]


def _bits_carried(model: Model, received: Array) -> Array:
    """Return g(received). Where only whole messages count, return a message's size or 0."""
    bits = model.rate(received)
    size = message_size(model)
    if size:
        return np.where(bits * LEEWAY >= size, size, 0.0)
    return bits


def _growth_in_a_slot(model: Model) -> float:
    """Return how much a silent node's queue or age grows in a slot, on average. It is 0 if the state never changes."""
    objective = objective_of(model)
    return model.load if objective.takes_data else objective.state_step


class MaxWeight(_OneTurn):
    """Ask for one turn's energy T, and bid the queue times the bits that T carries, q g(hT)."""

    _SUPPORT = Support("max-weight", Feature.BUILT_IN)

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        require_access(scenario, "priority")
        self._SUPPORT.check(scenario)
        super().__init__(scenario, power=power, backlog=backlog)

    def energy(self, observations: Array) -> Array:
        wanted, bits = self.energy_and_bits(observations)
        bids = observations[:, QUEUE_COLUMN] * bits
        return np.column_stack([wanted, bids])


class Aloha(_OneTurn):
    """Send with the probability `chance`, if the gain is at least `threshold` times its mean.

    By default a node tries once a turn on average. On a hidden channel, `threshold` is ignored.
    """

    _SUPPORT = Support("aloha", Feature.BUILT_IN)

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
        self._SUPPORT.check(scenario)
        super().__init__(scenario, power=power, backlog=backlog)
        self.chance = 1 / self._turn if chance is None else chance
        self.threshold = threshold

    def energy(self, observations: Array) -> Array:
        model = self.scenario.model
        sends = observations[:, _COIN_COLUMN] < self.chance
        if not model.hidden:
            sends &= observations[:, GAIN_COLUMN] >= self.threshold * model.mean_gain
        return np.where(sends, super().energy(observations), 0.0)


class TimeDivision(Policy):
    """The nodes take turns in their order, as many at a time as there are channels. The state is the slot's number.

    A node whose turn it is spends what `_OneTurn` asks for. A row's position tells which node it belongs to.
    """

    _SUPPORT = Support("tdma", Feature.BUILT_IN)

    def __init__(self, scenario: Scenario, *, power: float = 1.0, backlog: float = 0.0) -> None:
        require_access(scenario)
        for _, group_scenario in scenario.groups:
            self._SUPPORT.check(group_scenario)
        super().__init__(scenario)
        self.power = power
        self.backlog = backlog
        self._asking = for_each_group(_OneTurn, scenario, power=power, backlog=backlog)
        self._slot = 0  # This counts the slots for a caller that keeps no state.

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        model = self.scenario.model
        check_whole_networks(model.nodes, len(observations))
        if episode_start is not None and np.all(episode_start):
            slot = 0
        elif state is None:
            slot = self._slot
        else:
            slot = state
        self._slot = slot + 1

        place_in_line = (np.arange(len(observations)) - slot * model.channels) % model.nodes
        wanted = self._asking.energy(observations).reshape(len(observations), -1)[:, ENERGY]
        return np.where(place_in_line < model.channels, wanted, 0.0), slot + 1
