"""Who acts: rules and networks, written on `scenario.model`. Nothing here knows of solvers, runs or tuning.

_base           `Policy`, which turns `energy` into SB3's `predict`
_paper          the paper's policies
_controllers    rules that are not the paper's
_table          the rules that have names
_models         models that were trained elsewhere; `ScaledPolicy`
_adapters       a user's function, class or `module:object` as a policy
_network        a trained policy as plain arrays
_search         the best energy to spend, given the values of what follows
"""

from ._adapters import FunctionPolicy, as_predictor, import_object, names_an_object
from ._base import Policy, Predictor, UnsuitedError
from ._models import ScaledPolicy, parts_of, scaled_if_trained_so, without_training_state
from ._network import NetworkPolicy, Weights
from ._search import Decision, best_spending, blend, locate, value_after
from ._table import RULES, Ranges, Rule, usual_baselines

__all__ = [
    "RULES", "Decision", "FunctionPolicy", "NetworkPolicy", "Policy", "Predictor", "Ranges", "Rule", "ScaledPolicy",
    "UnsuitedError", "Weights", "as_predictor", "best_spending", "blend", "import_object", "locate", "names_an_object",
    "parts_of", "scaled_if_trained_so", "usual_baselines", "value_after", "without_training_state",
]  # fmt: skip
