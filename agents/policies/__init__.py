"""Policies: rules, tables, perceptrons and users' own. Nothing here knows of solvers, runs or tuning.

The basis:
    _base             `Policy`, which turns `energy` into the `predict` of Stable-Baselines3 (SB3)
    _support          the features of a scenario, and which of them a method handles
    _groups           a policy for each group of a network whose nodes differ

Rules:
    _paper            the paper's policies
    _paper_support    the scenarios that each of those accepts
    _controllers      other rules for a single node
    _batch            the rule that waits for a batch
    _access           rules for nodes that share channels
    _registry         the rules' names, and the ranges in which they are tuned

What solvers and learners produce:
    _perceptron       `NetworkPolicy`, a perceptron as plain arrays
    _tabulated        tables over the queue and the stored energy
    _situations       which table applies, by the time of day and the harvest
    _search           the best energy to spend, given the value of what follows
    _lookahead        what an action of a user's own dynamics leads to, and the value of that
    _own_tables       the tables of a node with such dynamics

Users' policies:
    _adapters         a function, a class or `module:object` as a policy
    _actors           calling an actor from any library
    _generators       seeding and restoring the random generators that an actor uses
    _scaled_policy    `ScaledPolicy`, for an actor of a scaled or a discrete id
    _trained_models   checking a model's spaces and its `VecNormalize`
    _wrappers         checking the wrappers that a model was trained under
    _rescaling        noticing such wrappers from a model's bounds alone
    _action_log       noticing actions that belong to another id

An *id* is one of the Gymnasium environments' ids. A physical id works in the scenario's units, a scaled id in numbers
of order 1, and a discrete id offers a few actions. The *hub* is the environment in which one agent acts for all nodes.

A stored pickle of one of these policies can name its module, its class and its attributes, even the private ones.
Renaming any of those stops such a file from working.
"""

import sys

from . import _perceptron, _scaled_policy
from ._access import require_access
from ._action_log import MOST_LIKELY_ACTION, ActionLog, fails_to_sample
from ._actors import Actor, without_training_state
from ._adapters import FunctionPolicy, actor_of, as_predictor, import_object, names_an_object, ready_to_run
from ._base import (
    GAIN_COLUMN,
    QUEUE_COLUMN,
    STORED_COLUMN,
    TIME_COLUMN,
    Policy,
    PolicyWarning,
    Predictor,
    UnsuitedError,
    check_node_actions,
    has_endless_data,
    inherits_predict,
    node_actions,
)
from ._generators import generators_restored, seed_global_generators
from ._groups import ByGroup, joined
from ._lookahead import Lookahead, Places, narrowed
from ._own_tables import OwnTablePolicy, OwnTables
from ._perceptron import NetworkPolicy, Weights, last_layer
from ._registry import RULES, Ranges, Rule, default_baselines, tuned_baselines, tuned_constants, untuned_name
from ._scaled_policy import ScaledPolicy, parts_of, scaled_if_trained_so
from ._search import FEW_THRESHOLDS, GOLDEN, SCAN, Decision, best_spending, locate, value_after
from ._situations import Situations, phases_of_day
from ._support import Feature, Support, features_of
from ._tabulated import NARROWINGS, Form, Tables, TabulatedPolicy

# A stored pickle of a bound method, such as a `NetworkPolicy`'s `energy`, may name a module by its earlier name.
sys.modules[f"{__name__}._network"] = _perceptron
sys.modules[f"{__name__}._models"] = _scaled_policy

__all__ = [
    "FEW_THRESHOLDS",
    "GAIN_COLUMN",
    "GOLDEN",
    "MOST_LIKELY_ACTION",
    "NARROWINGS",
    "QUEUE_COLUMN",
    "RULES",
    "SCAN",
    "STORED_COLUMN",
    "TIME_COLUMN",
    "ActionLog",
    "Actor",
    "ByGroup",
    "Decision",
    "Feature",
    "Form",
    "FunctionPolicy",
    "Lookahead",
    "NetworkPolicy",
    "OwnTablePolicy",
    "OwnTables",
    "Places",
    "Policy",
    "PolicyWarning",
    "Predictor",
    "Ranges",
    "Rule",
    "ScaledPolicy",
    "Situations",
    "Support",
    "Tables",
    "TabulatedPolicy",
    "UnsuitedError",
    "Weights",
    "actor_of",
    "as_predictor",
    "best_spending",
    "check_node_actions",
    "default_baselines",
    "fails_to_sample",
    "features_of",
    "generators_restored",
    "has_endless_data",
    "import_object",
    "inherits_predict",
    "joined",
    "last_layer",
    "locate",
    "names_an_object",
    "narrowed",
    "node_actions",
    "parts_of",
    "phases_of_day",
    "ready_to_run",
    "require_access",
    "scaled_if_trained_so",
    "seed_global_generators",
    "tuned_baselines",
    "tuned_constants",
    "untuned_name",
    "value_after",
    "without_training_state",
]  # fmt: skip
