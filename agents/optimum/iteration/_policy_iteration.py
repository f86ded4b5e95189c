"""Policy iteration on a grid.

A policy with post-decision chain P and slot cost c is evaluated by solving (I − αP) w + w₀ = c. Its values
are w + w₀ / (1 − α), and as α tends to 1, w₀ is its average cost. Average cost uses α = 1 − 10⁻¹⁰, which
keeps the system regular even for a policy with several closed classes.

Iteration stops when no action gains more than a tolerance times the slot's cost, which bounds the relative
error of the result. Not getting there is an error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import splu

from eh_gym.physics import Array

from ...policies import UnsuitedError
from ..grids._grid import Grid
from ._krylov import Krylov

AVERAGE = 1 - 1e-10
_MOST_ITERATIONS = 60
_MOST_EXACT_ITERATIONS = 300  # with whole amounts, an improvement may spread by only one queue in each round
_ROUGH_ROUNDS, _ROUGHLY = 12, 1e-2  # a policy that is about to be improved need not be evaluated in full
_EXACT_TOLERANCE, _GRID_TOLERANCE = 1e-10, 2e-5
_SMALL_PART = 0.02
TRUSTED = 2 / 3  # of a queue axis that is cut short; above it the policy knows that the queue cannot grow


class _System:
    """One policy's linear equations. Sparse or small chains are factorised, and the others are iterated."""

    def __init__(self, grid: Grid, spending: Array, discount: float, krylov: Krylov) -> None:
        self._grid, self._discount, self.decision, self.krylov = grid, discount, grid.decision(spending), krylov
        self.direct = grid.exact or min(grid.value_shape[1:]) == 2
        if self.direct:  # only the points that decisions lead to are unknowns; point 0 anchors the values
            self._used = grid.longest_queue_first(np.union1d([0], self.decision.indices))
            self._reach = self.decision[:, self._used]
            count = len(self._used)
            anchor = sparse.csr_array((np.ones(count), np.full(count, count - 1), np.arange(count + 1)), (count, count))
            matrix = sparse.eye_array(count) - discount * (grid.expectation[self._used] @ self._reach) + anchor
            is_band = grid.exact or grid.value_shape[0] == 1  # but for its last column
            self._factors = splu(matrix.tocsc(), "NATURAL" if is_band else "COLAMD", 0.01)

    def values(self, costs: Array, guess: Array, reduction: float = 0.0) -> Array:
        if self.direct:
            used = self._factors.solve(costs[self._used])
            return np.asarray(costs - used[-1] + self._discount * self._grid.expect(self._reach @ used))
        return self.krylov.solve(self.decision, costs, guess, reduction)


@dataclass
class Solved:
    grid: Grid
    discount: float
    spending: Array
    relative: Array  # w
    _system: _System

    @cached_property
    def values(self) -> Array:
        """V at the start of a slot; for average cost, relative to the empty node."""
        values = (self._system.decision @ self.relative).reshape(self.grid.state_shape) + self.grid.holding
        values += self.grid.prices(self.spending)
        if self.discount == AVERAGE:
            return np.asarray(values - self.grid.start @ values[:, self.grid.first_row, 0])
        return np.asarray(values + self.relative[0] / (1 - self.discount))

    @property
    def cost(self) -> float:
        """The average cost, or the discounted cost from empty."""
        return float(
            self.relative[0] if self.discount == AVERAGE else self.grid.start @ self.values[:, self.grid.first_row, 0]
        )

    @property
    def mixes_slowly(self) -> bool:
        return self._system.krylov.slow

    def mean_after(self, amounts: Array) -> float:
        """The long-run (or discounted) mean of an amount that is given for each post-decision point."""
        return float(self._system.values(amounts, np.zeros(len(amounts)), 1e-6)[0] * (2 - self.discount))

    def mean_of(self, amounts: Array) -> float:
        """The same, for an amount that is given at the start of a slot."""
        return self.mean_after(self.grid.expect(np.broadcast_to(amounts, self.grid.state_shape)))

    @cached_property
    def mean_queue(self) -> float:
        return max(self.mean_of(self.grid.queues[:, None]), 0.0)

    @cached_property
    def near_edge(self) -> float:
        """The share of the mean queue that comes from the top third of a grid that cuts the queue short."""
        queues = self.grid.queues[:, None]
        if not self.grid.cut_short:
            return 0.0
        return abs(self.mean_of(queues * (queues > queues[-1] * TRUSTED))) / max(
            self.mean_queue, 1e-9 * self.grid.scenario.model.units.queue
        )

    def values_on(self, grid: Grid) -> Array:
        """The values on another grid, as a first guess."""
        table = np.moveaxis(self.relative.reshape(self.grid.value_shape), 0, -1)
        between = RegularGridInterpolator(
            (self.grid.queues, self.grid.energies), table, bounds_error=False, fill_value=None
        )
        return np.asarray(np.moveaxis(between((grid.queues[:, None], grid.energies[None, :])), -1, 0).ravel())


def iterate(grid: Grid, discount: float, guess: Solved | None = None, grid_error: float = 0.0) -> Solved:
    """A grid whose cost is known to be off by the share `grid_error` is done once its cost moves by far less."""
    tolerance = _EXACT_TOLERANCE if grid.exact else _GRID_TOLERANCE
    costs = unpriced = discount * grid.slot_costs[0] + grid.slot_costs[1]
    spending, least_cost = grid.ceilings(), 1e-3 * grid.scenario.model.units.cost  # gains and prices may cancel
    values = guess.values_on(grid) if guess else costs
    if guess:
        grid.improve(values, spending)
    krylov, nearly = Krylov(grid, discount, bool(guess and guess.mixes_slowly)), False
    most_rounds = _MOST_EXACT_ITERATIONS if grid.exact else _MOST_ITERATIONS
    for done in range(most_rounds):
        system, cost_before = _System(grid, spending, discount, krylov), values[0]
        if grid.scenario.model.transmission_price:
            costs = unpriced + discount * grid.expect(grid.prices(spending))
        in_full = system.direct or nearly or done >= _ROUGH_ROUNDS
        values = system.values(costs, values, 0.0 if in_full else _ROUGHLY)
        if done > 1 and abs(values[0] - cost_before) < _SMALL_PART * grid_error * abs(values[0]):
            return Solved(grid, discount, spending, system.values(costs, values, _ROUGHLY), system)
        better = spending.copy()
        now = (system.decision @ values).reshape(grid.state_shape) + grid.prices(spending)
        gains = now - grid.improve(values, better) - 1e-11 * np.abs(now)  # less what rounding can explain
        largest = (gains / (max(abs(values[0]), least_cost) + grid.holding)).max()
        if in_full and largest <= tolerance:
            return Solved(grid, discount, spending, values, system)
        spending, nearly = better, nearly or largest <= 10 * tolerance
    raise UnsuitedError(f"the solver did not converge in {most_rounds} rounds of policy iteration")
