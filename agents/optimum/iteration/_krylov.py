"""Solving a policy's equations on a fine grid, without ever forming their matrix."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from eh_gym.physics import Array

from ...policies import UnsuitedError
from ..grids._grid import Grid

_COARSE_POINTS = 1000
_TOLERANCE, _QUICK_ITERATIONS = 1e-8, 70


def _hats(points: Array, count: int) -> tuple[Array, Array]:
    """Interpolation from `count` of the points to all of them, and the least-squares way back."""
    kept = points[np.unique(np.linspace(0, len(points) - 1, count).round().astype(int))]
    up = np.array([np.interp(points, kept, unit) for unit in np.eye(len(kept))]).T
    return up, np.linalg.pinv(up)


class _Coarse:
    """A policy's equations on a coarse grid, solved exactly: the preconditioner."""

    def __init__(self, grid: Grid, decision: Any, discount: float) -> None:
        (states, queues, _), weathers = grid.value_shape, len(grid.weather)
        self._shape, side = grid.value_shape, max(int((_COARSE_POINTS / states) ** 0.5), 4)
        (up_q, down_q), (up_e, down_e) = _hats(grid.queues, 3 * side // 2), _hats(grid.energies, 2 * side // 3)
        up = sparse.kron(sparse.eye_array(states), sparse.kron(sparse.csr_array(up_q), sparse.csr_array(up_e)))
        mixing = sparse.kron(np.kron(np.eye(weathers), grid.mixing), sparse.eye_array(grid.holding.size), "csr")
        moved, size, own = mixing @ (decision @ up.tocsr()), up.shape[1], len(grid.mixing)
        chain, rows = np.zeros((size, weathers, own, len(down_q), len(down_e))), own * grid.holding.size
        for k, (arrivals, (outage, sensed), _) in enumerate(grid.draws):
            entering = moved[k * rows : (k + 1) * rows].T.tocsr()
            for queue, energy in [(down_q @ arrivals, sensed), (down_q, outage)][: 1 + outage.any()]:
                step = sparse.kron(sparse.eye_array(own * queues), (down_e @ energy).T, "csr")
                chain[:, k] += queue @ (entering @ step).toarray().reshape(size, own, queues, len(down_e))
        matrix = np.eye(size) - discount * (grid.weather @ chain.reshape(size, weathers, -1)).reshape(size, size).T
        matrix[:, 0] += 1
        self._up, self._down, self._factors = (up_q, up_e), (down_q, down_e), lu_factor(matrix)

    def __call__(self, residual: Array) -> Array:
        coarse = self._down[0] @ residual.reshape(self._shape) @ self._down[1].T
        solved = lu_solve(self._factors, coarse.ravel(), check_finite=False).reshape(coarse.shape)
        return np.asarray(residual + (self._up[0] @ (solved - coarse) @ self._up[1].T).ravel())


class Krylov:
    """(I − αP) w + w₀ = c, for one policy after another on the same grid.

    BiCGSTAB alone is quickest for a node that mixes fast. A `slow` one has a few smooth modes that hold it
    back, so those are solved on a coarse grid. One policy's coarse solution serves the next, for as long as it helps.
    """

    def __init__(self, grid: Grid, discount: float, slow: bool) -> None:
        self._grid, self._discount, self.slow = grid, discount, slow
        self._helper: Any = None

    def _helper_for(self, decision: Any) -> Any:
        size = decision.shape[1]
        return LinearOperator((size, size), _Coarse(self._grid, decision, self._discount), dtype=np.float64)

    def solve(self, decision: Any, costs: Array, guess: Array, reduction: float) -> Array:
        """In full, or only until the guess's residual has fallen by the factor `reduction`."""

        def apply(values: Array) -> Array:
            return np.asarray(values - self._discount * self._grid.expect(decision @ values) + values[0])

        def residual(values: Array) -> float:
            return float(np.linalg.norm(apply(values) - costs))

        shape = len(costs), len(costs)
        operator = LinearOperator(shape, apply, dtype=np.float64)
        allowed = max(_TOLERANCE * float(np.linalg.norm(costs)), reduction * residual(guess))
        for _ in range(1 if self.slow else 2):
            if self.slow and not self._helper:
                self._helper = self._helper_for(decision)
            found, _ = bicgstab(operator, costs, guess, rtol=0, atol=allowed, maxiter=_QUICK_ITERATIONS, M=self._helper)
            if residual(found) <= 10 * allowed:
                return np.asarray(found)
            self.slow = True
        self._helper = self._helper_for(decision)
        found, failed = gcrotmk(operator, costs, guess, rtol=0, atol=allowed, M=self._helper, m=30, k=15, maxiter=20)
        if not failed:
            return np.asarray(found)
        raise UnsuitedError(
            "the solver did not converge, because the node's state changes too slowly. Lower node.battery or "
            "data.mean, or let a Markov channel or harvest change its state more often"
        )
