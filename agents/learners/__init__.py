"""Agents that learn a policy from the simulator. None sees the optimum or the test period.

_settings             the agents' names and defaults
_base, _fitting       what a learner offers; running one to its end, with a curve and checkpoints
_pathwise             backpropagation through `_differentiable`, a copy of the dynamics
_stable_baselines     what `_on_policy` and `_off_policy` share; `_vec_env` is the batch as SB3 wants it

Importing this folder does not import torch.
"""

from typing import TYPE_CHECKING

from ._base import Learner
from ._fitting import CurvePoint, History, fit, load_checkpoint, save_checkpoint
from ._settings import LEARNERS, make_learner, settings_for

if TYPE_CHECKING:
    from ._vec_env import SB3VecEnv

__all__ = [
    "LEARNERS", "CurvePoint", "History", "Learner", "SB3VecEnv", "fit", "load_checkpoint", "make_learner",
    "save_checkpoint", "settings_for",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name != "SB3VecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._vec_env import SB3VecEnv

    return SB3VecEnv
