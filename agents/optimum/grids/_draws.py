"""What a slot's draws do on a grid, from the decision to the start of the next slot.

Points between the grid's are shared between their neighbours, which keeps every mean.
An age is a queue that gains 1 a slot and is emptied by an update. Throughput is what leaves a queue that is kept full.
"""

from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array, Law

from . import _kernels


def atoms_of(law: Law, count: int = 2000) -> Array:
    """A row of values, and one of their probabilities."""
    return np.array(law.atoms(count))


class Arrivals(NamedTuple):
    """What data does to each of `queues`."""

    queues: Array
    matrix: Array  # A
    costs: Array  # of what is lost in a sensed slot
    load: float

    @classmethod
    def of(cls, model: Model, queues: Array, data: Array, beyond: float) -> "Arrivals":
        """A bit that passes the top of `queues` costs `beyond`: the value's slope, carried past the edge."""
        matrix, overflow = np.zeros((len(queues), len(queues))), np.zeros((2, len(queues)))
        _kernels.queue_step(model.constants, queues, data[0], data[1], matrix, overflow)
        if model.saturated:  # the queue is filled again
            matrix = np.array([[0.0, 1], [0, 1]])
            overflow[:] = 0
        return cls(queues, matrix, model.loss_penalty * overflow[0] + beyond * overflow[1], float(data[0] @ data[1]))


class Draws(NamedTuple):
    arrivals: Array  # A
    charging: Array  # C, which moves the energy in an outage, then B, in a sensed slot
    losses: Array  # the cost that follows each post-decision point

    @classmethod
    def of(cls, model: Model, data: Arrivals, harvest: Array, sensing: Array, kept: Array, energies: Array) -> "Draws":
        """From the energies that may be `kept` to the next slot's `energies`."""
        charging = np.zeros((2, len(kept), len(energies)))
        _kernels.energy_step(model.constants, kept, energies, harvest, sensing, charging)
        outage = charging[0].sum(axis=1)
        if model.objective != "queue":  # then an outage holds nothing back
            charging = np.array([0 * charging[0], charging.sum(axis=0)])
        losses = np.outer(data.costs, 1 - outage * (model.objective == "queue"))
        losses += (model.loss_penalty * data.load + model.outage_penalty) * outage - model.energy_price * kept
        if model.saturated:  # what was sent is gained
            losses += data.queues[:, None] - data.queues[-1]
        return cls(data.matrix, charging, losses)

    def expect(self, values: Array) -> Array:
        """A V Bᵀ + V Cᵀ, for each table of `values`."""
        expected = self.arrivals @ values @ self.charging[1].T
        if dark := len(np.trim_zeros(self.charging[0].any(axis=1), "b")):  # only the lowest energies have outages
            expected[..., :dark] += values @ self.charging[0, :dark].T
        return np.asarray(expected)


def holding_costs(model: Model, queues: Array, energies: Array) -> Array:
    """The cost at the start of a slot. What is spent is priced as what was stored, less what is kept."""
    return np.add.outer(queues * (not model.saturated), model.energy_price * energies)
