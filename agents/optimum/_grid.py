"""The node as a finite Markov decision process, on a grid of queue and energy.

The unknown is the post-decision value W(u, s): the cost to come with u bits left and s energy kept, before
the slot's draws. With V the value at the start of a slot (eq. 10),

    V(q, e, h) = q + min over T of W(q − g(hT), e − T)
    W = losses + α (A V Bᵀ + V Cᵀ)

where V is first averaged over the next gain, A moves the queue, B moves the energy in a sensed slot and C
in an outage. Points between the grid's are shared between their neighbours, which keeps every mean.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from eh_gym import Scenario
from eh_gym.physics import Array

from . import _kernels


def stretched(top: float, knee: float, cells: int, level: int, anchor: float = 0.0) -> Array:
    """Points from 0 to `top`, evenly spaced below `knee` and geometrically above, one of them on `anchor`.

    Each level halves every cell of the one before.
    """
    logs = np.linspace(0, np.log1p(top / knee), cells + 1)
    if 0 < anchor < top:
        logs[1 + np.abs(logs[1:-1] - np.log1p(anchor / knee)).argmin()] = np.log1p(anchor / knee)
    points = knee * np.expm1(np.interp(np.linspace(0, cells, cells * 2**level + 1), np.arange(cells + 1), logs))
    points[-1] = top
    return np.asarray(points)


@dataclass
class Grid:
    scenario: Scenario
    queues: Array
    energies: Array
    arrivals: Array  # A
    charging: Array  # C, then B
    holding: Array  # the cost at the start of a slot, for each queue
    losses: Array  # the cost that follows each post-decision point

    @classmethod
    def of(cls, scenario: Scenario, queues: Array, energies: Array, beyond: float = 0.0) -> "Grid":
        """A bit that passes the top of `queues` costs `beyond`: the value's slope, carried past the edge."""
        model = scenario.model
        arrivals, overflow = np.zeros((len(queues), len(queues))), np.zeros((2, len(queues)))
        _kernels.queue_step(model.constants, queues, *model.data.atoms(), arrivals, overflow)
        charging = np.zeros((2, len(energies), len(energies)))
        harvests, sensings = np.array(model.harvest.atoms(4000)), np.array(model.sensing.atoms(100))
        _kernels.energy_step(model.constants, energies, harvests, sensings, charging)
        outage, penalty = charging[0].sum(axis=1), model.loss_penalty
        losses = np.outer(penalty * overflow[0] + beyond * overflow[1], 1 - outage)
        return cls(scenario, queues, energies, arrivals, charging, queues, losses + penalty * model.load * outage)

    def __post_init__(self) -> None:
        channel, hidden = self.scenario.model.channel, self.scenario.channel.hidden
        self.constants, self.gains = self.scenario.model.constants, channel.means
        # What the node believes of the gain in each state that it can tell apart, and how those follow each other.
        self.beliefs = channel.weights[None] if hidden else np.eye(len(self.gains))
        self.start = np.ones(1) if hidden else channel.weights
        self.mixing = self.start[None] if channel.transitions is None else channel.transitions
        self.state_shape = (len(self.beliefs), len(self.queues), len(self.energies))  # of V
        self.value_shape = (len(self.mixing), *self.state_shape[1:])  # of W
        self.outages = bool(self.charging[0].any())

    def expect(self, values: Array) -> Array:
        """From values at the start of a slot to their expectation after the decision before."""
        mixed = (self.mixing @ values.reshape(len(self.beliefs), -1)).reshape(self.value_shape)
        sensed = self.arrivals @ mixed @ self.charging[1].T
        return np.ravel(sensed + mixed @ self.charging[0].T if self.outages else sensed)

    @cached_property
    def expectation(self) -> Any:
        """`expect` as a sparse matrix."""
        step = sparse.kron(sparse.csr_array(self.arrivals), sparse.csr_array(self.charging[1]), "csr")
        if self.outages:
            step += sparse.kron(sparse.eye_array(len(self.queues)), sparse.csr_array(self.charging[0]), "csr")
        return step if self.mixing.size == 1 else sparse.kron(sparse.csr_array(self.mixing), step, "csr")

    def decision(self, spending: Array) -> Any:
        """The sparse matrix that takes each point at the start of a slot to its post-decision points."""
        hidden = self.scenario.channel.hidden
        shape = (*self.state_shape, len(self.gains) if hidden else 1, 4)
        cells, shares = np.empty(shape, dtype=np.int64), np.empty(shape)
        _kernels.outcomes(self.constants, self.queues, self.energies, self.gains, spending, cells, shares)  # type: ignore[arg-type]
        if hidden:
            shares *= self.beliefs[0][:, None]
        if len(self.mixing) > 1:
            cells += (np.arange(len(self.mixing)) * self.losses.size).reshape(-1, 1, 1, 1, 1)
        starts = np.arange(0, cells.size + 1, 4 * shape[3])
        matrix = sparse.csr_array((shares.ravel(), cells.ravel(), starts), (spending.size, np.prod(self.value_shape)))
        matrix.eliminate_zeros()
        return matrix

    def improve(self, values: Array, spending: Array) -> Array:
        """Improve `spending` in place against post-decision `values`, and return the least of those it can reach."""
        best, unit = np.empty(self.state_shape), 0.3 * self.scenario.model.mean_harvest
        may_waste = self.scenario.node.quantised and self.outages  # to starve the sensor, if that pays
        tables = self.queues, self.energies, self.gains, self.beliefs
        _kernels.improve(self.constants, values.reshape(self.value_shape), *tables, unit, may_waste, spending, best)
        return best

    def ceilings(self) -> Array:
        """The most that can usefully be spent at each point."""
        out = np.empty(self.state_shape)
        _kernels.ceilings(self.constants, self.queues, self.energies, self.gains, out)
        return out

    @cached_property
    def slot_costs(self) -> Array:
        """What follows each post-decision point: first the next slot's holding cost, then the losses."""
        holding = self.expect(np.broadcast_to(self.holding[:, None], self.state_shape))
        return np.array([holding, np.broadcast_to(self.losses, self.value_shape).ravel()])
