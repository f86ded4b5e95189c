"""Choosing among policies on a trace: the cautious cost, and the model-based learner's replay of its log."""

import numpy as np
import pytest

from eh_agents import make_policy
from eh_agents.learners import History, _model_based, _replay, find_agent, fit
from eh_agents.learners._logging import keep_log
from eh_agents.rollouts import Protocol, tuning_costs
from eh_gym import load_scenario


def cost_of_greedy(scenario, **keywords):
    policies = {"greedy": make_policy("greedy", scenario)}
    return tuning_costs(scenario, Protocol(0, 4, 2000, 0), policies, 1, **keywords)[0]


def test_the_cautious_cost_is_the_mean_with_a_smaller_panel():
    scenario = load_scenario("LoRa")
    smaller = scenario.replace({"harvest.panel_area": 1.6e-5, "node.loss_penalty": scenario.model.loss_penalty})
    plain_costs = [cost_of_greedy(node, harvest_shares=[1]) for node in (scenario, smaller)]
    assert plain_costs[0] < plain_costs[1]
    assert cost_of_greedy(scenario) == pytest.approx(np.mean(plain_costs))


def test_a_harvest_that_is_drawn_at_random_needs_no_caution():
    scenario = load_scenario("Fading")
    assert cost_of_greedy(scenario) == cost_of_greedy(scenario, harvest_shares=[1])


@pytest.mark.parametrize("start", [0, 5 * 3600])
def test_the_replay_plays_the_logged_days_on_the_right_clock(start):
    """The harvest of this trace is 1 plus the hour of the day, plus a hundredth of the day's number."""
    hours = np.arange(40 * 24) + start // 3600
    harvest = {"values": 1 + hours % 24 + hours // 24 / 100, "step": 3600, "start": start}
    scenario = load_scenario("Fading").replace({"harvest": harvest})
    days = _replay._whole_days(keep_log(scenario.model, 3, 24 * 10, 0), 24)
    assert len(days) == 3 * 9

    period = _replay._with_logged_harvest(scenario, scenario, days).model.timeline.periods["train"]
    assert np.array_equal(period.amounts["harvest"], np.concatenate(days))
    assert np.floor(period.amounts["harvest"]) == pytest.approx(1 + 24 * period.time_of_day)


@pytest.mark.slow
def test_the_replay_saves_the_data_that_the_fitted_chain_would_lose(monkeypatch):
    """These costs are those of the training period. Batches of four readings cost 2.5 if nothing is lost."""
    scenario = load_scenario("LoRa")
    agent = find_agent("model-based")

    def learned():
        return fit(agent.make(scenario, agent.settings_for(scenario, {}), 0), History())

    policies = {"with replay": learned()}
    monkeypatch.setattr(_model_based, "chosen_by_replay", lambda scenario, planner, log, seed: planner)
    policies["without"] = learned()
    whole_training_period = Protocol(0, 2, slots=39 * 7 * 144, warmup=1000)
    with_replay, without = tuning_costs(scenario, whole_training_period, policies, 2, harvest_shares=[1])
    assert with_replay < 2.5 < without
