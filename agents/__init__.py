"""Who acts on an eh-gym node, and how it is judged. Only the names in `__all__` are public.

Each folder imports only from those after it:
cli, experiments, evaluation, learners, optimum, rollouts, storage, policies. `rl_zoo` has settings for RL Zoo.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from .evaluation import Evaluation, carried_load, evaluate, evaluate_exactly, make_policy
    from .experiments import benchmark, figures, report, simulate, sweep, train
    from .learners import SB3VecEnv
    from .optimum import Solution, clairvoyant_bound, solve
    from .policies import NetworkPolicy, Policy, ScaledPolicy, UnsuitedError
    from .rollouts import Score

__all__ = [
    "Evaluation", "NetworkPolicy", "Policy", "SB3VecEnv", "ScaledPolicy", "Score", "Solution", "UnsuitedError",
    "benchmark", "carried_load", "clairvoyant_bound", "evaluate", "evaluate_exactly", "figures", "make_policy",
    "report", "simulate", "solve", "sweep", "train",
]  # fmt: skip

_FOLDERS = ("policies", "rollouts", "optimum", "learners", "evaluation", "experiments")


def __getattr__(name: str) -> object:
    """Import on first use, from the lowest folder up, so that `--help` waits for nothing."""
    for folder in _FOLDERS if name in __all__ else ():
        if name in (module := _importlib.import_module(f".{folder}", __name__)).__all__:
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
