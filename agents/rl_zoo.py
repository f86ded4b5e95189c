"""PPO's settings for RL Baselines3 Zoo, for every scaled or discrete id. Pass it `--conf-file eh_agents.rl_zoo`.

The Zoo imports this module, which registers our ids, and looks up the id that it trains on in `hyperparams`.
"""

from typing import Any

import gymnasium

import eh_gym

__all__ = ["hyperparams"]


def _scaled_ids() -> list[str]:
    """Return those of our registered ids whose observations and rewards are scaled."""
    our_specs = [spec for spec in gymnasium.registry.values() if spec.namespace == eh_gym.__name__]
    return [spec.id for spec in our_specs if spec.kwargs["scaled"]]


def _ppo_settings() -> dict[str, Any]:
    return {
        "policy": "MlpPolicy",
        "n_envs": 32,
        "n_timesteps": 1_000_000,
        "n_steps": 256,
        "batch_size": 1024,
        "n_epochs": 4,
        "gamma": 0.99,
        "learning_rate": "lin_0.003",  # The rate falls linearly from 0.003 to 0.
        "normalize": {"norm_obs": False, "norm_reward": True},
        "policy_kwargs": {"net_arch": [32, 32], "log_std_init": -1},
    }


hyperparams = {env_id: _ppo_settings() for env_id in _scaled_ids()}
