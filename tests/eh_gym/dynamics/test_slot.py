"""The order of a slot under a user's own dynamics. Expected values follow from docs/guides/own-model.md."""

import gymnasium as gym
import numpy as np
import pytest

from eh_gym import Dynamics, Outcome, load_scenario


def constant(mean):
    return {"distribution": "constant", "mean": mean}


def scenario_of(cls, **tables):
    node = {"battery": 10, "data_buffer": 5, "loss_penalty": 100}
    return {"node": node, "dynamics": {"class": cls}} | tables


def with_outcomes(*outcomes):
    """A class in which each action has one fixed outcome."""

    class Listed(Dynamics):
        actions = tuple(f"action {index}" for index in range(len(outcomes)))
        modes = 3

        def act(self, state, action):
            return [Outcome(**fields, chance=action == index) for index, fields in enumerate(outcomes)]

    return Listed


def one_slot(scenario, action, queue=3, energy=4, suffix=""):
    env = gym.make(f"eh_gym/SensorNode{suffix}-v0", scenario=scenario)
    env.reset(seed=0, options={"queue": queue, "energy": energy})
    observation, reward, _, _, info = env.step(action)
    return observation.tolist(), reward, info


@pytest.mark.parametrize(
    ("fields", "state", "expected"),
    [
        ({"sent": 2, "dropped": 2}, [0, 4, 1, 0], {"sent": 2, "lost": 1, "cost": 100}),
        ({"sent": 9}, [0, 4, 1, 0], {"sent": 3, "cost": 0}),
        ({"sent": 9, "added": 2}, [2, 4, 1, 0], {"sent": 3, "arrived": 2, "cost": 2}),
        ({"sent": 1, "added": 4}, [5, 4, 1, 0], {"arrived": 4, "lost": 1, "cost": 105}),
        ({"spent": 4, "cost": -7, "mode": 2}, [3, 0, 1, 2], {"spent": 4, "cost": -4}),
        ({"spent": -9}, [3, 10, 1, 0], {"spent": -9, "spilled": 3}),
        ({"spent": 4.1, "sent": 1}, [3, 3.5, 1, 1], {"sent": 0, "spent": 0.5}),
        ({"spent": np.inf, "sent": np.nan}, [3, 3.5, 1, 1], {"sent": 0, "spent": 0.5}),
    ],
)
def test_an_outcome_is_applied_in_order(fields, state, expected):
    observation, reward, info = one_slot(scenario_of(with_outcomes({"spent": 0.5, "mode": 1}, fields)), 1)
    assert observation == state
    assert {key: info[key] for key in expected} == expected
    assert reward == -info["cost"]


def test_the_first_action_happens_even_if_it_empties_the_battery():
    scenario = scenario_of(with_outcomes({"spent": 6, "sent": 1}, {}), objective={"energy_price": 2})
    observation, _, info = one_slot(scenario, 0)
    assert observation[:2] == [2, 0]
    assert (info["spent"], info["cost"]) == (4, 2 + 2 * 4)


def test_prices_do_not_apply_to_energy_that_is_gained():
    scenario = scenario_of(with_outcomes({"spent": -1}, {}), objective={"energy_price": 2, "transmission_price": 7})
    assert one_slot(scenario, 0)[2]["cost"] == 3


def test_an_outage_loses_the_arrivals_but_not_what_was_added():
    scenario = scenario_of(with_outcomes({"added": 1, "spent": 4}, {}), data=constant(0.5), sensing=constant(1))
    observation, _, info = one_slot(scenario, 0)
    assert observation[0] == 4
    assert (info["outage"], info["arrived"], info["lost"], info["cost"]) == (1, 1.5, 0.5, 4 + 50)


def test_the_scaled_reward_takes_off_only_the_arrivals_of_the_data_table():
    _, reward, info = one_slot(scenario_of(with_outcomes({"added": 1}, {}), data=constant(0.5)), 0, suffix="Scaled")
    assert info["cost"] == 4.5
    assert reward == -(4.5 - 0.5) / 0.5


@pytest.mark.parametrize(("kind", "state", "cost"), [("throughput", 1, -25), ("age", 1, 1)])
def test_objectives_without_a_queue(kind, state, cost):
    scenario = scenario_of(with_outcomes({"sent": 25}, {}), objective={"kind": kind}, node={"battery": 10})
    observation, _, info = one_slot(scenario, 0, queue=1 if kind == "throughput" else 7)
    assert (observation[0], info["cost"], info["sent"]) == (state, cost, 25)


def test_charge_and_cost_see_the_new_mode_and_the_right_time_of_day(weather):
    class Watching(with_outcomes({"spent": 1, "mode": 2}, {})):
        def charge(self, state, harvest):
            return state.energy + state.mode + state.time_of_day

        def cost(self, state):
            return 100 * state.mode + state.time_of_day

    env = gym.make(
        "eh_gym/SensorNode-v0",
        scenario=scenario_of(Watching, harvest={"file": "weather.csv", "panel_area": 0.001, "panel_efficiency": 0.1}),
    )
    before, _ = env.reset(seed=0, options={"energy": 4})
    after, _, _, _, info = env.step(0)
    assert after[3] == pytest.approx((before[3] + 1 / 24) % 1, abs=1e-6)
    assert after[1] == pytest.approx(4 - 1 + 2 + before[3])
    assert info["cost"] == pytest.approx(200 + after[3])
    assert (after[4], env.reset()[0][4]) == (2, 0)


def test_outcomes_are_drawn_with_their_chances():
    class Dice(Dynamics):
        def act(self, state, action):
            return [Outcome(cost=cost, chance=chance) for cost, chance in enumerate([0.2, 0, 0.5, 0.3])]

    envs = gym.make_vec("eh_gym/SensorNode-v0", 20_000, scenario=scenario_of(Dice))
    envs.reset(seed=0)
    costs = envs.step(np.zeros(20_000))[4]["cost"]
    assert np.bincount(costs.astype(int)) / 20_000 == pytest.approx([0.2, 0, 0.5, 0.3], abs=0.012)


@pytest.mark.parametrize(("suffix", "action", "seen"), [("", 9.0, 6), ("Scaled", 0.5, 5), ("Discrete", 0, 2)])
def test_a_range_of_actions(suffix, action, seen):
    class Ranged(Dynamics):
        actions = (2, 6)

        def act(self, state, action):
            return Outcome(cost=action)

    assert one_slot(scenario_of(Ranged), action, queue=0, suffix=suffix)[2]["cost"] == seen


def test_with_an_own_act_the_scaled_energy_is_not_capped_by_the_queue():
    class Spender(Dynamics):
        def act(self, state, action):
            return Outcome(spent=action)

    assert one_slot(scenario_of(Spender, harvest=constant(1)), 0.0, queue=0, suffix="Scaled")[2][
        "spent"
    ] == pytest.approx(1)


@pytest.mark.parametrize(("node", "units"), [({"battery": 8, "data_buffer": 5}, (5, 8)), ({}, (1, 1))])
def test_defaults_without_data_and_harvest(node, units):
    model = load_scenario(scenario_of(with_outcomes({}, {}), node=node)).model
    assert model.loss_penalty == 100
    assert (model.units.queue, model.units.energy) == units
