"""Policy iteration on a grid.

A policy with post-decision chain P and slot cost c is evaluated by solving (I − αP) w + w₀ = c. Its values
are w + w₀ / (1 − α), and as α tends to 1, w₀ is its average cost. Average cost uses α = 1 − 10⁻¹⁰, which
keeps the system regular even for a policy with several closed classes.

Iteration stops when no action gains more than `tolerance` times the slot's cost, which bounds the relative
error of the result. Not getting there is an error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk, splu

from eh_gym._jit import Array

from ..policies._base import UnsuitedError
from ._grid import Grid

AVERAGE = 1 - 1e-10
_MOST_ITERATIONS = 60


def _krylov(apply: Any, target: Array, guess: Array, tolerance: float) -> Array:
    operator = LinearOperator((len(target), len(target)), apply, dtype=np.float64)
    allowed = tolerance * np.linalg.norm(target)
    found, _ = bicgstab(operator, target, guess, rtol=tolerance, maxiter=1500)
    if not np.linalg.norm(apply(found) - target) < 100 * allowed:  # it is quick, but can break down
        found, failed = gcrotmk(operator, target, guess, rtol=10 * tolerance, m=60, k=30, maxiter=60)
        if failed:
            raise UnsuitedError("the solver did not converge: the node mixes too slowly, or not at all")
    return np.asarray(found)


class _System:
    """One policy's linear equations. Sparse or small chains are factorised, and the others are iterated."""

    def __init__(self, grid: Grid, spending: Array, discount: float) -> None:
        self._grid, self._discount, self.decision = grid, discount, grid.decision(spending)
        self._direct = grid.scenario.node.quantised or min(grid.after[1:]) == 2
        if self._direct:  # only the points that decisions lead to are unknowns; point 0 anchors the values
            self._used = np.union1d([0], self.decision.indices)[::-1]
            self._reach = self.decision[:, self._used]
            count = len(self._used)
            anchor = sparse.csr_array((np.ones(count), np.full(count, count - 1), np.arange(count + 1)), (count, count))
            matrix = sparse.eye_array(count) - discount * (grid.expectation[self._used] @ self._reach) + anchor
            # With one channel state to remember, the matrix is a band as it stands, but for its last column.
            self._factors = splu(matrix.tocsc(), "NATURAL" if grid.after[0] == 1 else "COLAMD", 0.01)

    def values(self, costs: Array, guess: Array) -> Array:
        if self._direct:
            used = self._factors.solve(costs[self._used])
            return np.asarray(costs - used[-1] + self._discount * self._grid.expect(self._reach @ used))
        return _krylov(lambda w: w - self._discount * self._grid.expect(self.decision @ w) + w[0], costs, guess, 1e-8)

    def occupancy(self) -> Array:
        """The share of (discounted) time at each post-decision point, from the transposed equations."""
        size = self.decision.shape[1]
        unit, mass = np.eye(1, size)[0], np.zeros(size)
        if self._direct:
            mass[self._used] = self._factors.solve(unit[self._used], "T")
        else:
            back, even = self.decision.T.tocsr(), np.full(size, 1 / size)
            mass = _krylov(
                lambda m: m - self._discount * (back @ self._grid.carry(m)) + unit * m.sum(), unit, even, 1e-9
            )
        return np.asarray(mass / mass.sum())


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
        values = (self._system.decision @ self.relative).reshape(self.grid.before) + self.grid.holding[:, None]
        if self.discount == AVERAGE:
            return np.asarray(values - self.grid.first @ values[:, 0, 0])
        return np.asarray(values + self.relative[0] / (1 - self.discount))

    @property
    def cost(self) -> float:
        """The average cost, or the discounted cost from empty."""
        return float(self.relative[0] if self.discount == AVERAGE else self.grid.first @ self.values[:, 0, 0])

    @cached_property
    def kept(self) -> Array:
        """The occupancy of post-decision points."""
        return self._system.occupancy()

    @cached_property
    def occupancy(self) -> Array:
        return self.grid.carry(self.kept).reshape(self.grid.before)

    @property
    def mean_queue(self) -> float:
        return float(self.occupancy.sum(axis=(0, 2)) @ self.grid.queues)

    @property
    def near_edge(self) -> float:
        """The share of the mean queue that comes from the top third of a grid that cuts the queue short."""
        queues = self.grid.queues
        if queues[-1] == self.grid.scenario.node.data_buffer:
            return 0.0
        shares = self.occupancy.sum(axis=(0, 2)) * queues / self.mean_queue
        return abs(float(shares[queues > queues[-1] * 2 / 3].sum()))

    def on(self, grid: Grid) -> Array:
        """The values on another grid, as a first guess."""
        table = np.moveaxis(self.relative.reshape(self.grid.after), 0, -1)
        between = RegularGridInterpolator(
            (self.grid.queues, self.grid.energies), table, bounds_error=False, fill_value=None
        )
        return np.asarray(np.moveaxis(between((grid.queues[:, None], grid.energies[None, :])), -1, 0).ravel())


def iterate(grid: Grid, discount: float, guess: Solved | None = None) -> Solved:
    tolerance = 1e-10 if grid.scenario.node.quantised else 2e-5
    costs = discount * grid.slot_costs[0] + grid.slot_costs[1]
    spending = grid.ceilings()
    values = guess.on(grid) if guess else costs
    if guess:
        grid.improve(values, spending)
    for _ in range(_MOST_ITERATIONS):
        system = _System(grid, spending, discount)
        values = system.values(costs, values)
        better = spending.copy()
        now = (system.decision @ values).reshape(grid.before)
        gains = now - grid.improve(values, better) - 1e-11 * np.abs(now)  # less what rounding can explain
        if (gains <= tolerance * (abs(values[0]) + grid.holding[:, None])).all():
            return Solved(grid, discount, spending, values, system)
        spending = better
    raise UnsuitedError(f"the solver did not converge in {_MOST_ITERATIONS} rounds of policy iteration")
