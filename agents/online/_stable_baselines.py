"""Any algorithm of Stable-Baselines3 (SB3) or sb3-contrib as an online agent, with the algorithm's own defaults.

It learns on the scaled id, or on the discrete id if it refuses continuous actions. Its exploration is part of its life,
and is paid for like any other action.
"""

from typing import Any

import gymnasium as gym

from ..learners import default_policy_of, keywords_for_learning
from ._experience import MakeEnv
from ._known_node import KnownNode


def live_with(algorithm: Any, make_env: MakeEnv, *, node: KnownNode, seed: int, **settings: Any) -> None:
    """Live one life. The settings are keywords of the algorithm."""
    default_policy = default_policy_of(algorithm)
    env = make_env(scaled=True, discrete=_refuses_continuous_actions(algorithm, default_policy))
    model = algorithm(env=env, seed=seed, **{"policy": default_policy, "device": "cpu"} | settings)
    model.learn(total_timesteps=node.slots, **keywords_for_learning(model))


class _ContinuousEnv(gym.Env[Any, Any]):
    """An environment that has only its spaces. It is never stepped."""

    def __init__(self) -> None:
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (1,))
        self.action_space = gym.spaces.Box(-1.0, 1.0, (1,))


def _refuses_continuous_actions(algorithm: Any, policy: str) -> bool:
    """An algorithm tells which action spaces it supports only in the message with which it refuses another."""
    try:
        algorithm(policy, _ContinuousEnv(), device="cpu")
    except AssertionError as error:
        return "Discrete" in str(error)
    except TypeError:  # A user's subclass needs further arguments.
        return False
    return False
