"""Running policies on the simulator, and turning what happens into scores with intervals.

This folder takes policies that are already made, and knows nothing of their names or of the optimum. So the solver and
the learners can use it too. `evaluation/`, above them, finds policies by name and sets their scores beside the optimum.

Running a policy. There are two loops, and both take a function from observations to actions:
    _totals           the loop that adds up, for scores
    _recording        the loop that records every slot
    _policy_batch     that function, for several policies that act side by side
    _histograms       the distributions of the queue and of the delay, which are filled while adding up
    _protocol         how many replications of how many slots, and on which random numbers
    _tuning_costs     the costs by which one policy is chosen from several

Scoring a run:
    _scores           what a `Score` holds, and its gap to the optimum or a bound
    _judging          from a run's means to its `Score`
    _stability        whether the queue is stable, or the run is too short to tell
    _statistics       confidence intervals
    _number_formats   results as text

Sharing the work:
    _workers          other processes on this machine
"""

from ._histograms import Distribution
from ._judging import judge, score_policies
from ._number_formats import (
    describe_tuning,
    format_constants,
    format_cost,
    format_interval,
    format_percent,
    has_prices,
    quantity_of,
    sign_of,
)
from ._policy_batch import PolicyBatch
from ._protocol import Protocol, curve_protocol, evaluation_seeds, given_sizes, quick_cost, whole_number
from ._recording import record
from ._scores import STATE_FIELDS, Interval, NodeScore, Score, share_above, with_gap
from ._statistics import Estimate, bootstrap, interquartile_mean, mean_of, median, ratio_of
from ._totals import BLOCKS, Tallies, add_up, roll, slot_adder, sums_by_block
from ._tuning_costs import tuning_costs
from ._workers import cores, in_processes, worker_factory

__all__ = [
    "BLOCKS", "STATE_FIELDS", "Distribution", "Estimate", "Interval", "NodeScore", "PolicyBatch", "Protocol", "Score",
    "Tallies", "add_up", "bootstrap", "cores", "curve_protocol", "describe_tuning", "evaluation_seeds",
    "format_constants", "format_cost", "format_interval", "format_percent", "given_sizes", "has_prices", "in_processes",
    "interquartile_mean", "judge", "mean_of", "median", "quantity_of", "quick_cost", "ratio_of", "record", "roll",
    "score_policies", "share_above", "sign_of", "slot_adder", "sums_by_block", "tuning_costs", "whole_number",
    "with_gap", "worker_factory",
]  # fmt: skip
