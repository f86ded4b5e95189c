"""Who acts on an eh-gym node, and how it is judged. Only the names in `__all__` are public.

Each folder imports only from those below it:

cli           the `eh-gym` command
experiments   training runs, benchmarks, sweeps, and their reports
lives         a node's whole life, with the regret of policies and agents, and sizing its panel
online        the agents that learn within one life
evaluation    policies by name, scored beside the optimum or a bound
learners      the agents that learn a policy
optimum       the optimal policy, and bounds on its cost
rollouts      running policies on the simulator, and the statistics of a score
storage       writing our files, and reading them back safely
policies      the rules, the perceptrons and the tables that choose actions

`rl_zoo` has settings for RL Zoo.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from .evaluation import Evaluation, carried_load, evaluate, evaluate_exactly, make_policy
    from .experiments import benchmark, figures, life, report, simulate, sweep, train
    from .learners import SB3VecEnv
    from .lives import LifeScore, Lives
    from .online import KnownNode
    from .optimum import Solution, clairvoyant_bound, solve
    from .policies import NetworkPolicy, Policy, ScaledPolicy, UnsuitedError
    from .rollouts import Score

__all__ = [
    "Evaluation", "KnownNode", "LifeScore", "Lives", "NetworkPolicy", "Policy", "SB3VecEnv", "ScaledPolicy", "Score",
    "Solution", "UnsuitedError", "benchmark", "carried_load", "clairvoyant_bound", "evaluate", "evaluate_exactly",
    "figures", "life", "make_policy", "report", "simulate", "solve", "sweep", "train",
]  # fmt: skip

# These folders offer the public names. They are searched from the lowest up, so that no more is imported than needed.
_FOLDERS = ("policies", "rollouts", "optimum", "learners", "evaluation", "online", "lives", "experiments")


def __getattr__(name: str) -> object:
    """Import a public name when it is first used, so that `eh-gym --help` need not wait for NumPy and Numba."""
    if name in __all__:
        for folder in _FOLDERS:
            module = _importlib.import_module(f".{folder}", __name__)
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
