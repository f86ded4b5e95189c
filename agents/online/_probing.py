"""Exploring a hidden channel on which a transmission either gets through or does not.

Such a transmission shows only whether the gain was high enough for the energy that it used. An agent that trusted a few
lucky slots could therefore use too little energy for ever, and never find out. So our agents now and then make a
*probe*: they draw a gain around the mean, stay silent until they can afford a transmission at that gain, and make it.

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


def needs_probes(node: KnownNode) -> bool:
    """Whether the node learns its channel only from which transmissions get through."""
    return bool(node.hidden and has_thresholds(node._physics))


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
        energy = min(float(wanted), node.max_spend)
        if energy == 0:  # Nothing is waiting to be sent.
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
