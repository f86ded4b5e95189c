"""Exploring a hidden channel, of which a node learns only by transmitting.

An agent that trusted its first few slots could keep a wrong belief for ever. If energy has a price, a few bad slots can
make it fall silent. If a transmission either gets through or does not, a few good slots can make it use too little
energy. So our agents now and then make a *probe*: they draw a gain around the mean, stay silent until they can afford
to send what is waiting at that gain, and do so. Where any energy gets some bits through, a probe can be small.

After the n-th probe, the agent follows its policy for n times as long as that probe took. So the time that is spent on
probes grows only as the square root of the life.
"""

import numpy as np

from eh_gym.physics import Array, has_thresholds
from eh_gym.simulator import Observations

from ..policies import GAIN_COLUMN, QUEUE_COLUMN, STORED_COLUMN
from ._known_node import KnownNode

_LOG_GAIN_SPREAD = 0.7  # This is the standard deviation of the log of the gains that are drawn.
_PATIENCE = 3  # Since energy may leak away, a probe waits only until this many times its energy has been harvested.


class Prober:
    """The probes of one life."""

    def __init__(self, node: KnownNode, seed: int) -> None:
        self._node = node
        self._random = np.random.default_rng(seed)
        self._probes_made = 0
        self._slots_until_next = 0
        self._prepare_next()

    def _prepare_next(self) -> None:
        self._gain_factor = self._random.lognormal(0.0, _LOG_GAIN_SPREAD)
        self._slots_taken = 0
        self._harvested = 0.0

    def action(self, observation: Observations, last_harvest: float) -> Array | None:
        """Return this slot's action if a probe is under way, and otherwise None. It must be called in every slot."""
        if self._slots_until_next > 0:
            self._slots_until_next -= 1
            return None

        node = self._node
        wanted = node.emptying_energy(observation[QUEUE_COLUMN], self._gain_factor * observation[GAIN_COLUMN])
        energy = min(float(wanted), self._largest_probe(last_harvest))
        if energy == 0:  # Nothing is waiting to be sent, or nothing was harvested.
            return None

        self._slots_taken += 1
        self._harvested += last_harvest
        needed = energy + node.circuit_energy
        if observation[STORED_COLUMN] < needed and self._harvested < _PATIENCE * needed:
            return np.zeros(1)

        self._probes_made += 1
        self._slots_until_next = self._probes_made * self._slots_taken
        self._prepare_next()
        return np.array([energy])

    def _largest_probe(self, last_harvest: float) -> float:
        """Return the most energy that a probe may use. A small probe is one slot's harvest, or the lowest level."""
        node = self._node
        if has_thresholds(node._physics):
            return node.max_spend
        if node.has_levels:
            return float(node.levels[node.levels > 0].min())
        return min(last_harvest, node.max_spend)
