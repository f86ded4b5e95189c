"""How the pathwise learner copes with sensing outages."""

import numpy as np
import pytest
import torch

from eh_agents import evaluate
from eh_agents.learners import History, find_agent, fit
from eh_agents.learners import _differentiable as differentiable
from eh_agents.learners._pathwise_critic import Critic
from eh_agents.learners._pathwise_gradient import _stable_feedback
from eh_gym import limits, load_scenario


def random_node(seed):
    """Return a node whose sensor takes 10% to 50% of its harvest. docs/results.md reports on the seeds 100 to 119."""
    random = np.random.default_rng(seed)

    def one_of(*options):
        return options[random.integers(len(options))]

    def maybe(keys, chance=0.3):
        return keys if random.random() < chance else {}

    chance = random.uniform(0.1, 0.5)
    lumps = {"distribution": "discrete", "values": [0, 1 / chance], "probabilities": [1 - chance, chance]}
    smooth = [{"distribution": name, "mean": 1} for name in ("exponential", "hyperexponential", "uniform")]
    four_gains = {"gains": [0.1, 0.5, 1, 2.2], "probabilities": [0.1, 0.3, 0.4, 0.2]}
    markov = {"gains": [0.4, 1.7], "transitions": [[0.8, 0.2], [0.3, 0.7]]}
    tables = {
        "harvest": one_of(*smooth, lumps),
        "sensing": {
            "distribution": one_of("constant", "constant", "exponential", "uniform"),
            "mean": random.uniform(0.1, 0.5),
        },
        "channel": one_of({}, four_gains, {"distribution": "rayleigh"}, markov) | maybe({"error_rate": 0.1}, 0.2),
        "rate": one_of({}, {}, {"scale": 0.8, "beta": 3}, {"function": "linear", "slope": 1}),
        "node": {"battery": random.uniform(5, 30)},
    }
    tables["node"] |= maybe({"leakage": 0.005, "efficiency": 0.9}) | maybe({"peak_energy": 4}, 0.2)
    if random.random() < 0.15:
        tables["objective"] = {"kind": "throughput", "outage_penalty": random.uniform(1, 10)}
        return load_scenario(tables)

    tables["data"] = {"distribution": one_of("exponential", "erlang", "constant"), "mean": 0.01}
    tables["data"]["mean"] = random.uniform(0.3, 0.75) * limits.capacity(tables)
    if random.random() < 0.5:
        tables["node"]["data_buffer"] = random.uniform(15, 60) * tables["data"]["mean"]
    return load_scenario(tables)


def gap_of_pathwise(scenario, steps):
    agent = find_agent("pathwise")
    policy = fit(agent.make(scenario, agent.settings_for(scenario, {"steps": steps}), 0), History())
    return evaluate(scenario, policy, replications=128, slots=8000).results[0].gap


def test_an_outage_at_an_empty_battery_has_the_gradient_of_a_fluid(full_node):
    """In the long run, one mean sensing energy more saves one outage, and with it the penalty for a slot's data."""
    model = full_node.model
    zero, one = torch.zeros(1, dtype=torch.float64), torch.ones(1, dtype=torch.float64)
    energy = zero.clone().requires_grad_()
    draws = differentiable.SlotDraws(data=one, harvest=zero, sensing=model.mean_sensing * one, gain=one)
    differentiable.transition(model, zero, energy, zero, draws).cost.backward()
    saving = model.loss_penalty + model.outage_penalty - 1  # The bit that is saved then waits in the queue.
    assert float(energy.grad) == pytest.approx(-saving * (1 - model.leakage) / model.mean_sensing)


def test_the_feedback_lies_between_none_and_all():
    """In these three slots, a unit of energy sends 2 bits, 2 bits and none."""
    slot_derivatives = np.zeros((3, 3, 3))
    slot_derivatives[0, 2] = [-2, -2, 0]
    by_queue_and_energy = np.array([[0.3, 4.0, -1.0], [0.7, 9.0, -2.0]])
    assert _stable_feedback(by_queue_and_energy, slot_derivatives).tolist() == [[0.3, 0.5, 0], [0.7, 1, 0]]


def test_the_critic_learns_the_mean_of_a_rare_large_gradient():
    """One path in 20 has a gradient of -2,000, so the mean is -100 although the median is 0."""
    torch.manual_seed(0)
    critic = Critic(load_scenario("Fading").model, features=1)
    observations = np.zeros((80, 1), np.float32)
    gradients = np.tile([3.0, 0.0], (80, 1))
    gradients[:4, 1] = -2000
    for update in range(150):
        critic.learn(observations, gradients, share_remaining=1 - update / 150)
    assert critic.estimate(observations)[0] == pytest.approx([3, -100], rel=0.01)


@pytest.mark.slow
def test_pathwise_keeps_a_reserve_where_the_harvest_comes_in_lumps():
    tables = {
        "data": {"distribution": "exponential", "mean": 1.2},
        "harvest": {"distribution": "discrete", "values": [0, 1.5], "probabilities": [0.88, 0.12]},
        "sensing": {"distribution": "constant", "mean": 0.05},
        "rate": {"beta": 150},
        "node": {"battery": 0.62, "data_buffer": 10},
    }
    assert gap_of_pathwise(load_scenario(tables), steps=5_000_000) < 0.03


@pytest.mark.slow
def test_pathwise_learns_a_steep_policy_that_guards_a_reserve():
    """This node has a linear rate and a harvest in lumps. Without the critic, its policy spends the reserve."""
    assert gap_of_pathwise(random_node(1), steps=10_000_000) < 0.03
