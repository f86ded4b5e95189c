import gymnasium as gym
import numpy as np
import pytest

from eh_agents import clairvoyant_bound, evaluate, evaluate_exactly, make_policy, solve
from eh_agents.optimum import _cache, _optimum
from eh_agents.optimum._clairvoyant import clairvoyant_costs, least_cost
from eh_agents.optimum.iteration import _policy_iteration
from eh_agents.rollouts import Protocol, roll
from eh_gym import InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")

# From an independent implementation.
OPTIMA = {
    "Linear": 8.269,
    "Shannon": 3.276,
    "ShannonHeavy": 6.82,
    "Fading": 0.6464,
    "FadingBursty": 1.207,
    "FadingLinear": 20.62,
}
FIG2 = {
    0.6: (0.600001, 1.099024, 0.6),
    0.8: (0.858648, 2.644201, 0.804422),
    0.9: (10.834199, 5.968707, 1.018734),
    0.95: (31.231115, 12.298463, 1.60966),
}
MARKOV = {"gains": [0.3, 1.8], "transitions": [[0.8, 0.2], [0.2, 0.8]]}
SENSING = {"distribution": "constant", "mean": 0.15}


def agrees_with_simulation(scenario):
    solution = solve(scenario)
    score = evaluate(scenario, solution.policy, slots=16_000, optimum=False).results[0]
    slack = 0.75 * np.ptp(score.cost_ci95) + solution.cost_error
    return abs(score.mean_cost - solution.cost) < slack and score.mean_queue == pytest.approx(
        solution.mean_queue, rel=0.02
    )


@pytest.mark.parametrize("task", OPTIMA)
def test_the_tasks(task):
    solution = solve(task)
    assert solution.mean_queue == pytest.approx(OPTIMA[task], rel=0.002)
    assert 0 < solution.error < 0.01 * solution.mean_queue
    assert agrees_with_simulation(task)


@pytest.mark.parametrize("task", OPTIMA)
def test_the_scaled_action_can_express_the_optimum(task):
    random, scenario = np.random.default_rng(0), load_scenario(task)
    start = {
        "queue": random.exponential(3 * OPTIMA[task], 500),
        "energy": random.uniform(0, scenario.node.battery, 500),
    }
    wanted = solve(task).policy.predict(gym.make_vec(f"eh_gym/{task}-v0", 500).reset(seed=0, options=start)[0])[0][:, 0]
    scaled = gym.make_vec(f"eh_gym/{task}Scaled-v0", 500)
    ends = []
    for action in (-1.0, 1.0):  # the map is continuous between these
        scaled.reset(seed=0, options=start)
        ends.append(scaled.step(np.full(500, action))[4]["spent"])
    assert (ends[0] <= wanted).all()
    assert (wanted <= ends[1] * (1 + 1e-5)).all()


@pytest.mark.parametrize("load", FIG2)
def test_fig2(load):
    scenario = load_scenario("fig2", load=load)
    exact = [evaluate_exactly(scenario, policy).mean_queue for policy in ("greedy", "to", "optimal")]
    assert exact == pytest.approx(FIG2[load], abs=1e-6)
    assert solve(scenario).mean_queue == pytest.approx(FIG2[load][2], abs=1e-6)


def test_discounted_fig2_has_quantecons_value():
    assert solve(load_scenario("fig2", load=0.9), discount=0.99).cost == pytest.approx(254.13785, abs=1e-5)


def test_exact_evaluation_of_a_policy_with_several_closed_classes():
    """Past a queue of 2 it gives up for good; below, it has its one unit of energy to clear one bit a slot."""
    scenario = {
        "data": {"distribution": "constant", "mean": 1},
        "harvest": {"distribution": "constant", "mean": 1},
        "rate": {"function": "linear"},
        "node": {"battery": 3, "data_buffer": 5, "loss_penalty": 2, "quantised": True},
    }
    assert evaluate_exactly(scenario, lambda seen: seen[:, 0] <= 2) == pytest.approx((1, 1))
    assert evaluate_exactly(scenario, lambda seen: 0 * seen[:, 0]) == pytest.approx((5, 7))


@pytest.mark.parametrize(("name", "load", "bound"), [("fig5", 1.8, 2.367), ("fig9", 0.55, 0.6223)])
@pytest.mark.slow
def test_the_mean_power_bound(name, load, bound):
    solution = solve(load_scenario(name, load=load))
    assert (solution.bound, solution.policy) == (True, None)
    assert solution.mean_queue == pytest.approx(bound, rel=0.001)


@pytest.mark.parametrize("name", ["fig2", "Shannon"])
def test_theorem_3(name):
    errors = []
    for discount in (0.9, 0.99, 0.9999):
        values = solve(name, discount=discount).policy.values
        assert np.diff(values, axis=1).min() > 0
        assert np.diff(values, axis=2).max() < 1e-7 * values.max()
        errors.append(abs((1 - discount) * values.min() / solve(name).cost - 1))
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.01


@pytest.mark.parametrize("discount", [None, 0.9])
def test_theorem_4(discount):
    seen = np.random.default_rng(0).uniform([0, 0, 1], [100, 20, 1], (1000, 3))
    optimal = solve("Linear", discount=discount).policy.predict(seen)[0]
    assert optimal == pytest.approx(make_policy("greedy", "Linear").predict(seen)[0], rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"channel.hidden": True},
        {"channel": MARKOV},
        {"sensing": SENSING, "data.mean": 0.4},
        {"node.leakage": 0.01, "node.efficiency": 0.8, "data.mean": 0.45},
        {"node.data_buffer": 2, "node.peak_energy": 2},
        {
            "harvest": {"distribution": "discrete", "values": [0, 20], "probabilities": [0.95, 0.05]},
            "data.mean": 0.2,
            "node.battery": 30,
        },
    ],
)
@pytest.mark.slow
def test_the_real_node(changes):
    assert agrees_with_simulation(load_scenario("Fading").replace(changes))


def test_a_node_with_nothing_random_keeps_up_just_under_its_limit():
    steady = {name: {"distribution": "constant", "mean": mean} for name, mean in (("data", 0.69), ("harvest", 1))}
    assert solve(steady | {"node": {"battery": 10}}).mean_queue == pytest.approx(0.69, rel=1e-4)


def test_every_cost_at_once(full_node):
    assert agrees_with_simulation(full_node)
    assert agrees_with_simulation(
        load_scenario("fig2").replace({"channel": MARKOV, "data.mean": 0.6, "node.battery": 9})
    )


def test_losing_data_does_not_pay_under_the_default_penalty():
    scenario = load_scenario("Fading").replace({"sensing": SENSING, "data.mean": 0.5})
    score = evaluate(scenario, "optimal", slots=8000).results[0]
    assert score.data_lost < 1e-4 * 0.5
    free = load_scenario("fig2").replace({"sensing": {"distribution": "constant", "mean": 2}, "node.battery": 9})
    assert solve(free).cost < 0.1 * solve(free.replace({"node.loss_penalty": None})).cost


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("Fading", {"data.mean": 0.8}, "overloaded.*0.708"),
        ("FadingBursty", {"node.battery": 1.5}, "overloaded.*with this battery"),
        ("fig2", {"node.battery": 10**6}, "too large"),
        (
            "Fading",
            {"harvest": {"distribution": "autoregressive", "mean": 1, "correlation": 0.5}},
            "harvest: .*independent",
        ),
        ("Fading", {"channel": MARKOV | {"hidden": True}}, "not both"),
        (
            "FadingBursty",
            {"sensing": SENSING, "node.loss_penalty": 0, "data.mean": 0.4, "node.battery": 5},
            "loss_penalty",
        ),
        ("Solar", {"data": {"distribution": "autoregressive", "mean": 110, "correlation": 0.5}}, "correlated"),
        ("Fading", {"node.battery": 1e6}, "node.battery: too large"),
        ("fig9", {"sensing": SENSING}, "sensing"),
        ("fig5", {"node.leakage": 0.5, "data.mean": 2.35}, "overloaded"),
    ],
)
def test_refusals_say_why(name, changes, message):
    with pytest.raises(InputError, match=message):
        solve(load_scenario(name).replace(changes))


def test_the_solver_never_stops_unconverged_in_silence(monkeypatch):
    monkeypatch.setattr(_policy_iteration, "_MOST_ITERATIONS", 1)
    monkeypatch.setattr(_policy_iteration, "_MOST_EXACT_ITERATIONS", 1)
    for name in ("fig2", "Shannon"):
        with pytest.raises(InputError, match="did not converge"):
            solve(name, cache=False)


def test_an_error_above_the_documented_limit_gets_a_warning_from_the_cache_too(tmp_path, monkeypatch):
    monkeypatch.setenv("EH_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr(_optimum, "widened_for_jumps", lambda cost, *_: cost._replace(error=0.06 * abs(cost.value)))
    leaking = {"harvest": {"distribution": "constant", "mean": 1}, "node.leakage": 0.01, "node.battery": 3}
    scenario = load_scenario("Throughput").replace(leaking | {"radio.levels": [2]})
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"only to within 6\.0%"):
            solve(scenario)


def test_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EH_GYM_CACHE", str(tmp_path))
    scenario = load_scenario("fig2").replace({"node.battery": 8})
    solution, path = solve(scenario), _cache.path_for(scenario, None)
    whole = path.read_bytes()
    assert _cache.read(path, scenario) == solution
    for damaged in (b"", whole[:-100], whole[:4000] + b"\xff" * 64 + whole[4064:]):
        path.write_bytes(damaged)
        assert _cache.read(path, scenario) is None
        assert solve(scenario) == solution == _cache.read(path, scenario)
    assert solve(scenario.replace({"node.battery": 7})) != solution
    monkeypatch.setattr(_cache, "source_digest", lambda package: "edited")
    assert _cache.path_for(scenario, None) != path


def test_the_clairvoyant_saves_for_the_good_slot():
    """A unit of energy clears 1 bit in the second slot, or all 4 in the third."""
    scenario = load_scenario("fig3").replace({"rate.slope": 1})
    gains, data = [1, 1, 4, 1], [4, 0, 0, 0]
    assert least_cost(scenario, np.array([gains, data, [0] * 4, [0] * 4]), 1) == pytest.approx(
        (4 + 4 + 0 + 0) / 4, rel=1e-4
    )


@pytest.mark.parametrize("name", ["Solar", "SolarNorth", "Fading", "Linear", None])
def test_no_policy_beats_the_clairvoyant_on_the_same_draws(name, full_node):
    scenario, protocol = load_scenario(name or full_node), Protocol(3, 4, 600, 50)
    bounds = clairvoyant_costs(scenario, protocol)
    assert clairvoyant_bound(scenario, seed=3, replications=4, slots=600, warmup=50).mean == pytest.approx(
        bounds.mean()
    )
    for policy in ["greedy", "greedy-csi", "to", "lyapunov", "kansal"] + ["optimal"] * ("Solar" not in str(name)):
        costs = roll(protocol.simulator(scenario), scenario.model, {policy: make_policy(policy, scenario)}, 50, 600)
        assert (costs[0].overall.cost >= bounds * (1 - 1e-5)).all()
    assert bounds.mean() > 0.9 * scenario.model.load  # each slot's data waits at least once
