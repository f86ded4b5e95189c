"""Search for one linear policy for all the nodes of a network, through PettingZoo."""

import numpy as np

import eh_gym

env = eh_gym.parallel_env("Cell", scaled=True, team_reward=True, max_cycles=150)


def mean_reward(weights, seed):
    observations, _ = env.reset(seed=seed, options={"energy": 10})
    rewards = []
    while env.agents:
        actions = {agent: np.tanh(np.append(observations[agent][:3], 1) @ weights) for agent in env.agents}
        observations, reward, *_ = env.step(actions)
        rewards.append(reward["node_0"])
    return np.mean(rewards)


random, weights, spread = np.random.default_rng(0), np.zeros((4, 2)), 0.4
for generation in range(6):  # the cross-entropy method
    tried = random.normal(weights, spread, (16, 4, 2))
    best = tried[np.argsort([mean_reward(one, generation) for one in tried])[-4:]]
    weights, spread = best.mean(axis=0), best.std(axis=0) + 0.05
before, after = mean_reward(np.zeros((4, 2)), 99), mean_reward(weights, 99)
assert after > before
print(before, after)
