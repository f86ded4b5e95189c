"""The least cost that any policy can have, or a bound on it.

_solve, _solution, _cache    choosing a method; what it returns; keeping that on disk
_grid, _draws, _weather      the node as a finite decision process; `_kernels` has its loops
_iteration, _krylov          policy iteration on one grid
_axes, _queue_axis           the grids' points
_refinement                  ever finer grids, and their error
_exact                       the long-run figures of any policy on a quantised node
_mean_power                  the bound for an unlimited battery
_known_weather, _clairvoyant the bounds for a trace
_backup, _cycle              backward induction: one slot, and whole days of a chain
_planning                    policies for a learner's fitted model
"""

from ._clairvoyant import affordable_protocol, clairvoyant_bound, clairvoyant_costs
from ._cycle import Move, Phase
from ._exact import ExactMeans, exact_means
from ._planning import plan, plan_by_phases
from ._solution import Solution
from ._solve import optimal_policy, solve

__all__ = [
    "ExactMeans", "Move", "Phase", "Solution", "affordable_protocol", "clairvoyant_bound", "clairvoyant_costs",
    "exact_means", "optimal_policy", "plan", "plan_by_phases", "solve",
]  # fmt: skip
