"""Scenarios drawn at random from all features, old and new."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from eh_agents import UnsuitedError, clairvoyant_bound, evaluate, solve
from eh_agents.learners import History, find_agent, fit
from eh_agents.policies import RULES
from eh_gym import InputError, limits, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:.* is not scored", "ignore:greedy, mto and mwf")
RULE_NAMES = [name for name, rule in RULES.items() if not rule.search]


def drawn(seed, weather=False):
    random = np.random.default_rng(seed)

    def one_of(*options):
        return options[random.integers(len(options))]

    def maybe(keys, chance=0.3):
        return keys if random.random() < chance else {}

    kind = ("queue", "throughput", "age")[seed % 3]
    markov = {"gains": [0.4, 1.7], "transitions": [[0.8, 0.2], [0.3, 0.7]]}
    independent = [{}, {"gains": [0, 0.6, 2], "probabilities": [0.1, 0.5, 0.4]}, {"distribution": "rayleigh"}]
    independent.append({"distribution": "nakagami", "m": one_of(0.7, 2, 2.5), "mean": 1.3})
    table = {"function": "table", "points": [[0.3, 0.1], [0.8, 0.7], [2.5, 1.2]], "steps": one_of(False, True)}
    packets = {"distribution": "discrete", "values": [0, 2.5], "probabilities": [0.6, 0.4]}
    tables = {
        "harvest": one_of(
            {"distribution": "exponential", "mean": 1}, {"distribution": "uniform", "mean": 0.8}, packets
        ),
        "channel": one_of(markov, *(one | maybe({"hidden": True}, 0.2) for one in independent))
        | maybe({"error_rate": 0.2}),
        "rate": one_of({}, {"scale": 0.8, "beta": 2}, {"function": "linear", "slope": 0.6}, table, table),
        "radio": maybe({"circuit_energy": 0.25}, 0.4) | maybe({"levels": [0.5, 1.25, 3]}, 0.4),
        "node": {"battery": one_of(4, 7.5)} | maybe({"leakage": 0.02, "efficiency": 0.9}) | maybe({"peak_energy": 2}),
        "objective": {"kind": kind} | maybe({"energy_price": 0.1}) | ({"update_size": 0.6} if kind == "age" else {}),
    }
    if random.random() < 0.25:
        tables["sensing"] = {"distribution": "constant", "mean": 0.125}
        tables["objective"]["outage_penalty"] = 3
    if weather and random.random() < 0.35:
        spells = {"distribution": "markov", "means": [0.3, 1.6], "transitions": [[0.9, 0.1], [0.15, 0.85]]}
        tables["harvest"] = spells | {"emission": one_of("constant", "exponential")}
        tables["observe"] = {"harvest_state": True} | maybe({"harvest": True, "harvest_average": 10})
    if kind == "queue":
        tables["data"] = {"distribution": one_of("exponential", "erlang"), "mean": 0.01}
        tables["node"] |= maybe({"data_buffer": 2})
        tables["data"]["mean"] = random.uniform(0.3, 0.55) * limits.capacity(tables)
    return load_scenario(tables)


@pytest.mark.parametrize("seed", range(45))
def test_bits_and_energy_are_conserved_and_single_equals_batch(seed):
    scenario, form = drawn(seed, weather=seed >= 30), ("", "Scaled", "Discrete")[seed // 3 % 3]
    model, env_id = scenario.model, f"eh_gym/SensorNode{form}-v0"
    native, looped = (gym.make_vec(env_id, 9, mode, scenario=scenario) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(native.reset(seed=seed), looped.reset(seed=seed), exact=True)
    native.action_space.seed(seed)
    state, bits, joules = native._simulator.state, 0, 0
    for _ in range(60):
        actions, stored = native.action_space.sample(), state.energy.copy()
        step = native.step(actions)
        assert data_equivalence(step, looped.step(actions), exact=True)
        assert step[0] in native.observation_space
        info = step[4]
        bits += info["arrived"] - info["sent"] - info["lost"]
        joules += info["harvested"] - info["spent"] - info["sensing"] - info["spilled"]
        assert joules == pytest.approx(state.energy, abs=1e-9)
        assert bits == pytest.approx(state.queue if scenario.data else np.zeros(9), abs=1e-9)
        assert (info["spent"] <= stored).all()
        transmitted = info["spent"][info["spent"] > 0] - model.circuit_energy
        assert not model.levels.size or np.isclose(transmitted[:, None], model.levels).any(axis=1).all()


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 45))])
def test_the_optimum_is_what_its_policy_costs_and_no_baseline_beats_it(seed):
    scenario = drawn(seed, weather=seed >= 30)
    try:
        solution = solve(scenario)
    except UnsuitedError as error:
        assert "starve the sensor" in str(error)
        return
    result = evaluate(scenario, [*RULE_NAMES, "optimal"], replications=64, slots=5000)
    best = result["optimal"]
    assert abs(best.mean_cost - solution.cost) < solution.cost_error + np.ptp(best.cost_ci95)
    assert solution.cost_error < 0.03 * abs(solution.cost)
    for score in result.results:
        assert not score.stable or score.gap_ci95[1] > -2e-3, score.policy


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 9, 10, 12, 13])
@pytest.mark.slow
def test_no_baseline_beats_the_clairvoyant(seed):
    sizes = {"replications": 2, "slots": 2000, "warmup": 50}
    costs = [
        score.mean_cost for score in evaluate(drawn(seed), RULE_NAMES, optimum=False, **sizes).results if score.stable
    ]
    assert clairvoyant_bound(drawn(seed), **sizes).mean <= min(costs) + 1e-5
    with pytest.raises(InputError, match=r"objective\.kind"):
        clairvoyant_bound("Age")


def model_based_gap(seed):
    scenario, agent = drawn(seed, weather=True), find_agent("model-based")
    policy = fit(agent.make(scenario, agent.settings_for(scenario, {}), 0), History())
    return evaluate(scenario, policy, replications=96, slots=8000).results[0].gap


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1020))
def test_model_based_is_near_the_optimum(seed):
    assert model_based_gap(seed) < 0.005
