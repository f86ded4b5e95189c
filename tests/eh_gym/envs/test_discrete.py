import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from eh_agents import make_policy
from eh_gym import InputError

FULL = {"queue": 50, "energy": 20}


def test_actions_are_the_radios_levels():
    env = gym.make_vec("eh_gym/RadioDiscrete-v0", 5)
    env.reset(seed=0, options={"energy": [20, 20, 20, 20, 3]})
    assert env.single_action_space == gym.spaces.Discrete(5)
    assert list(env.step(np.arange(5))[4]["spent"]) == [0, 1, 1.5, 2.5, 2.5]


@pytest.mark.parametrize(("count", "arguments"), [(16, {}), (3, {"actions": 3})])
def test_actions_are_otherwise_evenly_spaced_scaled_ones(count, arguments):
    discrete, scaled = (
        gym.make_vec("eh_gym/FadingDiscrete-v0", count, **arguments),
        gym.make_vec("eh_gym/FadingScaled-v0", count),
    )
    assert np.array_equal(discrete.reset(seed=0, options=FULL)[0], scaled.reset(seed=0, options=FULL)[0])
    ours, theirs = discrete.step(np.arange(count)), scaled.step(np.linspace(-1, 1, count))
    np.testing.assert_equal(ours, theirs)
    assert ours[4]["spent"][0] == 0


@pytest.mark.parametrize("task", ["Fading", "Shannon", "FadingBursty", "Throughput", "Age", "Radio", "Solar"])
@pytest.mark.slow
def test_bins_cover_what_a_good_policy_meets(task):
    binned, physical = gym.make_vec(f"eh_gym/{task}Discrete-v0", 64, bins=6), gym.make_vec(f"eh_gym/{task}-v0", 64)
    policy, seen = make_policy("lyapunov" if task == "Solar" else "optimal", task), physical.reset(seed=0)[0]
    indices = []
    for slot in range(400):
        seen = physical.step(policy.predict(seen)[0])[0]
        indices.append(binned.reset(seed=64 * slot, options={"queue": seen[:, 0], "energy": seen[:, 1]})[0])
    sizes = [len(edges) + 1 for edges in binned._episodes.bins._edges]
    assert binned.single_observation_space.n == np.prod(sizes)
    for size, column in zip(sizes, np.unravel_index(np.ravel(indices), sizes), strict=True):
        shares = np.bincount(column, minlength=size) / len(column)
        assert (shares > 1e-3).sum() >= min(size, 4)
        assert size == 1 or shares.max() < 0.85


def test_bins_pass_the_checker_and_a_batch_equals_single_environments():
    assert check_env(gym.make("eh_gym/SolarDiscrete-v0", bins=[3, 4, 2, 24]).unwrapped, skip_render_check=True) is None
    modes = ("vector_entry_point", "sync")
    envs = [gym.make_vec("eh_gym/AgeDiscrete-v0", 4, mode, bins=5, max_episode_steps=7) for mode in modes]
    np.testing.assert_equal(*([env.reset(seed=0), *(env.step(np.arange(4) * 4) for _ in range(20))] for env in envs))


@pytest.mark.parametrize(
    ("env_id", "arguments", "action", "message"),
    [
        ("RadioDiscrete", {"actions": 9}, 0, r"radio\.levels makes them 5"),
        ("FadingDiscrete", {"actions": 1}, 0, "actions"),
        ("FadingDiscrete", {"bins": [3, 3]}, 0, "each of 3 columns"),
        ("FadingScaled", {"bins": 3}, 0, "Discrete-v0"),
        ("FadingDiscrete", {}, 16, "from 0 to 15"),
        ("FadingDiscrete", {}, -1, "from 0 to 15"),
        ("FadingDiscrete", {}, 0.5, "whole number"),
    ],
)
def test_bad_arguments_and_actions(env_id, arguments, action, message):
    with pytest.raises(InputError, match=message):
        env = gym.make(f"eh_gym/{env_id}-v0", **arguments).unwrapped
        env.reset()
        env.step(action)
