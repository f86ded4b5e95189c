"""Roll out a batch of nodes in TorchRL, with the cost from `info`."""

import gymnasium as gym
import torch
from torchrl.data import Composite, Unbounded
from torchrl.envs import GymWrapper, default_info_dict_reader

import eh_gym  # noqa: F401 (Importing it registers the ids.)

env = GymWrapper(gym.make_vec("eh_gym/Fading-v0", 8, max_episode_steps=50, autoreset_mode="Disabled"))
costs = Composite(cost=Unbounded((8,), dtype=torch.float64), shape=(8,))
env.set_info_dict_reader(default_info_dict_reader(["cost"], spec=costs))
env.set_seed(0)
after = env.rollout(120, break_when_any_done=False)["next"]
assert after["truncated"].sum() == 2 * 8
assert torch.allclose(after["cost"].float(), -after["reward"][..., 0].float())
print(after["cost"].mean())
