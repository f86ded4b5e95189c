"""The optimum under a Markov harvest, and the bounds for a hidden one and for a trace."""

import warnings

import numpy as np
import pytest

from eh_agents import UnsuitedError, evaluate, evaluate_exactly, make_policy, solve
from eh_agents.optimum import Chain, Move, Phase, Planner
from eh_agents.optimum.induction import _daily_cycle
from eh_agents.policies import Situations
from eh_gym import load_scenario

SPELLS = {"distribution": "markov", "means": [0, 2], "transitions": [[0.7, 0.3], [0.2, 0.8]]}
WHOLE = {
    "data": {"distribution": "discrete", "values": [0, 2], "probabilities": [0.7, 0.3]},
    "harvest": SPELLS,
    "rate": {"scale": 1 / np.log(2)},
    "node": {"battery": 4, "data_buffer": 5, "loss_penalty": 9, "quantised": True},
    "observe": {"harvest_state": True},
}
SHORT = {"replications": 64, "slots": 4000}


def by_value_iteration():
    """WHOLE's least cost, from the model's equations alone."""
    values = np.zeros((2, 6, 5))
    for _ in range(400):
        new = np.full_like(values, np.inf)
        for w, q, e in np.ndindex(values.shape):
            for spent in range(e + 1):
                left, total = max(q - int(np.ceil(np.log2(1 + spent))), 0), 0
                for after, move in enumerate(SPELLS["transitions"][w]):
                    for data, chance in ((0, 0.7), (2, 0.3)):
                        queue = min(left + data, 5)
                        later = values[after, queue, min(e - spent + 2 * after, 4)]
                        total += move * chance * (queue + 9 * (left + data - queue) + later)
                new[w, q, e] = min(new[w, q, e], total)
        cost, values = new[0, 0, 0], new - new[0, 0, 0]
    return cost


def test_a_seen_markov_harvest_is_solved_exactly_and_bounds_a_hidden_one():
    cost, seen = by_value_iteration(), load_scenario(WHOLE)
    assert (solve(seen).cost, evaluate_exactly(seen, "optimal").mean_cost) == pytest.approx((cost, cost), rel=1e-7)
    hidden = seen.replace({"observe": {"harvest_average": 4}})
    bound = solve(hidden)
    assert bound.bound and bound.policy is None and cost - 1e-6 < bound.cost < cost
    with pytest.raises(UnsuitedError, match=r"observe\.harvest_state"):
        make_policy("optimal", hidden)
    score = evaluate(hidden, "greedy", **SHORT).results[0]
    assert score.gap is None and score.above_bound == pytest.approx(score.mean_cost / cost - 1, rel=1e-4)


def test_the_last_harvest_shows_the_state_where_each_has_its_own_amount():
    swapped = {"distribution": "markov", "means": [2, 0], "transitions": [[0.8, 0.2], [0.3, 0.7]]}
    result = evaluate(WHOLE | {"harvest": swapped, "observe": {"harvest": True}}, "optimal", **SHORT)
    assert result.optimum.kind == "optimum"
    assert abs(result["optimal"].mean_cost - solve(WHOLE).cost) < np.ptp(result["optimal"].cost_ci95)


@pytest.mark.slow
def test_a_chain_with_no_memory_has_the_optimum_of_its_mixture():
    chain = {"distribution": "markov", "means": [4, 16], "transitions": [[0.5, 0.5]] * 2, "emission": "exponential"}
    mixture = {"distribution": "hyperexponential", "means": [4, 16], "weights": [0.5, 0.5]}
    first, second = (
        solve(load_scenario("Shannon", load=1.2).replace({"harvest": harvest})) for harvest in (chain, mixture)
    )
    assert not first.bound and abs(first.cost - second.cost) < first.cost_error + second.cost_error


@pytest.mark.slow
def test_the_optimum_without_a_forecast_is_no_reference_for_a_node_with_one():
    scenario = load_scenario("Fading").replace({"observe.forecast_slots": 5})
    with pytest.raises(UnsuitedError, match=r"observe\.forecast_slots"):
        solve(scenario)
    reference = evaluate(scenario, "to", replications=2, slots=500).optimum
    assert reference.kind == "bound" and reference.cost < solve("Fading").cost


def periodic(day, **tables):
    return load_scenario({"harvest": {"values": day * 8}} | tables)


@pytest.mark.parametrize(("battery", "sensing"), [(30, 0), (30, 0.7), (6, 0.7)])
@pytest.mark.slow
def test_known_weather_spends_evenly_through_the_night(battery, sensing):
    """A day's harvest comes in one slot of six, and the concave rate makes even spending best."""
    objective = {"kind": "throughput", "outage_penalty": 100}
    needs = {"sensing": {"distribution": "constant", "mean": sensing}, "node": {"battery": battery}}
    bound = solve(periodic([12, 0, 0, 0, 0, 0], objective=objective, **needs))
    exact = -np.log1p(min(12, battery) / 6 - sensing)
    assert bound.bound and exact - 0.01 * abs(exact) < bound.cost <= exact


def test_known_weather_counts_the_outages_that_no_policy_avoids():
    """A full battery senses for four slots of six, and 0.4 is left to send with."""
    objective = {"kind": "throughput", "outage_penalty": 3}
    needs = {"sensing": {"distribution": "constant", "mean": 1}, "node": {"battery": 4.4}}
    exact = 2 * 3 / 6 - np.log1p(0.4 / 6)
    assert exact - 0.1 < solve(periodic([12, 0, 0, 0, 0, 0], objective=objective, **needs)).cost <= exact


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "changes"),
    [
        ("Fading", {"node.data_buffer": 3}),
        ("Fading", {}),
        ("Age", {}),
        ("Radio", {}),
        ("Throughput", {"channel.hidden": True}),
    ],
)
def test_a_steady_trace_has_the_optimum_of_a_constant_harvest(task, changes):
    scenario = load_scenario(task).replace(changes)
    level = scenario.model.mean_harvest
    best = solve(scenario.replace({"harvest": {"distribution": "constant", "mean": level}}))
    bound = solve(scenario.replace({"harvest": {"values": [level] * 40}}))
    assert best.cost - 0.1 * abs(best.cost) < bound.cost <= best.cost + best.cost_error


def test_an_unlimited_battery_is_bounded_by_the_test_periods_harvest():
    scenario = load_scenario({"harvest": {"values": [1] * 30 + [3] * 10}, "objective": {"kind": "throughput"}})
    assert solve(scenario).cost == pytest.approx(-np.log(4), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "cost", "within"), [("Cloudy", 0.863, 0.006), ("Weather", 210, 10.5), ("WeatherNorth", 205, 10.25)]
)
def test_the_reference_values(task, cost, within):
    assert solve(task).cost == pytest.approx(cost, abs=within)


@pytest.mark.slow
def test_a_battery_that_takes_many_passes_to_settle_gets_the_tighter_bound():
    scenario = periodic([12, 0, 0, 0, 0, 0], objective={"kind": "throughput"}, node={"battery": 2e5})
    assert "did not settle" in solve(scenario).method
    result = evaluate(scenario, "constant(c=1)", replications=2, slots=600)
    assert result.optimum.cost == pytest.approx(-np.log(3), rel=0.02) and "still filling" in result.results[0].note


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_clairvoyant_bound_covers_all_the_weather_of_a_long_trace(seed):
    """Spending everything is optimal here, and sends the mean harvest less the little that sensing takes.

    The sensing is correlated, so that no other bound applies. Eight random windows would often miss the bright spell.
    """
    needs = {"sensing": {"distribution": "autoregressive", "mean": 0.002, "correlation": 0.5}, "node": {"battery": 4}}
    objective = {"kind": "throughput", "outage_penalty": 0.001}
    day = [0.1] * 11_000 + [3] * 1000
    scenario = {"harvest": {"values": day * 4}, "rate": {"function": "linear"}, "objective": objective} | needs
    bound = evaluate(scenario, "unbuffered", seed=seed, replications=2, slots=600).optimum
    assert bound.note.startswith("clairvoyant")
    assert np.mean(day) - 0.002 <= -bound.cost < 1.02 * np.mean(day)


def test_planning_on_a_chain_says_when_it_does_not_converge():
    steady = np.array([[1.0], [1.0]])
    phase = Phase(slots=2, data=steady / 2, sensing=steady * [[0], [1]], moves=[Move(0, 0, 1.0, steady)])
    model = load_scenario("Fading").model
    with warnings.catch_warnings(action="error"):
        _daily_cycle.solve_daily_cycle(model, [phase])
    with pytest.warns(UserWarning, match="did not converge in 8 slots"):
        _daily_cycle.solve_daily_cycle(model, [phase], _daily_cycle.THOROUGH._replace(most_backups=8))


@pytest.mark.parametrize("slope", [1, 0.01])
def test_the_throughput_of_a_plan_on_a_chain_is_right_in_any_unit_of_data(slope):
    tables = {"harvest": {"distribution": "constant", "mean": 1}, "rate": {"function": "linear", "slope": slope}}
    node = load_scenario(tables | {"node": {"battery": 2}, "objective": {"kind": "throughput"}})
    nothing, one_unit = np.array([[0.0], [1.0]]), np.array([[1.0], [1.0]])
    phase = Phase(slots=1, data=nothing, sensing=nothing, moves=[Move(0, 0, 1.0, one_unit)])
    chain = Chain([phase], Situations.of_column(3), np.ones((1, 1, 1)))
    assert Planner(node, False, lambda: chain).cost(0.0) == pytest.approx(-slope, rel=0.01)
