"""What a user calls to measure a policy: find it by name, score it, and compare it with the optimum or a bound.

The simulation and the statistics are in `rollouts/`, which takes policies that are already made and knows nothing of
the optimum. This folder adds what needs the solver or the stored runs: names, tuning, and references.

_make_policy    from a name, a run's folder or a user's object to a policy
_tuning         searching for a rule's best constants
_reference      the optimum or the bound with which scores are compared
_evaluation     `evaluate`, which scores policies by simulation
_best_rule      scoring the tuned rules, and comparing a learner with the best of them
_exact          `evaluate_exactly`, which solves a finite Markov chain instead
_carried_load   `carried_load`, the largest load that a policy carries
_progress       progress bars
"""

from ._best_rule import RuleComparison, compare_with_rules, score_tuned_rules
from ._carried_load import carried_load
from ._evaluation import Evaluation, default_policies, evaluate, labelled, score_named
from ._exact import evaluate_exactly
from ._make_policy import (
    INDEX,
    LANDMARKS,
    OPTIMAL,
    POLICIES,
    is_named,
    load_source,
    make_policy,
    make_policy_for_a_life,
    parse_name,
)
from ._progress import progress_bar
from ._reference import Reference, checked_against, find_reference, warn_if_beaten

__all__ = [
    "INDEX", "LANDMARKS", "OPTIMAL", "POLICIES", "Evaluation", "Reference", "RuleComparison", "carried_load",
    "checked_against", "compare_with_rules", "default_policies", "evaluate", "evaluate_exactly", "find_reference",
    "is_named", "labelled", "load_source", "make_policy", "make_policy_for_a_life", "parse_name", "progress_bar",
    "score_named", "score_tuned_rules", "warn_if_beaten",
]  # fmt: skip
