"""The node as a finite Markov decision process, on a grid of queue and energy.

The unknown is the post-decision value W(u, s): the cost to come with u bits left and s energy kept, before
the slot's draws. With V the value at the start of a slot (eq. 10),

    V(q, e, h) = q + min over T of W(q − g(hT), e − T)
    W = losses + α (A V Bᵀ + V Cᵀ)

where V is first averaged over the next gain, A moves the queue, B moves the energy in a sensed slot and C
in an outage. Points between the grid's are shared between their neighbours, which keeps every mean.
An age is a queue that gains 1 a slot and is emptied by an update. Throughput is what leaves a queue that is kept full.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from eh_gym import Model, Scenario
from eh_gym.physics import Array

from . import _kernels
from ._axes import gain_cells


def search_settings(model: Model) -> tuple[float, bool]:
    """The unit of the scan for an action, and whether it includes waste, which may pay by starving the sensor."""
    return 0.3 * model.mean_harvest, bool((model.quantised or model.has_levels) and model.mean_sensing)


@dataclass
class Grid:
    scenario: Scenario
    queues: Array
    energies: Array
    arrivals: Array  # A
    charging: Array  # C, then B
    holding: Array  # the cost at the start of a slot, for each queue and energy
    losses: Array  # the cost that follows each post-decision point
    gains: Array
    chances: Array

    @classmethod
    def of(cls, scenario: Scenario, queues: Array, energies: Array, level: int, beyond: float = 0.0) -> "Grid":
        """A bit that passes the top of `queues` costs `beyond`: the value's slope, carried past the edge."""
        model = scenario.model
        arrivals, overflow = np.zeros((len(queues), len(queues))), np.zeros((2, len(queues)))
        _kernels.queue_step(model.constants, queues, *model.data.atoms(), arrivals, overflow)
        charging = np.zeros((2, len(energies), len(energies)))
        harvests, sensings = np.array(model.harvest.atoms(4000)), np.array(model.sensing.atoms(100))
        _kernels.energy_step(model.constants, energies, harvests, sensings, charging)
        outage, penalty = charging[0].sum(axis=1), model.loss_penalty
        if model.objective != "queue":  # then an outage holds nothing back
            charging = np.array([0 * charging[0], charging.sum(axis=0)])
        losses = np.outer(penalty * overflow[0] + beyond * overflow[1], 1 - charging[0].sum(axis=1))
        losses += (penalty * model.load + model.outage_penalty) * outage
        holding = np.outer(queues, np.ones(len(energies)))
        if model.saturated:  # the queue is filled again, and what was sent from it is gained
            arrivals, losses, holding = np.array([[0.0, 1], [0, 1]]), losses + holding - queues[-1], 0 * holding
        if model.energy_price:  # what is spent is what was stored, less what is kept
            holding, losses = holding + model.energy_price * energies, losses - model.energy_price * energies
        return cls(
            scenario, queues, energies, arrivals, charging, holding, losses, *map(np.array, gain_cells(model, level))
        )

    def __post_init__(self) -> None:
        model = self.scenario.model
        self.constants, transitions = model.constants, model.channel.transitions
        # What the node believes of the gain in each state that it can tell apart, and how those follow each other.
        self.beliefs = self.chances[None] if model.hidden else np.eye(len(self.gains))
        self.start = np.ones(1) if model.hidden else self.chances
        self.mixing = self.start[None] if transitions is None else transitions
        self.state_shape = (len(self.beliefs), len(self.queues), len(self.energies))  # of V
        self.value_shape = (len(self.mixing), *self.state_shape[1:])  # of W
        self.outages = bool(self.charging[0].any())
        self.first_row = int(model.objective != "queue")  # of a node that has just been reset
        self.cut_short = not model.saturated and self.queues[-1] != model.data_buffer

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
        model = self.scenario.model
        cases = (1 - model.error_rate) * (self.chances if model.hidden else np.ones(1))
        cases = np.append(cases, model.error_rate) if model.error_rate else cases
        shape = (*self.state_shape, len(cases), 4)
        cells, shares = np.empty(shape, dtype=np.int32), np.empty(shape)
        _kernels.outcomes(self.constants, self.queues, self.energies, self.gains, spending, cells, shares)  # type: ignore[arg-type]
        shares *= cases[:, None]
        if len(self.mixing) > 1:
            cells += (np.arange(len(self.mixing), dtype=np.int32) * self.losses.size).reshape(-1, 1, 1, 1, 1)
        starts = np.arange(0, cells.size + 1, 4 * shape[3], dtype=np.int32)
        matrix = sparse.csr_array((shares.ravel(), cells.ravel(), starts), (spending.size, np.prod(self.value_shape)))
        matrix.eliminate_zeros()
        return matrix

    def improve(self, values: Array, spending: Array) -> Array:
        """Improve `spending` in place against post-decision `values`, and return the least of those it can reach."""
        best, tables = np.empty(self.state_shape), (self.queues, self.energies, self.gains, self.beliefs)
        search = search_settings(self.scenario.model)
        _kernels.improve(self.constants, values.reshape(self.value_shape), *tables, *search, spending, best)
        return best

    def ceilings(self) -> Array:
        """The most that can usefully be spent at each point."""
        out = np.empty(self.state_shape)
        _kernels.ceilings(self.constants, self.queues, self.energies, self.gains, out)
        return out

    @cached_property
    def slot_costs(self) -> Array:
        """What follows each post-decision point: first the next slot's holding cost, then the losses."""
        holding = self.expect(np.broadcast_to(self.holding, self.state_shape))
        return np.array([holding, np.broadcast_to(self.losses, self.value_shape).ravel()])
