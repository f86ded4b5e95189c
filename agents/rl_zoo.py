"""PPO settings for RL Baselines3 Zoo, for every scaled id: pass `--conf-file eh_agents.rl_zoo`."""

import gymnasium as _gym

import eh_gym as _eh_gym

__all__ = ["hyperparams"]

hyperparams = {
    env_id: {
        "policy": "MlpPolicy",
        "n_envs": 32,
        "n_timesteps": 1_000_000,
        "n_steps": 256,
        "batch_size": 1024,
        "n_epochs": 4,
        "gamma": 0.99,
        "learning_rate": "lin_0.003",
        "normalize": {"norm_obs": False, "norm_reward": True},
        "policy_kwargs": {"net_arch": [32, 32], "log_std_init": -1},
    }
    for env_id, spec in _gym.registry.items()
    if spec.namespace == _eh_gym.__name__ and spec.kwargs["scaled"]
}
