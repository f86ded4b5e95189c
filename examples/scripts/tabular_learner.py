"""Q-learning with a table on a discrete id, as a learner that `benchmark` can score."""

import gymnasium as gym
import numpy as np

import eh_agents
import eh_gym  # noqa: F401 (Importing it registers the ids.)

BINS, NODES = 10, 256


def q_learning(scenario, *, seed, steps, report, discount=0.95, exploration=0.1):
    random = np.random.default_rng(seed)
    envs = gym.make_vec("eh_gym/SensorNodeDiscrete-v0", NODES, scenario=scenario, bins=BINS, max_episode_steps=-1)
    values = np.zeros((envs.single_observation_space.n, envs.single_action_space.n))
    visits = np.zeros_like(values)

    class Best:
        def predict(self, states, **_):
            return np.where(visits[states] > 0, values[states], -np.inf).argmax(axis=1), None

    policy = eh_agents.ScaledPolicy(Best(), scenario, discrete=True, bins=BINS)
    states, _ = envs.reset(seed=int(random.integers(2**31)))
    for done in range(NODES, steps + NODES, NODES):
        explore = random.random(NODES) < exploration
        actions = np.where(explore, random.integers(values.shape[1], size=NODES), values[states].argmax(axis=1))
        after, rewards, *_ = envs.step(actions)
        visits[states, actions] += 1
        targets = rewards + discount * values[after].max(axis=1)
        values[states, actions] += (targets - values[states, actions]) / visits[states, actions] ** 0.6
        states = after
        report(done, policy)
    return policy


if __name__ == "__main__":
    table = eh_agents.benchmark("Age", "greedy-csi", q_learning, seeds=1, steps=2_000_000, replications=32, slots=4000)
    gaps = table.set_index("policy").median_gap
    assert gaps["q_learning"] < gaps["greedy-csi"]
    print(gaps)
