"""Who acts on an eh-gym node, and how it is judged. Only the names in `__all__` are public."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from .evaluation._evaluation import Evaluation, carried_load, evaluate
    from .evaluation._resolve import make_policy
    from .experiments._training import train
    from .learners._vec_env import SB3VecEnv
    from .measure._scores import Score
    from .optimum._clairvoyant import clairvoyant_bound
    from .optimum._exact import evaluate_exactly
    from .optimum._solution import Solution
    from .optimum._solve import solve
    from .policies._base import Policy, ScaledPolicy

# Imported on first use, so that a baseline does not wait for torch, nor `--help` for anything.
_HOMES = {
    "Evaluation": ".evaluation._evaluation",
    "Policy": ".policies._base",
    "SB3VecEnv": ".learners._vec_env",
    "ScaledPolicy": ".policies._base",
    "Score": ".measure._scores",
    "Solution": ".optimum._solution",
    "carried_load": ".evaluation._evaluation",
    "clairvoyant_bound": ".optimum._clairvoyant",
    "evaluate": ".evaluation._evaluation",
    "evaluate_exactly": ".optimum._exact",
    "make_policy": ".evaluation._resolve",
    "solve": ".optimum._solve",
    "train": ".experiments._training",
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
