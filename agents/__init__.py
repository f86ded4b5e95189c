"""Who acts on an eh-gym node, and how it is judged. Only the names in `__all__` are public."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._evaluation import Evaluation, carried_load, evaluate
    from ._sb3 import SB3VecEnv
    from ._scores import Score
    from ._training import train
    from .optimum._clairvoyant import clairvoyant_bound
    from .optimum._exact import evaluate_exactly
    from .optimum._solution import Solution
    from .optimum._solve import solve
    from .policies._base import Policy, ScaledPolicy
    from .policies._resolve import make_policy

# Imported on first use, so that a baseline does not wait for torch, nor `--help` for anything.
_HOMES = {
    "Evaluation": "._evaluation",
    "Policy": ".policies._base",
    "SB3VecEnv": "._sb3",
    "ScaledPolicy": ".policies._base",
    "Score": "._scores",
    "Solution": ".optimum._solution",
    "carried_load": "._evaluation",
    "clairvoyant_bound": ".optimum._clairvoyant",
    "evaluate": "._evaluation",
    "evaluate_exactly": ".optimum._exact",
    "make_policy": ".policies._resolve",
    "solve": ".optimum._solve",
    "train": "._training",
}

__all__ = [
    "Evaluation",
    "Policy",
    "SB3VecEnv",
    "ScaledPolicy",
    "Score",
    "Solution",
    "carried_load",
    "clairvoyant_bound",
    "evaluate",
    "evaluate_exactly",
    "make_policy",
    "solve",
    "train",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
