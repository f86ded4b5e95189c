"""Who acts: rules and networks, written on `scenario.model`. Nothing here knows of solvers, runs or tuning.

_base           `Policy`, which turns `energy` into SB3's `predict`; `ScaledPolicy`
_paper          the paper's policies
_controllers    rules from the wider literature
_table          the rules that have names
_network        a trained policy as plain arrays
"""

from ._base import Policy, Predictor, ScaledPolicy, UnsuitedError
from ._network import NetworkPolicy, Weights
from ._table import RULES, Rule, papers_policies

__all__ = [
    "RULES", "NetworkPolicy", "Policy", "Predictor", "Rule", "ScaledPolicy", "UnsuitedError", "Weights",
    "papers_policies",
]  # fmt: skip
