"""Measuring policies: simulation, intervals, and the verdict on stability.

_driver        policies in a loop with the simulator
_rollout       the totals of what happens; `_tails` has the distributions of queue and delay
_protocol      how many replications of how many slots, on which draws
_stability     whether the queue is stable, or the run too short to tell
_scores        from those totals to a `Score`
_statistics    intervals, as pure functions
_wording       figures as text
_workers       local processes
"""

from ._histograms import Distribution
from ._number_formats import format_cost, format_interval, format_percent, quantity_of, sign_of
from ._policy_batch import PolicyBatch
from ._protocol import Protocol, curve_protocol, given_sizes, quick_cost, whole_number
from ._recording import record
from ._scores import Interval, NodeScore, Score, judge, score_policies, share_above, with_gap
from ._statistics import Estimate, bootstrap, interquartile_mean, mean_of, median
from ._totals import BLOCKS, add_up, roll
from ._workers import cores, hiring, in_processes

__all__ = [
    "BLOCKS",
    "Distribution",
    "Estimate",
    "Interval",
    "NodeScore",
    "PolicyBatch",
    "Protocol",
    "Score",
    "add_up",
    "bootstrap",
    "cores",
    "curve_protocol",
    "format_cost",
    "format_interval",
    "format_percent",
    "given_sizes",
    "hiring",
    "in_processes",
    "interquartile_mean",
    "judge",
    "mean_of",
    "median",
    "quantity_of",
    "quick_cost",
    "record",
    "roll",
    "score_policies",
    "share_above",
    "sign_of",
    "whole_number",
    "with_gap",
]  # fmt: skip
