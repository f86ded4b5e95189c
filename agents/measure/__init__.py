"""Measuring one policy: simulation, intervals, and the verdict on stability.

_rollout       a policy in a loop with the simulator, and the totals of what happens
_protocol      how many replications of how many slots, on which draws
_scores        from those totals to a `Score`
_statistics    intervals, as pure functions
_wording       figures as text
"""

from ._protocol import Protocol, curve_protocol, given_sizes, quick_cost
from ._rollout import BLOCKS, Driver, Means, roll
from ._scores import Interval, Score, judge, score_policy, with_gap
from ._statistics import Estimate, bootstrap, interquartile_mean, mean_of, median
from ._wording import format_interval, format_percent

__all__ = [
    "BLOCKS", "Driver", "Estimate", "Interval", "Means", "Protocol", "Score", "bootstrap", "curve_protocol",
    "format_interval", "format_percent", "given_sizes", "interquartile_mean", "judge", "mean_of", "median",
    "quick_cost", "roll", "score_policy", "with_gap",
]  # fmt: skip
