"""Agents that learn a policy from the simulator. None sees the optimum or the test period.

_agents, _settings    from a name or an object to a learner; the defaults
_base, _fitting       what a learner offers; running one to its end, with a curve and checkpoints
_pathwise             backpropagation through `_differentiable`, a copy of the dynamics
_model_based          solves a model of a node's `_logging`: `_estimates`, a `_hidden_channel` and a `_weather_chain`
_stable_baselines     what `_ppo` and `_off_policy` share; `_vec_env` is the batch as SB3 wants it
_any_algorithm        any SB3 algorithm as it comes; `_torch_to_arrays` turns its networks into plain arrays
_user_function        a user's function

Importing this folder does not import torch.
"""

from typing import TYPE_CHECKING

from ._agents import AGENTS, Agent, find_agent, is_ours_or_sb3s, plain_numbers
from ._base import Learner
from ._fitting import CurvePoint, History, current_policy, fit, load_checkpoint, save_checkpoint

if TYPE_CHECKING:
    from ._vec_env import SB3VecEnv

__all__ = [
    "AGENTS", "Agent", "CurvePoint", "History", "Learner", "SB3VecEnv", "current_policy", "find_agent", "fit",
    "is_ours_or_sb3s", "load_checkpoint", "plain_numbers", "save_checkpoint",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name != "SB3VecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._vec_env import SB3VecEnv

    return SB3VecEnv
