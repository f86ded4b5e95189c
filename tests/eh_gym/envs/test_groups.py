"""A group of a network acts and observes as its own node does."""

import gymnasium as gym
import numpy as np
import pytest

from eh_gym import load_scenario
from eh_gym.simulator import Choices, Scaling


def network(group, access="collision", **tables):
    groups = [{"nodes": 1}, {"nodes": 1, **group}]
    node = {"base": "Throughput", "node": {"battery": 100}, **tables}
    return load_scenario(node | {"network": {"nodes": 2, "channels": 2, "access": access, "groups": groups}})


@pytest.mark.parametrize("access", ["collision", "priority"])
@pytest.mark.parametrize(
    ("levels", "spent"),
    [
        ([2, 4], [[0, 0], [0.5, 2], [1, 4]]),
        ([0.1], [[0, 0], [0.5, 0.1], [1, 0.1]]),
        ([2, 4, 8], [[0, 0], [0.5, 2], [1, 4], [1, 8]]),
    ],
)
def test_each_group_chooses_among_its_own_levels(access, levels, spent):
    scenario = network({"radio": {"levels": levels}}, access, radio={"levels": [0.5, 1]})
    envs = gym.make_vec("eh_gym/SensorNodeDiscrete-v0", 3, scenario=scenario)
    assert set(envs.single_action_space.nvec) == {len(spent)}
    for choice, expected in enumerate(spent):
        envs.reset(seed=0, options={"energy": 50})
        info = envs.step(np.full(envs.action_space.shape, choice))[-1]
        assert info["node_spent"].tolist() == [expected] * 3
        chosen = np.full((2, 2) if access == "priority" else 2, choice)
        actions = Choices(scenario.model).energies(chosen, np.array([[1.0, 50, 1]] * 2)).reshape(2, -1)
        assert actions[:, 0].tolist() == expected
        assert access == "collision" or actions[0, 1] == actions[1, 1]


@pytest.mark.parametrize("radio", [{}, {"levels": [0.5, 1]}])
def test_scaled_actions_reach_a_groups_highest_level(radio):
    scenario = network({"radio": {"levels": [30, 60]}}, radio=radio).replace({"harvest.mean": 0.5})
    env = gym.make("eh_gym/SensorNodeScaled-v0", scenario=scenario)
    env.reset(seed=0, options={"energy": 100})
    assert env.step(np.ones(2, np.float32))[-1]["node_spent"][1] == 60


@pytest.mark.parametrize("gain", [0.1, 5.0])
def test_a_group_with_a_hidden_channel_observes_its_own_mean_gain(gain):
    channel = {"gains": [0.5, 1.5], "probabilities": [0.5, 0.5], "hidden": True}
    scenario = network({"channel": {"gains": [0, 2 * gain]}}, channel=channel)
    physical, scaled = (gym.make_vec(f"eh_gym/SensorNode{form}-v0", 3, scenario=scenario) for form in ("", "Scaled"))
    rows, features = (envs.reset(seed=0)[0].reshape(6, -1) for envs in (physical, scaled))
    assert rows[:, 2] == pytest.approx([1, gain] * 3)
    assert features == pytest.approx(Scaling(scenario.model).features(rows.astype(np.float64)), abs=1e-6)
    assert physical.step(np.zeros((3, 2)))[0] in physical.observation_space
