import numpy as np
import pytest
import torch

from eh_agents import UnsuitedError, evaluate
from eh_agents.learners import AGENTS, History, find_agent, fit
from eh_agents.learners import _differentiable as differentiable
from eh_gym import InputError, load_scenario
from eh_gym.simulator import Record, Scaling, Simulator

TABLED = {"rate": {"function": "table", "points": [[0.4, 0], [1, 0.5], [2, 0.5], [3, 0.9]]}, "channel.error_rate": 0.2}
SATURATED = {
    "data": None,
    "node.data_buffer": None,
    "objective": {"kind": "throughput", "energy_price": 0.1, "outage_penalty": 2},
}


def learner_for(agent, scenario, seed=0, **settings):
    scenario, agent = load_scenario(scenario), find_agent(agent)
    return agent.make(scenario, agent.settings_for(scenario, settings), seed)


@pytest.mark.parametrize(
    ("agent", "steps"),
    [
        ("pathwise", 800_000),
        *(pytest.param(*row, marks=pytest.mark.slow) for row in (("ppo", 400_000), ("sac", 100_000), ("td3", 120_000))),
    ],
)
def test_each_learner_learns(agent, steps):
    learner = learner_for(agent, "Fading", steps=steps)
    before = learner.policy()
    fit(learner, History())
    policies = {"after": learner.policy(), "before": before, "greedy": "greedy"}
    result = evaluate("Fading", policies, replications=64, slots=4000, optimum=False)
    assert result["after"].mean_queue < 0.8 * result["greedy"].mean_queue
    assert result["after"].mean_queue < 0.8 * (result["before"].mean_queue or np.inf)


@pytest.mark.parametrize("agent", ["ppo", "sac", "td3", "ppo-stock"])
def test_the_saved_arrays_act_as_sb3_does(agent):
    learner = learner_for(agent, "Solar")
    width, space = learner._sb3_model.observation_space.shape[0], learner._sb3_model.action_space
    seen = np.random.default_rng(0).uniform(0, 1, (50, width)).astype(np.float32)
    ours = learner.policy().output(seen).clip(space.low, space.high)
    assert ours == pytest.approx(learner._sb3_model.predict(seen, deterministic=True)[0][:, 0], abs=1e-5)


@pytest.mark.parametrize(
    "changes", [{}, {"channel.hidden": True}, {"rate": {"function": "linear", "slope": 2}}, TABLED, SATURATED]
)
def test_the_differentiable_copy_equals_the_simulator(full_node, changes):
    scenario, random = full_node.replace(changes), np.random.default_rng(0)
    node, scaling, simulator = scenario.model, Scaling(scenario.model), Simulator(scenario.model, 2000, scaled=True)
    simulator.seed(range(2000))
    seen = torch.tensor(
        simulator.reset(None, random.uniform(0, 4, 2000) * bool(scenario.data), 6 * random.uniform(0, 1, 2000) ** 4)
    )
    state = simulator.state
    queue, energy, gain = map(torch.tensor, (state.queue, state.energy, state.gain))
    actions = random.uniform(-1.2, 1.2, 2000)
    simulator.step(actions)
    slot = Record._make(torch.tensor(simulator.record))
    wanted = differentiable.wanted_energy(scaling.scales, torch.tensor(actions))
    spent = wanted.minimum(differentiable.useful_energy(node, queue, energy, gain))
    unaffordable_in_outages = slot.sensing + 9 * slot.outage
    gain_unless_failed = gain * torch.tensor(1 - state.error)
    draws = differentiable.SlotDraws(slot.arrived, slot.harvested, unaffordable_in_outages, gain_unless_failed)
    found = torch.stack([spent, *differentiable.transition(node, queue, energy, spent, draws)])
    np.testing.assert_allclose(found, [slot.spent, state.queue, state.energy, slot.cost], atol=1e-8)
    np.testing.assert_allclose(differentiable.features(scaling.columns, queue, energy, seen[:, 2:]), seen, atol=1e-6)
    assert slot.outage.any()


def test_the_pathwise_gradient_is_the_derivative_of_the_simulated_cost():
    """On a node whose limits do not bind, where the pull back from them adds nothing."""

    def run(nudge):
        learner = learner_for("pathwise", "Shannon", n_envs=32, n_steps=8, lookahead=0)
        learner._observations = learner._simulator.reset(None, 40, 90)
        last = learner._perceptron[-1]
        last.weight.data.fill_(0.01)
        last.bias.data += nudge - 0.1
        paths = learner._simulate()
        learner._compute_gradient(paths)
        return float(paths.record.cost.mean()) / 1.8, float(last.bias.grad)

    assert run(0)[1] == pytest.approx((run(1e-3)[0] - run(-1e-3)[0]) / 2e-3, rel=2e-3)


@pytest.mark.parametrize("name", ["fig2", None])
@pytest.mark.slow
def test_learning_on_a_quantised_node_and_on_a_correlated_lossy_one(name, full_node):
    harvest = {"distribution": "autoregressive", "mean": 1.2, "correlation": 0.7}
    scenario = load_scenario(name or full_node.replace({"harvest": harvest, "channel.hidden": True}))
    learner = learner_for("pathwise", scenario, steps=800_000)
    fit(learner, History())
    result = evaluate(scenario, {"learned": learner.policy(), "to": "to"}, replications=64, slots=8000, optimum=False)
    assert result.difference("learned", "to").high < 0


def test_nearby_seeds_share_no_stream():
    first, second = (set(learner_for("pathwise", "Fading", seed)._simulator.batch.counters.flat) for seed in (0, 1))
    assert not first & second


def test_truncation_is_not_stored_as_an_end():
    learner = learner_for("sac", "Fading", steps=64 * 25, episode_steps=10)
    learner.learn(lambda: None, None)
    buffer = learner._sb3_model.replay_buffer
    assert buffer.dones.sum() == buffer.timeouts.sum() == 2 * 64


@pytest.mark.parametrize(
    ("agent", "settings", "message"),
    [
        ("pop", {}, "Did you mean 'ppo'"),
        ("ppo", {"clip_rang": 0.1}, "Did you mean 'clip_range'"),
        ("pathwise", {"gama": 0.9}, "Did you mean 'gamma'"),
        ("ppo", {"gamma": 2}, "gamma"),
        ("ppo", {"n_envs": 6}, "group_size"),
        ("ppo", {"ent_coef": "much"}, "ent_coef"),
        ("ppo", {"target_kl": "abc"}, "target_kl"),
        ("sac", {"steps": 0}, "steps"),
    ],
)
def test_bad_settings(agent, settings, message):
    with pytest.raises(InputError, match=message):
        learner_for(agent, "Fading", **settings)


@pytest.mark.parametrize(
    ("agent", "task", "steps", "most"),
    [
        ("pathwise", "Throughput", 500_000, 0.02),
        *(
            pytest.param(*row, marks=pytest.mark.slow)
            for row in [("ppo", "Age", 1_000_000, 0.06), ("dqn", "Radio", 600_000, 0.15)]
        ),
    ],
)
def test_learning_beyond_the_papers_node(agent, task, steps, most):
    policy = fit(learner_for(agent, task, steps=steps), History())
    assert evaluate(task, policy, replications=64, slots=4000).results[0].gap < most


@pytest.mark.parametrize(("task", "field"), [("Age", "objective.kind"), ("Radio", "radio.levels")])
def test_pathwise_refuses_what_has_no_gradient(task, field):
    with pytest.raises(InputError, match=f"{field}.*use ppo or dqn"):
        learner_for("pathwise", task)


@pytest.mark.parametrize(
    ("agent", "task", "message"),
    [
        ("pathwise", "Cell", "network: .*use ppo"),
        ("pathwise", "Aloha", "network: .*use ppo"),
        ("dqn", "Cell", "network.access: .*an energy and a bid"),
        ("model-based", "Aloha", "network.access: .*use ppo"),
    ],
)
def test_a_network_is_refused_by_its_field(agent, task, message):
    with pytest.raises(UnsuitedError, match=f"^{message}"):
        AGENTS[agent].settings_for(load_scenario(task), {})


@pytest.mark.parametrize(
    ("task", "changes", "gamma"),
    [
        ("Fading", {}, 0.9999),
        ("Weather", {}, 1 - 1 / 168),
        ("LoRa", {}, 1 - 1 / 1008),
        ("Weather", {"harvest.mean": 10, "node.battery": 800}, 1 - 1 / 700),
        ("Weather", {"node.battery": None}, 0.9999),
    ],
)
def test_on_a_timed_trace_ppo_looks_ahead_seven_days_or_seven_fillings_of_the_battery(task, changes, gamma):
    settings = find_agent("ppo").settings_for(load_scenario(task).replace(changes), {})
    assert settings.gamma == pytest.approx(gamma)


def test_ppo_varies_the_harvest_of_a_timed_trace_between_groups_but_not_within_one():
    """Every slot of this trace brings a harvest of 2."""
    scenario = load_scenario("Fading").replace({"harvest": {"values": np.full(960, 2.0), "step": 3600}})
    env = learner_for("ppo", scenario)._env
    env.reset()
    env.step(np.zeros((256, 1), np.float32))
    by_group = env._slot_info["harvested"].reshape(64, 4)
    assert (by_group == by_group[:, :1]).all()
    assert 1.4 <= by_group.min() < 1.6 < 2.4 < by_group.max() <= 2.6
