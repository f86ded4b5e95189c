import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_agents import SB3VecEnv, ScaledPolicy, UnsuitedError, benchmark, evaluate, make_policy, simulate, solve
from eh_agents.learners import History, find_agent, fit
from eh_agents.learners._ppo_auction import AuctionEnvs, payments
from eh_gym import InputError, load_scenario

SHORT = {"replications": 16, "slots": 3000}
UNIT = {  # one unit of energy a slot, and one bit for each
    "harvest": {"distribution": "constant", "mean": 1},
    "rate": {"function": "linear"},
    "node": {"battery": 8, "peak_energy": 1},
    "objective": {"kind": "throughput"},
}


def learned(scenario, agent, **settings):
    scenario, agent = load_scenario(scenario), find_agent(agent)
    return fit(agent.make(scenario, agent.settings_for(scenario, settings), 0), History())


@pytest.mark.parametrize(("nodes", "channels", "chance"), [(10, 1, 0.1), (6, 3, 0.7)])
def test_saturated_aloha_has_its_closed_form(nodes, channels, chance):
    scenario = UNIT | {"network": {"nodes": nodes, "channels": channels, "access": "collision"}}
    score = evaluate(scenario, f"aloha(chance={chance})", optimum=False, **SHORT).results[0]
    alone = (1 - chance / channels) ** (nodes - 1)
    assert abs(score.throughput - chance * alone) < np.ptp(score.throughput_ci95)
    assert score.blocked == pytest.approx(chance * (1 - alone), rel=0.02)


def test_taking_turns_meets_the_bound_on_the_age():
    """With a turn every four slots, the age runs through 1, 2, 3 and 4."""
    scenario = UNIT | {"objective": {"kind": "age"}, "network": {"nodes": 8, "channels": 2}}
    result = evaluate(scenario, ["tdma", "max-weight", "index"], **SHORT)
    assert [score.mean_age for score in result.results] == pytest.approx([2.5] * 3)
    assert 2.49 < result.optimum.cost <= 2.5


def test_a_price_for_transmitting_is_solved_exactly():
    """Updating every k slots costs (k + 1) / 2 + 8 / k, which is least at 4."""
    scenario = UNIT | {"objective": {"kind": "age", "transmission_price": 8}}
    result = evaluate(scenario, ["optimal", "greedy"], **SHORT)
    assert [result.optimum.cost, *(score.mean_cost for score in result.results)] == pytest.approx([4.5, 4.5, 9])


def test_the_bound_lets_groups_share_unequally():
    """All slots go to the node that carries three bits in each."""
    groups = [{"nodes": 1, "rate": {"slope": 3}}, {"nodes": 2}]
    assert -1.02 < solve(UNIT | {"network": {"nodes": 3, "groups": groups}}).cost <= -1


def test_one_starved_node_makes_the_network_unstable():
    def all_but_the_last(observations):
        return np.column_stack([3.0 * (np.arange(len(observations)) % 4 < 3), observations[:, 0]])

    result = evaluate(load_scenario("Cell", load=0.1), [all_but_the_last, "max-weight"], optimum=False, **SHORT)
    starved, fair = result.results
    assert (starved.stable, starved.worst_node, starved.mean_cost) == (False, 3, None)
    assert [node.stable for node in starved.nodes] == [True, True, True, False]
    assert starved.growth == pytest.approx(0.1 / 4, rel=0.02)
    costs = [node.mean_cost for node in fair.nodes]
    assert (fair.mean_cost, fair.worst_cost) == pytest.approx((np.mean(costs), max(costs)))


def test_a_turn_spends_at_least_one_whole_unit():
    scenario = load_scenario("fig2", load=0.05).replace({"harvest.mean": 0.2, "network": {"nodes": 2}})
    assert make_policy("max-weight", scenario).predict([3, 4, 1, 0, 0])[0][0] == 1


def test_each_group_gets_a_rule_of_its_own():
    groups = [{"nodes": 1, "harvest.mean": 0.5}, {"nodes": 2, "harvest.mean": 2}]
    scenario = load_scenario("Cell", load=0.1).replace({"network": {"nodes": 3, "groups": groups}})
    rows = np.tile([50.0, 20, 1, 0, 0], 3)
    assert make_policy("max-weight", scenario).predict(rows)[0][::2].tolist() == [1.5, 6, 6]
    policy, state = make_policy("tdma", scenario), None
    for wanted in ([1.5, 0, 0], [0, 6, 0], [0, 0, 6], [1.5, 0, 0]):
        actions, state = policy.predict(rows, state)
        assert actions[::2].tolist() == wanted
    with pytest.raises(InputError, match="each of the network's 3 nodes"):
        policy.predict(rows[:5])


@pytest.mark.parametrize(
    ("policy", "task", "field"),
    [
        ("aloha", "Cell", "network.access"),
        ("aloha-tuned", "Cell", "network.access"),
        ("max-weight", "Aloha", "network.access"),
        ("index", "Aloha", "network.access"),
        ("tdma", "Fading", "network"),
        ("optimal", "Cell", "network"),
        (lambda rows: rows[:, 1], "Cell", "network.access"),
        (lambda rows: rows[:, :2], "Aloha", "network.access"),
        (make_policy("tdma", "Cell"), "Aloha", "network.access"),
    ],
)
def test_a_policy_for_other_access_is_refused(policy, task, field):
    with pytest.raises(InputError, match=f"{field}: "):
        evaluate(task, policy, optimum=False, **SHORT)


@pytest.mark.parametrize(("agent", "task"), [("pathwise", "Cell"), ("dqn", "Cell"), ("model-based", "Aloha")])
def test_agents_that_do_not_suit(agent, task):
    with pytest.raises(UnsuitedError, match="network"):
        learned(task, agent)


@pytest.mark.parametrize("team", [False, True])
def test_sb3_sees_each_node_as_an_environment(team):
    nodes = SB3VecEnv("eh_gym/CellScaled-v0", 2, per_node=True, team_reward=team, max_episode_steps=5)
    hubs = gym.make_vec("eh_gym/CellScaled-v0", 2, max_episode_steps=-1)
    nodes.seed(7)
    assert np.array_equal(nodes.reset().reshape(2, -1), hubs.reset(seed=[7, 11])[0])
    for actions in np.random.default_rng(0).uniform(-1, 1, (5, 8, 2)):
        _, rewards, dones, infos = nodes.step(actions)
        seen, means, _, _, info = hubs.step(actions.reshape(2, -1))
        assert rewards == pytest.approx(means.repeat(4) if team else info["node_reward"].ravel(), abs=1e-6)
        assert [own["cost"] for own in infos] == list(info["node_cost"].ravel())
    assert dones.all() and np.array_equal(np.reshape([own["terminal_observation"] for own in infos], (2, -1)), seen)


@pytest.mark.parametrize("form", ["Scaled", "Discrete"])
@pytest.mark.parametrize("per_node", [False, True])
@pytest.mark.slow
def test_a_model_of_the_hub_or_of_a_node_is_scored_as_it_acts(per_node, form):
    from stable_baselines3 import PPO

    env = SB3VecEnv(f"eh_gym/Cell{form}-v0", 1, per_node=per_node)
    model = PPO("MlpPolicy", env, n_steps=64, seed=0)
    model.policy.action_net.weight.data *= 60
    rows = simulate("Cell", ScaledPolicy(model, "Cell"), 30, seed=5)
    env.seed(5)
    seen, costs = env.reset(), []
    for _ in range(30):
        seen, _, _, infos = env.step(model.predict(seen, deterministic=True)[0])
        costs.append(np.mean([info["cost"] for info in infos]))
    assert rows.groupby("slot").cost.mean().tolist() == pytest.approx(costs, rel=1e-4) and set(rows.node) == {
        0,
        1,
        2,
        3,
    }


def test_a_benchmark_gives_each_nodes_figures(in_this_process):
    task = UNIT | {"network": {"nodes": 3, "access": "collision"}}
    table = benchmark(task, ["tdma", "aloha"], out="out", **SHORT).set_index("policy")
    assert (table.median_cost["tdma"], table.worst_node_cost["tdma"]) == pytest.approx((-1 / 3, -1 / 3))
    with Path("out/nodes.csv").open() as file:
        assert [row["node"] for row in csv.DictReader(file)] == list("012012")


@pytest.mark.slow
@pytest.mark.parametrize(("task", "index", "max_weight"), [("Cell", 1.02, 1.27), ("CellLarge", 0.964, 1.15)])
def test_the_reference_values(task, index, max_weight):
    result = evaluate(task, slots=12_000)
    found = result.optimum.cost, result["index"].mean_cost, result["max-weight"].mean_cost
    assert found == pytest.approx((0.957, index, max_weight), rel=0.01) and result["tdma"].stable is False


@pytest.mark.slow
def test_model_based_is_the_index_policy_of_what_it_fitted():
    result = evaluate("Cell", {"learned": learned("Cell", "model-based"), "index": "index"}, optimum=False, **SHORT)
    assert result["learned"].mean_cost == pytest.approx(result["index"].mean_cost, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("task", "rule"), [("Cell", "max-weight"), ("Aloha", "aloha(chance=0.8, power=10)")])
def test_ppo_beats_the_rule(task, rule):
    policies = {"ppo": learned(task, "ppo", steps=2_000_000), "rule": rule}
    assert evaluate(task, policies, optimum=False).difference("ppo", "rule").high < 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("agent", "task"), [("sac", "Cell"), ("td3", "Cell"), ("ppo-stock", "Cell"), ("A2C", "Cell"), ("dqn", "Aloha")]
)
def test_every_agent_gives_one_perceptron_for_all_nodes(agent, task):
    policy = learned(task, agent, steps=12_000)
    assert len(policy.layers[0][0]) == (5 if task == "Cell" else 6)


def test_winners_pay_the_price_of_the_highest_losing_bid():
    """The last node of the first network bids the most, but does not want to send. Nobody is outbid in the second."""
    bids = np.array([[0.5, 0.2, 0.0, -0.3, 0.9], [0.5, 0.2, 0.0, -0.3, 0.9]])
    won = np.array([[1, 1, 0, 0, 0], [1, 0, 0, 0, 0]], dtype=bool)
    outbid = np.array([[0, 0, 1, 1, 0], [0, 0, 0, 0, 0]], dtype=bool)
    price = 0.02 * (np.exp(6) - 1)
    assert payments(bids, won, outbid) == pytest.approx(np.array([[price, price, 0, 0, 0], [0, 0, 0, 0, 0]]))


def test_the_auction_charges_the_winner_also_in_an_episodes_last_slot():
    keywords = {"num_envs": 1, "per_node": True, "scenario": "Cell", "max_episode_steps": 40}
    envs = AuctionEnvs("eh_gym/SensorNodeScaled-v0", group_size=1, **keywords)
    envs.seed(0)
    envs.reset()
    actions = np.array([[-0.5, bid] for bid in (0.0, 0.5, -0.5, -0.8)], dtype=np.float32)
    for _ in range(40):
        envs.step_async(actions)
        step = SB3VecEnv.step_wait(envs)
    _, rewards, dones, _ = step
    assert dones.all()
    assert rewards - envs._training_rewards(step) == pytest.approx([0, 0.02 * (np.exp(6) - 1), 0, 0], rel=1e-5)


@pytest.mark.slow
def test_ppo_comes_close_to_the_index_policy_in_a_large_cell():
    policies = {"ppo": learned("CellLarge", "ppo", steps=2_000_000), "index": "index"}
    scores = evaluate("CellLarge", policies, slots=8000, optimum=False)
    assert scores["ppo"].mean_cost < 1.05 * scores["index"].mean_cost
