"""The least cost that any policy can have, or a bound on it.

_solve, _solution, _cache    choosing a method; what it returns; keeping that on disk
_grid, _kernels              the node as a finite decision process
_iteration, _krylov          policy iteration on one grid
_axes, _queue_axis           the grids' points
_refinement                  ever finer grids, and their error
_exact                       the long-run figures of any policy on a quantised node
_mean_power, _clairvoyant    lower bounds, for an unlimited battery and for a trace
"""

from ._clairvoyant import affordable_protocol, clairvoyant_bound, clairvoyant_costs
from ._exact import ExactMeans, exact_means
from ._solution import Solution
from ._solve import solve

__all__ = [
    "ExactMeans", "Solution", "affordable_protocol", "clairvoyant_bound", "clairvoyant_costs", "exact_means", "solve",
]  # fmt: skip
