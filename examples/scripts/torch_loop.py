"""Train a policy by REINFORCE in a plain torch loop, on a batch of nodes."""

import gymnasium as gym
import torch

import eh_gym  # noqa: F401 (Importing it registers the ids.)

envs = gym.make_vec("eh_gym/FadingScaled-v0", 256, max_episode_steps=50)
envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.wrappers.vector.NormalizeObservation(envs))
network = torch.nn.Sequential(torch.nn.Linear(3, 32), torch.nn.Tanh(), torch.nn.Linear(32, 1))
optimiser = torch.optim.Adam(network.parameters(), lr=0.01)

for episode in range(30):  # REINFORCE
    observations, _ = envs.reset(seed=1000 * episode)
    chances, rewards = [], []
    for _ in range(50):
        choice = torch.distributions.Normal(network(torch.as_tensor(observations)), 0.2)
        actions = choice.sample()
        observations, reward, _, _, info = envs.step(actions.numpy())
        chances.append(choice.log_prob(actions)[:, 0])
        rewards.append(torch.as_tensor(reward))
    returns = torch.stack(rewards).flip(0).cumsum(0).flip(0)
    optimiser.zero_grad()
    (-(returns - returns.mean(1, keepdim=True)) * torch.stack(chances)).mean().backward()
    optimiser.step()
    print(info["episode"]["r"].mean())
