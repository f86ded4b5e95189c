"""Policies by name, scored on common draws beside the optimum.

_names         from what a user names to a policy
_tuning        searching a rule's constants
_reference     the optimum, or a bound, that scores stand beside
_evaluation    `evaluate`, and the two other ways to measure a named policy
_progress      progress bars
"""

from ._carried_load import carried_load
from ._evaluation import Evaluation, default_policies, evaluate, evaluate_exactly, labelled
from ._make_policy import LANDMARKS, OPTIMAL, POLICIES, is_named, load_source, make_policy, parse_name
from ._progress import progress_bar
from ._reference import Reference, checked_against, find_reference, warn_if_beaten

__all__ = [
    "LANDMARKS", "OPTIMAL", "POLICIES", "Evaluation", "Reference", "carried_load", "checked_against",
    "default_policies", "evaluate", "evaluate_exactly", "find_reference", "is_named", "labelled", "load_source",
    "make_policy", "parse_name", "progress_bar", "warn_if_beaten",
]  # fmt: skip
