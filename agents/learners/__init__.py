"""Agents that learn a policy from the simulator. None of them sees the optimum or the test period.

Choosing and running a learner:
    _agents              the table of our agents, and the scenarios that each supports
    _lookup              finding the agent for a name, an SB3 algorithm or a user's function
    _settings            each agent's settings and their defaults
    _base                `Learner`, the interface that all learners have
    _fitting             running a learner to its end, and measuring its learning curve
    _checkpoints         saving and restoring a run

The pathwise learner:
    _pathwise            its training loop
    _pathwise_gradient   the gradient of the cost of simulated paths
    _differentiable      a copy of the dynamics that torch can differentiate

The model-based learner:
    _model_based         fitting a model, and solving it
    _logging             the log that a node could keep
    _estimates           the distributions of the data, the harvest, the sensing energy and the channel
    _hidden_channel      the distribution of a gain that the node cannot see
    _weather_chain       a Markov chain for a harvest with a daily cycle or a memory

Learners that are built on Stable-Baselines3 (SB3):
    _stable_baselines    their base class
    _vec_env             our batch of environments in SB3's form
    _ppo                 PPO
    _ppo_groups          PPO's groups of environments that share their random numbers
    _off_policy          SAC, TD3 and DQN
    _torch_to_arrays     copying a trained perceptron into plain arrays

Learners that are not ours:
    _any_algorithm       any SB3 algorithm, with its own defaults
    _user_function       a user's function
    _signatures          reading the keywords that they take
    _user_errors         reporting their exceptions

Importing this folder does not import torch.
"""

from typing import TYPE_CHECKING

from ._agents import AGENTS, Agent
from ._base import Learner
from ._checkpoints import load_checkpoint, save_checkpoint
from ._fitting import CurvePoint, History, current_policy, fit
from ._lookup import find_agent, is_ours_or_sb3s
from ._settings import plain_numbers

if TYPE_CHECKING:
    from ._vec_env import SB3VecEnv

__all__ = [
    "AGENTS", "Agent", "CurvePoint", "History", "Learner", "SB3VecEnv", "current_policy", "find_agent", "fit",
    "is_ours_or_sb3s", "load_checkpoint", "plain_numbers", "save_checkpoint",
]  # fmt: skip


def __getattr__(name: str) -> object:
    """Import `SB3VecEnv` on first use, since it imports torch."""
    if name != "SB3VecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._vec_env import SB3VecEnv

    return SB3VecEnv
