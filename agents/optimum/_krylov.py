"""Solving a policy's equations on a fine grid, without ever forming their matrix."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from eh_gym.physics import Array

from ..policies import UnsuitedError
from ._grid import Grid

_COARSE_POINTS = 1000
_TOLERANCE = 1e-8


def _hats(points: Array, count: int) -> tuple[Array, Array]:
    """Interpolation from `count` of the points to all of them, and the least-squares way back."""
    kept = points[np.unique(np.linspace(0, len(points) - 1, count).round().astype(int))]
    up = np.array([np.interp(points, kept, unit) for unit in np.eye(len(kept))]).T
    return up, np.linalg.pinv(up)


class Krylov:
    """(I − αP) w + w₀ = c.

    BiCGSTAB alone is quickest for a node that mixes fast. A slow one has a few smooth modes that hold it
    back, so those are solved exactly, on a coarse grid, as a preconditioner.
    """

    def __init__(self, grid: Grid, decision: Any, discount: float) -> None:
        self._grid, self._decision, self._discount = grid, decision, discount

    @cached_property
    def _coarse(self) -> tuple[tuple[Array, Array], tuple[Array, Array], Any]:
        grid, side = self._grid, max(int((_COARSE_POINTS / self._grid.value_shape[0]) ** 0.5), 4)
        (up_q, down_q), (up_e, down_e) = _hats(grid.queues, 3 * side // 2), _hats(grid.energies, 2 * side // 3)
        up = sparse.kron(
            sparse.eye_array(grid.value_shape[0]), sparse.kron(sparse.csr_array(up_q), sparse.csr_array(up_e))
        )
        mixing = sparse.kron(grid.mixing, sparse.eye_array(grid.losses.size), "csr")
        moved, size = (mixing @ (self._decision @ up.tocsr())).T.tocsr(), up.shape[1]
        chain = np.zeros((size, grid.value_shape[0], len(down_q), len(down_e)))
        for queue, energy in [(down_q @ grid.arrivals, grid.charging[1]), (down_q, grid.charging[0])][
            : 1 + grid.outages
        ]:
            step = sparse.kron(sparse.eye_array(grid.value_shape[0] * len(grid.queues)), (down_e @ energy).T, "csr")
            chain += queue @ (moved @ step).toarray().reshape(size, *grid.value_shape[:2], len(down_e))
        matrix = np.eye(size) - self._discount * chain.reshape(size, size).T
        matrix[:, 0] += 1
        return (up_q, up_e), (down_q, down_e), lu_factor(matrix)

    def _precondition(self, residual: Array) -> Array:
        up, down, factors = self._coarse
        coarse = down[0] @ residual.reshape(self._grid.value_shape) @ down[1].T
        solved = lu_solve(factors, coarse.ravel(), check_finite=False).reshape(coarse.shape)
        return np.asarray(residual + (up[0] @ (solved - coarse) @ up[1].T).ravel())

    def _apply(self, values: Array) -> Array:
        return np.asarray(values - self._discount * self._grid.expect(self._decision @ values) + values[0])

    def solve(self, costs: Array, guess: Array) -> Array:
        shape = len(costs), len(costs)
        operator = LinearOperator(shape, self._apply, dtype=np.float64)
        found, _ = bicgstab(operator, costs, guess, rtol=_TOLERANCE, maxiter=150)
        if not np.linalg.norm(self._apply(found) - costs) <= 10 * _TOLERANCE * np.linalg.norm(costs):
            helper = LinearOperator(shape, self._precondition, dtype=np.float64)
            found, failed = gcrotmk(operator, costs, guess, rtol=_TOLERANCE, M=helper, m=30, k=15, maxiter=20)
            if failed:
                raise UnsuitedError(
                    "the solver did not converge: the node mixes too slowly; lower node.battery or data.mean"
                )
        return np.asarray(found)
