"""Every id, against the faults that environments like these have had."""

import copy
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import eh_gym
from eh_gym import InputError
from eh_gym.envs import SensorNodeEnv

IDS = [env_id for env_id in gym.registry if env_id.startswith("eh_gym/")]
ALIKE = ("Weather", "CellLarge")  # as Forecast and Cell
every_id = pytest.mark.parametrize(
    "env_id", [pytest.param(one, marks=[pytest.mark.slow] * one[7:].startswith(ALIKE)) for one in IDS]
)
RANGES = {"data.mean": (0.2, 0.5), "node.battery": (5, 30)}


def actions_for(env, count, seed=0):
    env.action_space.seed(seed)
    return [env.action_space.sample() for _ in range(count)]


def play(env, actions, **reset):
    return ([env.reset(**reset)] if reset else []) + [env.step(action) for action in actions]


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def test_the_ids():
    assert len(IDS) == 3 * (6 + 2 + 3 + 4 + 3 + 1 + 1)


@every_id
def test_gymnasiums_checker(env_id):
    with warnings.catch_warnings(action="error"):
        if "Scaled" not in env_id and "Discrete" not in env_id:
            warnings.filterwarnings("ignore", ".*symmetric and normalized")
        assert (
            check_env(gym.make(env_id).unwrapped, skip_render_check=env_id[7:-3] not in ("Fading", "Throughput", "Age"))
            is None
        )


@every_id
def test_episodes_are_truncated_and_never_terminate(env_id):
    env = gym.make(env_id)
    steps = play(env, actions_for(env, 1000), seed=0)[1:]
    assert [step[2:4] for step in steps] == [(False, False)] * 999 + [(False, True)]
    assert not {"episode", "is_success"} & steps[-1][4].keys()
    figures = [(key, value) for step in steps for key, value in [("reward", step[1]), *step[4].items()]]
    assert all(type(value) is float for key, value in figures if not key.startswith("node_"))
    for make in (gym.make, gym.make_vec):
        endless = make(env_id, max_episode_steps=-1)
        assert not np.any([step[3] for step in play(endless, actions_for(endless, 1) * 1100, seed=0)[1:]])


@every_id
@pytest.mark.parametrize("action", [-np.inf, np.inf])
@pytest.mark.parametrize("start", [0, 1e37])
def test_observations_stay_finite_and_in_their_box(env_id, action, start):
    env = gym.make_vec(env_id, 16, max_episode_steps=-1)
    env.reset(
        seed=0, options={"queue": min(start, env.scenario.node.data_buffer or (1 if "Throughput" in env_id else start))}
    )
    if "Discrete" in env_id:
        action = (
            0
            if action < 0
            else np.max(env.single_action_space.nvec if env.scenario.network else env.single_action_space.n) - 1
        )
    steps = play(env, [np.full(env.action_space.shape, action)] * 2000)
    seen = np.array([step[0] for step in steps]).reshape(-1, *env.single_observation_space.shape)
    assert seen.min(axis=0) in env.single_observation_space
    assert seen.max(axis=0) in env.single_observation_space
    assert np.isfinite([step[1] for step in steps]).all()


@every_id
@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 3)])
def test_a_bad_action_raises_and_changes_nothing(env_id, make):
    env = make(env_id)
    actions = actions_for(env, 5)
    expected = play(env, actions, seed=0)[3:]
    play(env, actions[:2], seed=0)
    for bad, message in [
        (actions[0] * np.nan, "action (is NaN|should be a whole)"),
        (np.zeros((2, 2)), "shape"),
        ("high", "action"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(bad)
    assert same(play(env, actions[2:]), expected)


@every_id
def test_seeds_repeat_and_draws_ignore_actions(env_id):
    env = gym.make(env_id)

    def draws(seed, policy=0):
        steps = play(env, actions_for(env, 30, policy), seed=seed)[1:]
        data = "arrived" if env.unwrapped.scenario.data else "harvested"
        return tuple((step[0][2], step[4][data], step[4]["harvested"]) for step in steps)

    assert (draws(1), draws(None)) == (draws(1, policy=1), draws(None, policy=1))
    assert len({draws(1), draws(None), draws(None), draws(2)}) == 4


@every_id
@pytest.mark.parametrize("make", [gym.make, lambda env_id, **more: gym.make_vec(env_id, 3, **more)])
def test_nothing_returned_is_reused(env_id, make):
    env = make(env_id, max_episode_steps=3)
    env.reset(seed=0)
    kept = [(step := env.step(action), copy.deepcopy(step)) for action in actions_for(env, 8)]
    assert all(same(step, snapshot) for step, snapshot in kept)


@every_id
@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 3)])
def test_a_copy_goes_on_identically(env_id, make):
    env = make(env_id)
    actions = actions_for(env, 20)
    play(env, actions, seed=0)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env, actions) + play(env, actions, seed=None)
    assert all(same(play(one, actions) + play(one, actions, seed=None), expected) for one in copies)


@every_id
def test_the_spec_survives_json(env_id):
    scenario = eh_gym.load_scenario(gym.spec(env_id).kwargs["scenario"]).replace({"node.battery": 17})
    wrapper = gym.wrappers.FlattenObservation if "Discrete" in env_id else gym.wrappers.ClipAction
    env = wrapper(gym.make(env_id, scenario=scenario, randomize={"node.leakage": (0, 0.01)}))
    rebuilt, actions = gym.make(EnvSpec.from_json(env.spec.to_json())), actions_for(env, 20)
    assert same(play(rebuilt, actions, seed=0), play(env, actions, seed=0))


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_every_id_is_found_in_a_subprocess(method):
    import multiprocessing

    with multiprocessing.get_context(method).Pool(1) as pool:
        made = pool.map(gym.make, [f"eh_gym:{env_id}" for env_id in IDS])
    assert [env.spec.id for env in made] == IDS


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("env_id", "more"), [*((env_id, {}) for env_id in IDS), ("eh_gym/SensorNodeScaled-v0", {"randomize": RANGES})]
)
def test_the_batch_equals_sync_vector_env(env_id, more, mode):
    count, more = 19, more | {"max_episode_steps": 4}  # enough nodes for vector instructions and a remainder
    native = gym.make_vec(env_id, count, autoreset_mode=mode, **more)
    looped = gym.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **more)
    assert (native.observation_space, native.action_space) == (looped.observation_space, looped.action_space)

    def history(env):
        steps = [env.reset(seed=5, options={"queue": 1, "energy": 3})]
        for slot, action in enumerate(actions_for(env, 16)):
            steps.append(env.step(action))
            mask = steps[-1][3] & (mode == AutoresetMode.DISABLED) | (slot == 6) & (np.arange(count) % 3 == 0)
            if mask.any():  # some episodes fall out of step with the rest
                steps.append(env.reset(options={"reset_mask": mask}))
        return steps

    assert same(history(native), history(looped))


def test_parameters_are_redrawn_at_each_reset():
    scenario = {"data": {"distribution": "constant", "mean": 1}, "harvest": {"distribution": "constant", "mean": 99}}
    env = gym.make_vec("eh_gym/SensorNode-v0", 200, scenario=scenario, randomize=RANGES)
    first, second = (play(env, [np.zeros(200)], seed=seed)[1][0] for seed in (0, None))
    assert first in env.observation_space
    assert first[:, :2].min(axis=0) == pytest.approx([0.2, 5], rel=0.1)
    assert first[:, :2].max(axis=0) == pytest.approx([0.5, 30], rel=0.1)
    assert (first[:, :2] != second[:, :2]).all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"randomize": {"data.meen": (1, 2)}}, None, "Did you mean 'data.mean'"),
        ({"randomize": {"data.mean": (2, 1)}}, None, "data.mean needs a range"),
        ({"randomize": {"node.efficiency": (0.5, 2)}}, None, "node.efficiency"),
        ({"period": "tests"}, None, "Did you mean 'test'"),
        ({}, {"queu": 1}, "Did you mean 'queue'"),
        ({}, {"energy": 21}, r"energy .* \[0, 20\]"),
        ({}, {"queue": np.nan}, "queue should be finite"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(InputError, match=message):
        gym.make("eh_gym/Fading-v0", **arguments).reset(options=options)


def test_rendering_shows_the_state(tmp_path):
    text = gym.make("eh_gym/Fading-v0", render_mode="ansi")
    text.reset(seed=0, options={"queue": 3, "energy": 12})
    assert [line.split()[:2] for line in text.render().splitlines()[1:3]] == [["queue", "3"], ["battery", "12"]]

    env = gym.make("eh_gym/Fading-v0", render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, tmp_path / "video", disable_logger=True)
    play(env, actions_for(env, 3), seed=0)
    assert all((one != other).any() for one, other in itertools.pairwise(env.recorded_frames))
    env.close()
    assert next((tmp_path / "video").glob("*.mp4")).stat().st_size > 1000


@pytest.mark.parametrize("make", [gym.make, lambda env_id, **more: gym.make_vec(env_id, 3, **more)])
@pytest.mark.parametrize("form", ["", "Scaled"])
def test_an_assigned_scenario_takes_effect_at_the_next_reset(make, form):
    env, old, new = (make(f"eh_gym/{task}{form}-v0") for task in ("Fading", "Fading", "Shannon"))
    actions = actions_for(env, 6)
    env.reset(seed=0)
    env.unwrapped.scenario = "Shannon"
    assert same(play(env, actions), play(old, actions, seed=0)[1:])
    assert same(play(env, actions, seed=1), play(new, actions, seed=1))
    assert (env.unwrapped.scenario.name, env.observation_space) == ("Shannon", new.observation_space)
    with pytest.raises(InputError, match="other columns"):
        env.unwrapped.scenario = "Solar"


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_batch_has_sync_vector_envs_calls_and_takes_a_scenario_at_autoreset(mode):
    native = gym.make_vec("eh_gym/Fading-v0", 3, autoreset_mode=mode, max_episode_steps=3, render_mode="ansi")
    looped = gym.make_vec(
        "eh_gym/Fading-v0", 3, "sync", {"autoreset_mode": mode}, max_episode_steps=3, render_mode="ansi"
    )
    actions, histories = actions_for(native, 9), []
    for env in (native, looped):
        env.reset(seed=0)
        env.set_attr("scenario", "Shannon")
        histories.append([*play(env, actions), env.call("render"), env.get_attr("action_space"), env.call("scenario")])
    assert same(*histories)
    with pytest.raises(AttributeError):
        native.call("nothing")


@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 3)])
def test_an_unseeded_episode_is_replayed_from_its_seed(make):
    env, again = make("eh_gym/Fading-v0"), make("eh_gym/Fading-v0")
    actions = actions_for(env, 5)
    assert same(play(env, actions, seed=None), play(again, actions, seed=env.np_random_seed))


def test_the_arguments_may_come_as_one_dict():
    env, actions = SensorNodeEnv({"scenario": "Shannon", "scaled": True}), [np.zeros(1)] * 3
    assert same(play(env, actions, seed=0), play(gym.make("eh_gym/ShannonScaled-v0"), actions, seed=0))
    assert SensorNodeEnv({}).scenario.name == "Fading"
    with pytest.raises(InputError, match="Did you mean 'scaled'"):
        SensorNodeEnv({"scenario": "Fading", "scale": True})
