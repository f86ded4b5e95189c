import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from eh_gym import InputError, load_scenario
from eh_gym.simulator import Simulator

PAST = {"harvest": True, "harvest_average": 5}
HARVESTS = [
    {"distribution": "erlang", "mean": 1},
    {"distribution": "autoregressive", "mean": 1, "correlation": 0.8},
    {"distribution": "markov", "means": [0, 1, 3], "transitions": [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.3, 0.7]]},
    {"values": [0, 0, 0, 0, 0, 0, 0.1, 2.7, 3.3, 0.9] * 8},
]


def run(scenario, slots=150, nodes=4, **more):
    env = gym.make_vec("eh_gym/SensorNode-v0", nodes, scenario=scenario, max_episode_steps=-1, **more)
    first, steps = env.reset(seed=5)[0], [env.step(np.full(nodes, 0.7)) for _ in range(slots)]
    return np.array([first, *(step[0] for step in steps)]), np.array([step[4]["harvested"] for step in steps])


def node(harvest, /, **observe):
    return load_scenario("Fading", load=0.3).replace({"harvest": harvest, "observe": observe})


@pytest.mark.parametrize("harvest", HARVESTS)
def test_the_columns_are_the_past_and_the_coming_harvest_and_change_no_draw(harvest):
    seen, harvested = run(node(harvest, **PAST, forecast_slots=3))
    assert np.array_equal(seen[..., :3], run(node(harvest))[0])
    average = np.zeros(4)
    for slot in range(len(harvested) - 3):
        last, coming = harvested[slot - 1] * (slot > 0), harvested[slot : slot + 3].sum(axis=0)
        average += (last - average) / 5
        np.testing.assert_allclose(seen[slot, :, 3:].T, [last, average, coming], rtol=1e-6)


def test_the_state_is_the_one_behind_the_last_harvest():
    seen, harvested = run(node(HARVESTS[2], harvest_state=True))
    assert np.array_equal(np.array([0, 1, 3])[seen[1:, :, 3].astype(int)], harvested)


def test_nothing_but_the_forecast_depends_on_the_future():
    values = np.random.default_rng(0).exponential(1, 400)
    observe = PAST | {"forecast_slots": 4}
    seen, harvested = run(node({"values": values}, **observe), 60, 1)
    changed = values.copy()
    changed[~np.isin(values, harvested[:40])] *= 3  # all that the node has not met by then
    other = run(node({"values": changed}, **observe), 60, 1)[0]
    assert np.array_equal(seen[:41, :, :-1], other[:41, :, :-1])
    assert np.array_equal(seen[:37], other[:37]) and (seen[37:, :, -1] != other[37:, :, -1]).all()


def test_the_forecasts_noise_is_lognormal_with_a_mean_of_one():
    exact, noisy = (run(node(HARVESTS[0], forecast_slots=6, forecast_noise=noise), 400, 100)[0] for noise in (0, 0.3))
    ratios = noisy[..., 3] / exact[..., 3]
    assert (ratios.mean(), np.log(ratios).std()) == pytest.approx((1, 0.3), abs=0.005)
    assert abs(np.corrcoef(ratios[1:].ravel(), ratios[:-1].ravel())[0, 1]) < 0.02


@pytest.mark.parametrize("env_id", ["Forecast", "ForecastScaled", "CloudyDiscrete"])
def test_a_batch_equals_single_nodes_across_episodes(env_id):
    modes = ("vector_entry_point", "sync")
    native, looped = (gym.make_vec(f"eh_gym/{env_id}-v0", 3, mode, max_episode_steps=7) for mode in modes)
    assert data_equivalence(native.reset(seed=1), looped.reset(seed=1), exact=True)
    for _ in range(30):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), looped.step(actions), exact=True)


def test_copies_see_the_same():
    simulator = Simulator(
        node(HARVESTS[2], **PAST, harvest_state=True, forecast_slots=2, forecast_noise=1).model, 6, copies=2
    )
    simulator.seed([1, 2, 3] * 2)
    simulator.reset()
    seen = np.array([simulator.step(0.5) for _ in range(40)])
    assert np.array_equal(seen[:, :3], seen[:, 3:]) and np.ptp(seen, axis=0).all()


def test_each_state_gets_a_bin():
    env = gym.make_vec(
        "eh_gym/SensorNodeDiscrete-v0", 200, scenario=node(HARVESTS[2], harvest_state=True), bins=[1, 1, 1, 8]
    )
    assert (env.single_observation_space.n, set(env.reset(seed=0)[0])) == (3, {0, 1, 2})


@pytest.mark.parametrize(
    ("observe", "message"),
    [
        ({"harvest_state": True}, "observe.harvest_state.*markov"),
        ({"forecast_noise": 0.3}, "forecast_slots"),
        ({"harvest_average": 0.5}, "observe.harvest_average"),
        ({"harvest_average": True}, "observe.harvest_average"),
        ({"forecast": 3}, "Did you mean 'forecast_"),
    ],
)
def test_bad_keys(observe, message):
    with pytest.raises(InputError, match=message):
        node(HARVESTS[0], **observe)
