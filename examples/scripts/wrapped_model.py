"""Score a model that was trained under an action wrapper, by applying that wrapper in a function."""

import gymnasium as gym
import numpy as np
from stable_baselines3 import DQN

import eh_agents
import eh_gym  # noqa: F401 (Importing it registers the ids.)

env = gym.wrappers.DiscretizeAction(gym.make("eh_gym/FadingScaled-v0"), bins=9)
model = DQN("MlpPolicy", env, seed=0).learn(1000)
levels = np.array([env.action(choice) for choice in range(9)])


def act(observations):
    choices, _ = model.predict(observations, deterministic=True)
    return levels[choices]


policy = eh_agents.ScaledPolicy(act, "Fading")
print(eh_agents.evaluate("Fading", policy, replications=16, slots=2000).results[0])
