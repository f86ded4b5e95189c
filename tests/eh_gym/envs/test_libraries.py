"""What other libraries expect of a reset, and of the parallel environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import eh_gym
from eh_agents import SB3VecEnv
from eh_gym.envs import SensorNodeEnv


def silence(env):
    return {agent: [0.0, 0.0] for agent in env.agents}


@pytest.mark.parametrize("name", ["Fading", "RadioDiscrete", "CellScaled"])
def test_a_reset_gives_the_keys_of_a_step_only_if_asked(name):
    assert gym.make(f"eh_gym/{name}-v0").reset(seed=0)[1] == {}
    env = gym.make(f"eh_gym/{name}-v0", reset_info=True)
    at_reset = env.reset(seed=0)[1]
    at_step = env.step(env.action_space.sample())[4]
    assert data_equivalence(at_reset, {key: 0 * value for key, value in at_step.items()}, exact=True)
    assert SensorNodeEnv({"reset_info": True}).reset(seed=np.int64(1))[1]["cost"] == 0


@pytest.mark.parametrize("name", ["Fading", "Cell"])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_batch_gives_a_resets_keys_as_gymnasiums_own_does(name, mode):
    arguments = {"max_episode_steps": 3, "reset_info": True}
    native = gym.make_vec(f"eh_gym/{name}-v0", 3, autoreset_mode=mode, **arguments)
    looped = gym.make_vec(f"eh_gym/{name}-v0", 3, "sync", {"autoreset_mode": mode}, **arguments)
    assert data_equivalence(native.reset(seed=2), looped.reset(seed=2), exact=True)
    for slot in range(9):
        actions = np.ones(native.action_space.shape, np.float32)
        assert data_equivalence(native.step(actions), looped.step(actions), exact=True)
        if slot == 0:
            ours, theirs = (
                env.reset(options={"reset_mask": np.array([True, False, False])}) for env in (native, looped)
            )
            assert data_equivalence(ours, theirs, exact=True)


def test_start_energies_have_one_meaning_or_are_refused():
    def energies(count, given):
        return gym.make_vec("eh_gym/Cell-v0", count).reset(options={"energy": given})[0][:, 1::5].tolist()

    assert energies(3, [1, 2, 3, 4]) == [[1, 2, 3, 4]] * 3
    assert energies(4, [[1, 2, 3, 4]]) == [[1, 2, 3, 4]] * 4
    assert energies(4, [[1], [2], [3], [4]]) == [[value] * 4 for value in (1, 2, 3, 4)]
    assert energies(4, [2, 2, 2, 2]) == [[2] * 4] * 4
    with pytest.raises(eh_gym.InputError, match=r"\(1, 4\) for nodes"):
        energies(4, [1, 2, 3, 4])

    env = SB3VecEnv("eh_gym/Cell-v0", 4)
    env.set_options([{"energy": 1}, {"energy": 2}, {"energy": [1, 2, 3, 4]}, {}])
    assert env.reset()[:, 1::5].tolist() == [[1] * 4, [2] * 4, [1, 2, 3, 4], [0] * 4]


def test_a_parallel_environment_takes_a_new_scenario_at_the_next_reset():
    env = eh_gym.parallel_env("Cell")
    env.reset(seed=0)
    changes = {"data": {"distribution": "constant", "mean": 0.125}, "node.battery": 7}
    env.unwrapped.scenario = eh_gym.load_scenario("Cell").replace(changes).to_dict()
    assert env.step(silence(env))[4]["node_0"]["arrived"] != 0.125
    env.reset()
    assert env.step(silence(env))[4]["node_0"]["arrived"] == 0.125
    assert env.observation_space("node_0").high[1] == env.state_space.high[1] == 7
    for other in ("Fading", "CellLarge", "Aloha"):
        with pytest.raises(eh_gym.InputError, match="make a new environment"):
            env.scenario = other


def test_a_parallel_environment_marks_its_time_limit_and_has_a_seeded_generator():
    env = eh_gym.parallel_env("Cell", max_cycles=2)
    env.reset(seed=5)
    assert env.np_random.random() == np.random.default_rng(5).random()
    assert [env.step(silence(env))[4]["node_1"].get("TimeLimit.truncated") for _ in range(2)] == [None, True]


@pytest.mark.slow
def test_torchrl_keeps_the_cost_of_a_parallel_environment():
    from torchrl.envs import PettingZooWrapper

    env = PettingZooWrapper(eh_gym.parallel_env("Cell", max_cycles=5, reset_info=True), seed=0)
    after = env.rollout(12, break_when_any_done=False)["next", "node"]
    assert after["info", "cost"].numpy() == pytest.approx(-after["reward"][..., 0].numpy())
