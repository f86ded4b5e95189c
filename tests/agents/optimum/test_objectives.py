"""The optimum beyond the paper's node, against closed forms and independent implementations."""

import itertools
import math

import numpy as np
import pytest

from eh_agents import UnsuitedError, evaluate, evaluate_exactly, make_policy, solve
from eh_gym import limits, load_scenario

EXPONENTIAL = {"distribution": "exponential", "mean": 1}


def saturated(harvest, battery, **tables):
    return load_scenario(
        {"harvest": harvest, "node": {"battery": battery}, "objective": {"kind": "throughput"}} | tables
    )


def bernoulli(size, chance):
    return {"distribution": "discrete", "values": [0, size], "probabilities": [1 - chance, chance]}


@pytest.mark.parametrize(("task", "cost"), [("Throughput", -0.6907), ("Age", 2.344), ("Radio", 0.6915)])
def test_the_tasks(task, cost):
    solution = solve(task)
    assert solution.cost == pytest.approx(cost, rel=1e-3)
    assert abs(solution.cost - cost) < solution.cost_error + 5e-4 * abs(cost) < 0.005 * abs(cost)
    result = evaluate(task, ["optimal", "greedy-csi"], replications=64, slots=8000)
    best, greedy = result.results
    assert abs(best.mean_cost - solution.cost) < 0.75 * np.ptp(best.cost_ci95) + solution.cost_error
    assert not greedy.stable or greedy.gap == pytest.approx((greedy.mean_cost - best.mean_cost) / abs(best.mean_cost))


@pytest.mark.parametrize(("chance", "printed"), [(0.1, 0.480550), (0.5, 1.408093)])
def test_shaviv_and_ozgurs_bernoulli_harvest(chance, printed):
    slots = next(n for n in itertools.count(1) if (1 - chance) ** n * (1 + chance * (10 + n)) < 1)
    weights = chance * (1 - chance) ** np.arange(slots)
    best = weights @ np.log(weights * (slots + 10) / (1 - (1 - chance) ** slots))
    assert best == pytest.approx(printed, abs=1e-6)
    solution = solve(saturated(bernoulli(10, chance), 10))
    assert abs(solution.cost + best) < solution.cost_error < 1e-3 * best


def test_spending_everything_is_optimal_just_up_to_a_battery_of_1_088862():
    at_the_edge = saturated(EXPONENTIAL, 1.088862)
    assert [-solve(at_the_edge).cost, limits.unbuffered(at_the_edge)] == pytest.approx([0.478730] * 2, rel=1e-4)
    for battery, everything in ((1.05, True), (1.2, False)):
        spent = solve(saturated(EXPONENTIAL, battery)).policy.predict([1, battery, 1])[0]
        assert (spent == pytest.approx(battery, rel=1e-3)) == everything


def test_rayleigh_fading_with_an_unlimited_battery():
    unlimited = load_scenario("Throughput").replace({"node.battery": None})
    assert [limits.water_filling(unlimited), limits.constant_power(unlimited)] == pytest.approx(
        [0.712929, 0.596347], 1e-5
    )
    bound = solve(unlimited)
    assert bound.bound
    assert abs(bound.cost + 0.712929) < bound.cost_error < 1e-3
    scores = evaluate(
        unlimited, ["wf(epsilon=0)", "to(epsilon=0)"], replications=32, slots=20_000, optimum=False
    ).results
    assert [score.throughput for score in scores] == pytest.approx([0.712929, 0.596347], rel=0.01)


def test_a_circuit_makes_bursts_pay():
    """ln(1 + T) / (T + 1) is greatest at T = e - 1, where it is 1 / e."""
    scenario = saturated(EXPONENTIAL, None, radio={"circuit_energy": 1})
    assert limits.capacity(scenario) == pytest.approx(1 / math.e, rel=1e-3)
    assert -solve(scenario).cost == pytest.approx(1 / math.e, rel=1e-4)
    assert make_policy("burst", scenario).predict([1, 40, 1])[0] == pytest.approx(math.e - 1, rel=0.03)


@pytest.mark.parametrize("quantised", [False, True])
@pytest.mark.parametrize("chance", [0.2, 0.6])
def test_the_age_with_a_battery_of_one_update(chance, quantised):
    """A threshold is optimal. A cycle lasts the longer of that and the wait for a harvest."""
    waits = np.arange(1, 400)
    chances = chance * (1 - chance) ** (waits - 1)
    cycles = np.maximum(waits, np.arange(1, 30)[:, None])
    best = ((cycles * (cycles + 1) / 2) @ chances / (cycles @ chances)).min()
    tables = {"harvest": bernoulli(1, chance), "rate": {"function": "linear"}, "radio": {"levels": [1]}}
    solution = solve(tables | {"node": {"battery": 1, "quantised": quantised}, "objective": {"kind": "age"}})
    assert abs(solution.cost - best) < solution.cost_error + 1e-6 < 1e-3 * best


def test_an_exact_throughput_with_errors_and_a_price():
    scenario = saturated(bernoulli(1, 0.3), 4, rate={"function": "linear"}, channel={"error_rate": 0.25})
    scenario = scenario.replace({"node.quantised": True, "objective.energy_price": 0.5})
    assert [evaluate_exactly(scenario, "unbuffered").mean_cost, solve(scenario).cost] == pytest.approx(
        [0.3 * -0.25] * 2
    )
    assert solve(scenario.replace({"objective.energy_price": 1})).cost == pytest.approx(0, abs=1e-9)  # it keeps silent
    with pytest.raises(UnsuitedError, match=r"channel\.distribution"):
        solve(scenario.replace({"channel.distribution": "rayleigh"}))


@pytest.mark.parametrize(
    ("task", "name", "most"), [("Throughput", "affine", 0.02), ("Age", "threshold", 0.03), ("Radio", "burst", 0.3)]
)
@pytest.mark.slow
def test_each_tuned_rule_comes_near_the_optimum(task, name, most):
    plain, tuned = evaluate(task, [name, f"{name}-tuned"], replications=64, slots=8000).results
    assert 0 < tuned.gap < min(most, plain.gap)


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("node", [{"battery": 1}, {"battery": 5, "peak_energy": 1}, {"peak_energy": 1}], ids=str)
def test_a_threshold_that_the_most_energy_only_sometimes_reaches(node, hidden):
    """With energy to spare, a slot gets through just when the gain is above the threshold."""
    tables = {"harvest": {"distribution": "constant", "mean": 1}, "node": node}
    tables["channel"] = {"distribution": "rayleigh", "hidden": hidden}
    steps = tables | {"rate": {"function": "table", "points": [[1.1, 1]], "steps": True}}
    ages = tables | {"rate": {"function": "linear"}, "objective": {"kind": "age", "update_size": 1.1}}
    for scenario, truth in ((steps | {"objective": {"kind": "throughput"}}, -math.exp(-1.1)), (ages, math.exp(1.1))):
        solution = solve(scenario)
        assert abs(solution.cost - truth) <= min(solution.cost_error, 1e-3 * abs(truth))
    assert limits.capacity(steps | {"objective": {"kind": "throughput"}}) == pytest.approx(math.exp(-1.1), rel=3e-3)


def test_the_age_under_a_peak():
    solution = solve(load_scenario("Age").replace({"node.peak_energy": 2}))
    assert abs(solution.cost - 2.6811) < solution.cost_error + 1e-3  # by an independent dynamic program


def test_a_linear_rate_with_no_best_gain_has_no_bound():
    endless = load_scenario("Throughput").replace({"node.battery": None, "rate.function": "linear"})
    assert limits.capacity(endless) == math.inf
    with pytest.raises(UnsuitedError, match="no limit"):
        solve(endless)
