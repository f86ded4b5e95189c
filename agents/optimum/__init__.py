"""The least cost that any policy can have, or a bound on it.

_solve, _solution, _cache    choosing a method; what it returns; keeping that on disk
_grid, _draws, _weather      the node as a finite decision process; `_kernels` has its loops
_iteration, _krylov          policy iteration on one grid
_axes, _queue_axis           the grids' points
_refinement                  ever finer grids, and their error; `_checks` tests that by simulation
_whole                       the exact optimum of a node whose amounts are whole numbers
_exact                       the long-run figures of any policy on a quantised node
_mean_power                  the bound for an unlimited battery
_known_weather, _clairvoyant the bounds for a trace
_periodic                    backward induction over a trace that repeats
_stepped_bound, _intervals   the known-weather bound where the value jumps: its grids, and one slot
_backup, _cycle              backward induction: one slot, and whole days of a chain
_pricing                     a price on access, for a network's bound and its index policy
_planning                    policies for a learner's fitted model, and the index policy
"""

from ._clairvoyant import clairvoyant_bound, clairvoyant_estimate
from ._exact_means import ExactMeans, exact_means
from ._planning import Planner, plan
from ._pricing import lone_node
from ._solution import Solution
from ._solve import index_policy, optimal_policy, solve
from .induction._daily_cycle import Chain, Move, Phase

__all__ = [
    "Chain", "ExactMeans", "Move", "Phase", "Planner", "Solution", "clairvoyant_bound", "clairvoyant_estimate",
    "exact_means", "index_policy", "lone_node", "optimal_policy", "plan", "solve",
]  # fmt: skip
