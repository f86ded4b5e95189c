"""Who acts: rules and networks, written on `scenario.model`. Nothing here knows of solvers, runs or tuning.

_base           `Policy`, which turns `energy` into SB3's `predict`
_paper          the paper's policies
_controllers    rules that are not the paper's
_access         rules for nodes that share channels; `_groups` fits one to each kind of node
_table          the rules that have names
_models         models that were trained elsewhere; `ScaledPolicy`
_wrappers       checking what a model was trained under; `_rescaling` does so from its bounds alone
_actors         calling an actor from any library, and sampling from it with seeded `_generators`
_doubts         noticing actions that belong to another id
_adapters       a user's function, class or `module:object` as a policy
_network        a perceptron as plain arrays
_tabulated      a table over the queue and the energy, for each of its `_situations`
_search         the best energy to spend, given the values of what follows
"""

from ._access import require_access
from ._action_log import MOST_LIKELY_ACTION, ActionLog, loses_its_chances
from ._actors import Actor, without_training_state
from ._adapters import FunctionPolicy, actor_of, as_predictor, import_object, names_an_object, ready_to_run
from ._base import Policy, PolicyWarning, Predictor, UnsuitedError, check_node_actions, inherits_predict, node_actions
from ._generators import generators_restored, seed_global_generators
from ._groups import ByGroup, joined
from ._perceptron import NetworkPolicy, Weights, last_layer
from ._registry import RULES, Ranges, Rule, usual_baselines
from ._scaled_policy import ScaledPolicy, parts_of, scaled_if_trained_so
from ._search import FEW_THRESHOLDS, GOLDEN, SCAN, Decision, best_spending, locate, value_after
from ._situations import Situations
from ._support import Feature, Support, features_of
from ._tabulated import NARROWINGS, Form, Tables, TabulatedPolicy

__all__ = [
    "FEW_THRESHOLDS",
    "GOLDEN",
    "MOST_LIKELY_ACTION",
    "NARROWINGS",
    "RULES",
    "SCAN",
    "ActionLog",
    "Actor",
    "ByGroup",
    "Decision",
    "Feature",
    "Form",
    "FunctionPolicy",
    "NetworkPolicy",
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
    "features_of",
    "generators_restored",
    "import_object",
    "inherits_predict",
    "joined",
    "last_layer",
    "locate",
    "loses_its_chances",
    "names_an_object",
    "node_actions",
    "parts_of",
    "ready_to_run",
    "require_access",
    "scaled_if_trained_so",
    "seed_global_generators",
    "usual_baselines",
    "value_after",
    "without_training_state",
]  # fmt: skip
