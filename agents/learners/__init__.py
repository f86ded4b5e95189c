"""Agents that learn a policy from the simulator. None of them sees the optimum or the test period.

Choosing and running a learner:
    _agents              the table of our agents, and the scenarios that each supports
    _lookup              finding the agent for a name, an SB3 algorithm or a user's function
    _settings            each agent's settings and their defaults
    _named_settings      sharing one dict of settings among several agents
    _base                `Learner`, the interface that all learners have
    _fitting             running a learner to its end, and measuring its learning curve
    _checkpoints         saving and restoring a run

The pathwise learner:
    _pathwise            its training loop
    _pathwise_gradient   the gradient of the cost of simulated paths
    _pathwise_critic     a learned estimate of that gradient's mean, which lowers its noise
    _differentiable      a copy of the dynamics that torch can differentiate

The model-based learner:
    _model_based         fitting a model, and solving it
    _fitted_node         the scenario that a log describes, and its planner
    _logging             the log that a node could keep
    _estimates           the distributions of the data, the harvest, the sensing energy and the channel
    _hidden_channel      the distribution of a gain that the node cannot see
    _weather_chain       a Markov chain for a harvest with a daily cycle or a memory
    _replay              choosing among plans for duller weather, by replaying the log

Learners that are built on Stable-Baselines3 (SB3):
    _stable_baselines    their base class
    _vec_env             our batch of environments in SB3's form
    _ppo                 PPO
    _ppo_groups          PPO's groups of environments that share their random numbers
    _ppo_auction         the auction in which PPO's nodes learn to bid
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

from ._agents import AGENTS, SB3_LIBRARIES, Agent, library_of
from ._base import Learner
from ._checkpoints import load_checkpoint, save_checkpoint
from ._fitted_node import check_can_plan, fitted_planner, with_independent_draws
from ._fitting import CurvePoint, History, current_policy, fit, one_thread
from ._logging import Log, log_of
from ._lookup import find_agent, full_name_of_algorithm, is_ours_or_sb3s, is_sb3_algorithm
from ._named_settings import check_settings_apply, settings_of
from ._settings import plain_numbers
from ._signatures import (
    constructor_parameters,
    default_policy_of,
    keywords_for_learning,
    named_parameters,
    takes_any_keyword,
    takes_keyword,
)

if TYPE_CHECKING:
    from ._vec_env import SB3VecEnv

__all__ = [
    "AGENTS", "SB3_LIBRARIES", "Agent", "CurvePoint", "History", "Learner", "Log", "SB3VecEnv", "check_can_plan",
    "check_settings_apply", "constructor_parameters", "current_policy", "default_policy_of", "find_agent", "fit",
    "fitted_planner", "full_name_of_algorithm", "is_ours_or_sb3s", "is_sb3_algorithm", "keywords_for_learning",
    "library_of", "load_checkpoint", "log_of", "named_parameters", "one_thread", "plain_numbers", "save_checkpoint",
    "settings_of", "takes_any_keyword", "takes_keyword", "with_independent_draws",
]  # fmt: skip


def __getattr__(name: str) -> object:
    """Import `SB3VecEnv` on first use, since it imports torch."""
    if name != "SB3VecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._vec_env import SB3VecEnv

    return SB3VecEnv
