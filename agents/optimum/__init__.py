"""The least cost that any policy can have, or a bound on it.

Asking for a solution:
    _solve         choosing the method that suits a scenario
    _solution      what the solver returns, and its policy
    _cache         keeping solutions on disk

The methods:
    _optimum       the optimum of a node with a finite battery and no trace
    _own_optimum   the same for a user's own dynamics
    _mean_power    the bound for an unlimited battery
    _pricing       a price on access, which gives a network's bound and its index policy
    _clairvoyant   the bound for a node that knows all its future
    _exact_means   the long-run means of any policy on a quantised node
    _planning      policies for a learner's fitted model, and for pricing access
    _post_decision a table of values that a learner moves towards each slot's random draws

What they are built from:
    grids/         the node as a finite decision process, with its costs
    iteration/     policy iteration on those grids
    induction/     backward induction on them, and the known-weather bound for a trace
    own/           a user's own dynamics, tabulated for those two methods
"""

from ._clairvoyant import clairvoyant_bound, clairvoyant_estimate
from ._exact_means import ExactMeans, exact_means
from ._planning import Planner, plan
from ._post_decision import PostDecisionValues
from ._pricing import lone_node
from ._solution import Solution, lower_limit, lowered_bound
from ._solve import index_policy, optimal_policy, solve
from .grids import Chain, Move, Phase
from .induction import NotConvergedWarning
from .own import check_limits, whole_units_of

__all__ = [
    "Chain", "ExactMeans", "Move", "NotConvergedWarning", "Phase", "Planner", "PostDecisionValues", "Solution",
    "check_limits", "clairvoyant_bound", "clairvoyant_estimate", "exact_means", "index_policy", "lone_node",
    "lower_limit", "lowered_bound", "optimal_policy", "plan", "solve", "whole_units_of",
]  # fmt: skip
