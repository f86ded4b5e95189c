import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test

import eh_gym
from eh_gym import InputError, OverloadWarning, limits, load_scenario
from eh_gym.simulator import INFO_KEYS, Record, Simulator

GROUPS = [
    {"nodes": 2, "data.mean": 0.1},
    {"nodes": 1, "node": {"battery": 5}, "radio": {"levels": [0.5, 2]}, "channel": {"error_rate": 0.3}},
    {"nodes": 2},
]


def network(task="Fading", **keys):
    scenario = load_scenario(task)
    return scenario.replace({"network": keys} | ({"data.mean": scenario.model.load / 4} if scenario.data else {}))


@pytest.mark.parametrize("access", ["priority", "collision"])
@pytest.mark.parametrize(("task", "form"), [("Fading", ""), ("Radio", "Scaled"), ("Age", "Discrete"), ("Forecast", "")])
def test_a_network_of_one_is_the_lone_node(task, form, access):
    scenario = network(task, nodes=1, access=access)
    hub, lone = (
        gym.make(f"eh_gym/SensorNode{form}-v0", scenario=one) for one in (scenario, scenario.replace({"network": None}))
    )
    seen, alone = hub.reset(seed=4)[0], lone.reset(seed=4)[0]
    hub.action_space.seed(0)
    for _ in range(200):
        assert np.array_equal(seen[: len(alone)], alone)
        action = hub.action_space.sample()
        seen, reward, _, _, info = hub.step(action)
        alone, own_reward, _, _, own_info = lone.step(action[0])
        assert (reward, {key: info[key] for key in INFO_KEYS}) == (own_reward, own_info)


def full_batteries(scenario, count):
    simulator = Simulator(scenario.model, count)
    simulator.seed(range(count))
    simulator.reset(None, 1, 10)
    return simulator


@pytest.mark.parametrize(("nodes", "channels"), [(4, 1), (5, 2), (40, 13), (3, 3)])
def test_the_highest_bids_among_those_that_ask_get_the_channels(nodes, channels):
    random, simulator = (
        np.random.default_rng(0),
        full_batteries(network("Throughput", nodes=nodes, channels=channels), 300),
    )
    asks, bids = random.random((300, nodes)) < random.random((300, 1)), random.normal(size=(300, nodes))
    bids[150:] = bids[150:].round()  # with ties
    seen = simulator.step(np.stack([asks, bids], axis=-1).ravel()).reshape(300, nodes, -1)
    sent = Record._make(simulator.record).spent.reshape(300, nodes) > 0
    assert np.array_equal(sent.sum(axis=1), asks.sum(axis=1).clip(max=channels)) and not (sent & ~asks).any()
    assert (np.where(sent, bids, np.inf).min(axis=1) >= np.where(asks & ~sent, bids, -np.inf).max(axis=1)).all()
    assert np.array_equal(seen[..., 3], asks & ~sent)
    assert seen[:, 0, 4] == pytest.approx(sent.sum(axis=1) / channels)


def test_a_tie_is_settled_fairly():
    simulator = full_batteries(network("Throughput", nodes=5, channels=2), 20_000)
    simulator.step(np.tile([1, 3, 0, 3, 1, 3, 1, 9, 1, 3], 20_000))
    shares = Record._make(simulator.record).spent.reshape(-1, 5).mean(axis=0)
    assert shares == pytest.approx([1 / 3, 0, 1 / 3, 1, 1 / 3], abs=0.012)


def test_every_sender_pays_and_only_a_lone_one_gets_through():
    simulator = full_batteries(network("Throughput", nodes=3, access="collision"), 3)
    seen = simulator.step([1, 0, 0, 1, 2, 0, 0, 0, 0])
    slot = Record._make(simulator.record)
    assert (slot.spent.tolist(), np.flatnonzero(slot.sent).tolist()) == ([1, 0, 0, 1, 2, 0, 0, 0, 0], [0])
    assert (np.flatnonzero(seen[:, 3]).tolist(), seen[::3, 4].tolist()) == ([3, 4], [1, 1, 0])


def test_nodes_have_their_own_draws_under_one_sky():
    groups = [{"nodes": 2}, {"nodes": 1, "harvest": {"panel_area": 6e-4}}]
    envs = gym.make_vec("eh_gym/SensorNode-v0", 2, scenario=network("Solar", nodes=3, groups=groups))
    envs.reset(seed=0)
    infos = [envs.step(np.zeros((2, 3, 2)))[4] for _ in range(48)]
    harvested, arrived = (np.array([info[key] for info in infos]) for key in ("node_harvested", "node_arrived"))
    assert harvested == pytest.approx(harvested[..., :1] * [1, 1, 3]) and np.ptp(harvested[..., 0], axis=1).any()
    assert len(np.unique(arrived)) == arrived.size


def test_each_group_is_its_own_node_where_there_is_a_channel_for_all():
    scenario = network(nodes=5, channels=5, groups=GROUPS)
    assert load_scenario(scenario.to_dict()) == scenario == pickle.loads(pickle.dumps(scenario))
    envs = [gym.make("eh_gym/SensorNode-v0", scenario=one) for one in (scenario, *(own for _, own in scenario.groups))]
    costs = []
    for env in envs:
        env.reset(seed=1)
        costs.append(np.sum([env.step([0.7, 0] * 5)[4]["node_cost"] for _ in range(100)], axis=0))
    assert costs[0].tolist() == [*costs[1][:2], costs[2][2], *costs[3][3:]] and len(set(costs[0])) == 5


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    ("env_id", "more"),
    [
        ("Cell", {"randomize": {"data.mean": (0.1, 0.3)}}),
        ("AlohaScaled", {}),
        ("CellDiscrete", {"bins": 3}),
        (
            "SensorNodeScaled",
            {
                "scenario": network(nodes=5, channels=2, access="collision", groups=GROUPS),
                "randomize": {"harvest.mean": (1, 2)},
            },
        ),
    ],
)
def test_a_batch_of_hubs_equals_single_ones(env_id, more, mode):
    env_id, more = f"eh_gym/{env_id}-v0", more | {"max_episode_steps": 9}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **more)
    looped = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **more)
    assert data_equivalence(native.reset(seed=2), looped.reset(seed=2), exact=True)
    for _ in range(30):
        actions = native.action_space.sample()
        step = native.step(actions)
        assert data_equivalence(step, looped.step(actions), exact=True) and step[0] in native.observation_space


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", ["CellScaled", "AlohaScaled", "CellDiscrete"])
def test_the_hub_passes_gymnasiums_checker(env_id):
    check_env(gym.make(f"eh_gym/{env_id}-v0").unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "Cell"},
        {"scenario": "Aloha", "scaled": True, "discrete": True, "bins": 3},
        {"scenario": network(nodes=5, channels=2, groups=GROUPS), "scaled": True},
    ],
)
def test_pettingzoos_own_tests(arguments):
    parallel_api_test(eh_gym.parallel_env(**arguments), 60)
    parallel_seed_test(lambda: eh_gym.parallel_env(**arguments), 60)


@pytest.mark.parametrize("team", [False, True])
def test_the_agents_are_the_hubs_nodes(team):
    env, hub = eh_gym.parallel_env("Cell", max_cycles=20, team_reward=team), gym.make("eh_gym/Cell-v0")
    env.reset(seed=3, options={"energy": [1, 2, 3, 4]})
    assert np.array_equal(hub.reset(seed=3, options={"energy": [1, 2, 3, 4]})[0], env.state())
    while env.agents:
        actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        twin = copy.deepcopy(env)
        seen, rewards, _, truncated, infos = step = env.step(actions)
        state, reward, _, _, info = hub.step(np.concatenate(list(actions.values())))
        assert data_equivalence(step, twin.step(actions)) and np.array_equal(np.ravel(list(seen.values())), state)
        assert [own["cost"] for own in infos.values()] == list(info["node_cost"])
        assert list(rewards.values()) == ([reward] * 4 if team else list(-info["node_cost"]))
        assert reward == pytest.approx(-info["node_cost"].mean()) and state in env.state_space
    assert all(truncated.values())


def test_rendering_shows_who_sent_and_who_collided():
    scenario, frames = network("Throughput", nodes=3, access="collision"), {}
    for mode in ("ansi", "rgb_array"):
        env = gym.make("eh_gym/SensorNode-v0", scenario=scenario, render_mode=mode)
        env.reset(seed=0, options={"energy": 9})
        for action in ([1, 0, 0], [0, 1, 1], [0, 0, 1]):
            env.step(action)
        frames[mode] = env.render()
    assert [line[-4:-1] for line in frames["ansi"].splitlines()[2:]] == ["#..", ".x.", ".x#"]
    assert min((frames["rgb_array"] == colour).all(axis=2).sum() for colour in ((0, 114, 178), (213, 94, 0))) > 900


def test_the_limit_is_a_nodes_share_of_the_channels():
    scenario = load_scenario("Shannon").replace({"network": {"nodes": 8, "channels": 2}})
    assert limits.capacity(scenario) == pytest.approx(np.log1p(4 * 10) / 4, rel=1e-3)
    with pytest.warns(OverloadWarning, match="share of the channels"):
        load_scenario(scenario)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nodes": 2, "channels": 3}, r"network\.channels: 3 are more"),
        ({"nodes": 4, "groups": GROUPS}, r"network\.groups: their nodes add up to 5"),
        ({"nodes": 0}, r"network\.nodes"),
        ({"nodes": 2, "acess": "collision"}, "Did you mean 'access'"),
        ({"nodes": 2, "access": "csma"}, r"network\.access"),
        ({"nodes": 1, "groups": [{"data.mean": 1}]}, r"network\.groups\.0: needs nodes"),
        ({"nodes": 1, "groups": [{"nodes": 1, "observe.harvest": True}]}, "unknown key 'observe'"),
        ({"nodes": 1, "groups": [{"nodes": 1, "node.battery": -1}]}, r"network\.groups\.0: node\.battery"),
        ({"nodes": 1, "groups": [{"nodes": 1, "channel.hidden": True}]}, r"channel\.hidden must be the same"),
        ({"nodes": 1, "groups": [{"nodes": 1, "harvest": {"distribution": "trace", "values": [1] * 9}}]}, "trace of"),
    ],
)
def test_bad_networks(keys, message):
    with pytest.raises(InputError, match=message):
        network(**keys)


def test_a_change_that_groups_override_is_not_silent():
    with pytest.warns(UserWarning, match=r"does not reach network\.groups\.0"):
        load_scenario(network(nodes=5, channels=5, groups=GROUPS), load=0.2)
    with pytest.raises(InputError, match="would change no node"):
        load_scenario(network(nodes=2, groups=GROUPS[:1]), load=0.2)


def test_bad_actions_change_nothing():
    env = eh_gym.parallel_env("Cell")
    env.reset(seed=0)
    state, good = env._hub._simulator.batch.state.copy(), {agent: [1, 1] for agent in env.agents}
    for actions, message in (
        (good | {"node_2": [1]}, r"network\.access"),
        ({"node_0": [1, 1]}, "each of node_0 to node_3"),
        (good | {"node_2": [1, np.nan]}, "NaN at index 2"),
    ):
        with pytest.raises(InputError, match=message):
            env.step(actions)
    assert np.array_equal(state, env._hub._simulator.batch.state)
    with pytest.raises(InputError, match="network: Fading is a lone node"):
        eh_gym.parallel_env("Fading")
