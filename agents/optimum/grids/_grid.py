"""The node as a finite Markov decision process, on a grid of queue and energy.

The unknown is the post-decision value W(u, s): the cost to come with u bits left and s energy kept, before
the slot's draws. With V the value at the start of a slot (eq. 10),

    V(q, e, h) = q + min over T of W(q − g(hT), e − T)
    W = losses + α (A V Bᵀ + V Cᵀ)

where V is first averaged over the next gain, and the rest are the slot's `Draws`. Under a Markov harvest each
state of the weather has its own V and its own draws, and W is also averaged over the next state.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from eh_gym import Model, Scenario
from eh_gym.physics import Array

from . import _kernels
from ._axes import gain_cells
from ._chain import weather_of
from ._draws import Arrivals, Draws, atoms_of, holding_costs


def search_settings(model: Model) -> tuple[float, bool]:
    """The unit of the scan for an action, and whether it includes waste, which may pay by starving the sensor."""
    return 0.3 * model.mean_harvest, bool((model.quantised or model.has_levels) and model.mean_sensing)


@dataclass
class Grid:
    """Arrays of points go by the weather's state, then the channel's, then queue and energy."""

    scenario: Scenario
    queues: Array
    energies: Array
    draws: list[Draws]  # of a slot that enters each state of the weather
    holding: Array  # the cost at the start of a slot, for each queue and energy
    gains: Array
    chances: Array
    exact: bool = False  # solve to rounding error, as is worth doing when the node has only a few states and choices

    @classmethod
    def of(
        cls, scenario: Scenario, queues: Array, energies: Array, level: int, beyond: float = 0.0, exact: bool = False
    ) -> "Grid":
        model = scenario.model
        data, sensing = Arrivals.of(model, queues, atoms_of(model.data), beyond), atoms_of(model.sensing, 100)
        if exact:  # a battery that holds just the sensing energy must not fall short of it by a rounding error
            sensing[0] *= 1 - 1e-14
        draws = [
            Draws.of(model, data, atoms_of(law, 4000), sensing, energies, energies) for law in weather_of(model)[2]
        ]
        gains, chances = map(np.array, gain_cells(model, level))
        return cls(scenario, queues, energies, draws, holding_costs(model, queues, energies), gains, chances, exact)

    def __post_init__(self) -> None:
        model = self.scenario.model
        self.constants, transitions = model.constants, model.channel.transitions
        usual_weather, self.weather, _ = weather_of(model)
        # What the node believes of the gain in each state that it can tell apart, and how those follow each other.
        self.beliefs = self.chances[None] if model.hidden else np.eye(len(self.gains))
        usual_gains = np.ones(1) if model.hidden else self.chances
        self.mixing = usual_gains[None] if transitions is None else transitions
        self.start = np.kron(usual_weather, usual_gains)
        self.start_after = usual_weather if transitions is None else self.start  # the same, among W's states
        self.state_shape = (len(self.start), len(self.queues), len(self.energies))  # of V
        self.value_shape = (len(self.start_after), *self.state_shape[1:])  # of W
        self.first_row = int(model.objective != "queue")  # of a node that has just been reset
        self.cut_short = not model.saturated and not np.isclose(self.queues[-1], model.data_buffer, 1e-8, 0)

    def _by_weather(self, points: Array) -> Array:
        return points.reshape(len(self.weather), -1, *self.holding.shape)

    def expect(self, values: Array) -> Array:
        """From values at the start of a slot to their expectation after the decision before."""
        mixed = self._by_weather(self.mixing @ values.reshape(len(self.weather), len(self.beliefs), -1))
        entered = [draws.expect(own).ravel() for draws, own in zip(self.draws, mixed, strict=True)]
        return entered[0] if len(entered) == 1 else np.ravel(self.weather @ entered)

    @cached_property
    def expectation(self) -> Any:
        """`expect` as a sparse matrix."""
        steps, stay = [], sparse.eye_array(len(self.queues))
        for arrivals, (outage, sensed), _ in self.draws:
            step = sparse.kron(sparse.csr_array(arrivals), sparse.csr_array(sensed), "csr")
            if outage.any():
                step += sparse.kron(stay, sparse.csr_array(outage), "csr")
            steps.append(step if self.mixing.size == 1 else sparse.kron(sparse.csr_array(self.mixing), step, "csr"))
        if len(steps) == 1:
            return steps[0]
        columns = [sparse.kron(sparse.csr_array(self.weather[:, [k]]), step) for k, step in enumerate(steps)]
        return sparse.hstack(columns, "csr")

    def longest_queue_first(self, points: NDArray[np.int64]) -> NDArray[np.int64]:
        """These post-decision points, sorted so that point 0 is last.

        A slot changes the queue by little, so in this order a policy's matrix is a band, which is quick to factorise.
        """
        state, queue, energy = np.unravel_index(points, self.value_shape)
        return np.asarray(points[np.lexsort((state, energy, queue))[::-1]])

    def decision(self, spending: Array) -> Any:
        """The sparse matrix that takes each point at the start of a slot to its post-decision points."""
        model = self.scenario.model
        cases = (1 - model.error_rate) * (self.chances if model.hidden else np.ones(1))
        cases = np.append(cases, model.error_rate) if model.error_rate else cases
        shape = (*self.state_shape, len(cases), 4)
        cells, shares = np.empty(shape, dtype=np.int32), np.empty(shape)
        _kernels.outcomes(self.constants, self.queues, self.energies, self.gains, spending, cells, shares)  # type: ignore[arg-type]
        shares *= cases[:, None]
        tables = np.arange(shape[0], dtype=np.int32) * self.value_shape[0] // shape[0]  # of W, for each state
        cells += (tables * self.holding.size).reshape(-1, 1, 1, 1, 1)
        starts = np.arange(0, cells.size + 1, 4 * shape[3], dtype=np.int32)
        matrix = sparse.csr_array((shares.ravel(), cells.ravel(), starts), (spending.size, np.prod(self.value_shape)))
        matrix.eliminate_zeros()
        return matrix

    def improve(self, values: Array, spending: Array) -> Array:
        """Improve `spending` in place against post-decision `values`, and return the least of those it can reach."""
        best, tables = np.empty(self.state_shape), (self.queues, self.energies, self.gains, self.beliefs)
        search = search_settings(self.scenario.model)
        for own, chosen, least in zip(*map(self._by_weather, (values, spending, best)), strict=True):
            _kernels.improve(self.constants, own, *tables, *search, chosen, least)
        return best

    def prices(self, spending: Array) -> Array:
        """What each point pays for transmitting at all."""
        return np.where(spending > 0, self.scenario.model.transmission_price, 0.0)

    def ceilings(self) -> Array:
        """The most that can usefully be spent at each point."""
        out = np.empty(self.state_shape)
        for own in self._by_weather(out):
            _kernels.ceilings(self.constants, self.queues, self.energies, self.gains, own)
        return out

    @cached_property
    def slot_costs(self) -> Array:
        """What follows each post-decision point: first the next slot's holding cost, then the losses."""
        holding = self.expect(np.broadcast_to(self.holding, self.state_shape))
        losses = self.weather @ [draws.losses.ravel() for draws in self.draws]
        return np.array([holding, losses.repeat(len(self.mixing), axis=0).ravel()])
