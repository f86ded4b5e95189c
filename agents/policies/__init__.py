"""Who acts: rules and networks, written on `scenario.model`. Nothing here knows of solvers, runs or tuning.

_base           `Policy`, which turns `energy` into SB3's `predict`
_paper          the paper's policies
_controllers    rules that are not the paper's
_access         rules for nodes that share channels; `_groups` fits one to each kind of node
_table          the rules that have names
_models         models that were trained elsewhere; `ScaledPolicy`
_adapters       a user's function, class or `module:object` as a policy
_network        a perceptron as plain arrays
_tabulated      a table over the queue and the energy, for each of its `_situations`
_search         the best energy to spend, given the values of what follows
"""

from ._access import require_access
from ._adapters import FunctionPolicy, as_predictor, import_object, names_an_object
from ._base import Policy, Predictor, UnsuitedError, check_node_actions
from ._groups import ByGroup, joined
from ._models import ScaledPolicy, parts_of, scaled_if_trained_so, without_training_state
from ._network import NetworkPolicy, Weights
from ._search import FEW_THRESHOLDS, SCAN, Decision, best_spending, locate, value_after
from ._situations import Situations
from ._table import RULES, Ranges, Rule, usual_baselines
from ._tabulated import NARROWINGS, Form, Tables, TabulatedPolicy

__all__ = [
    "FEW_THRESHOLDS", "NARROWINGS", "RULES", "SCAN", "ByGroup", "Decision", "Form", "FunctionPolicy", "NetworkPolicy",
    "Policy", "Predictor", "Ranges", "Rule", "ScaledPolicy", "Situations", "Tables", "TabulatedPolicy", "UnsuitedError",
    "Weights", "as_predictor", "best_spending", "check_node_actions", "import_object", "joined", "locate",
    "names_an_object", "parts_of", "require_access", "scaled_if_trained_so", "usual_baselines", "value_after",
    "without_training_state",
]  # fmt: skip
