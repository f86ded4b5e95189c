"""Who acts: rules and networks, written on `scenario.model`. Nothing here knows of solvers, runs or tuning.

_base           `Policy`, which turns `energy` into SB3's `predict`
_paper          the paper's policies
_controllers    rules that are not the paper's
_table          the rules that have names
_models         models that were trained elsewhere; `ScaledPolicy`
_network        a trained policy as plain arrays
"""

from ._base import Policy, Predictor, UnsuitedError
from ._models import ScaledPolicy, as_trained
from ._network import NetworkPolicy, Weights
from ._table import RULES, Ranges, Rule, papers_policies

__all__ = [
    "RULES", "NetworkPolicy", "Policy", "Predictor", "Ranges", "Rule", "ScaledPolicy", "UnsuitedError", "Weights",
    "as_trained", "papers_policies",
]  # fmt: skip
