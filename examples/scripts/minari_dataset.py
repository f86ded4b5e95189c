"""Record a Minari dataset of one of our rules, and replay its first episode."""

import gymnasium as gym
import minari

import eh_agents
import eh_gym  # noqa: F401 (Importing it registers the ids.)

env = minari.DataCollector(gym.make("eh_gym/Fading-v0", max_episode_steps=200, reset_info=True), record_infos=True)
policy = eh_agents.make_policy("mwf", "Fading")
for seed in range(3):
    observation, _ = env.reset(seed=seed)
    state, truncated = None, False
    while not truncated:
        action, state = policy.predict(observation, state)
        observation, _, _, truncated, _ = env.step(action)
env.create_dataset("eh_gym/fading-mwf-v0", algorithm_name="mwf")

dataset = minari.load_dataset("eh_gym/fading-mwf-v0")
recovered = dataset.recover_environment()
recovered.reset(seed=0)
assert [recovered.step(action)[1] for action in dataset[0].actions] == list(dataset[0].rewards)
print(dataset.total_steps, dataset[0].infos["cost"][1:].mean())
