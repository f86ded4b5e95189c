import numpy as np
import pytest

from eh_agents import UnsuitedError, evaluate, make_policy, train
from eh_agents.learners import History, find_agent, fit
from eh_agents.learners import _estimates as estimates
from eh_agents.learners._logging import keep_log
from eh_agents.learners._weather_chain import fit_chain
from eh_gym import InputError, load_scenario

SHORT = {"replications": 64, "slots": 4000}
STEPS = {"function": "table", "points": [[0.3, 0.1], [0.8, 0.7], [2.5, 1.2]], "steps": True}


def learned(scenario, **settings):
    scenario, agent = load_scenario(scenario), find_agent("model-based")
    return fit(agent.make(scenario, agent.settings_for(scenario, settings), 0), History())


@pytest.mark.parametrize(
    "task",
    [
        "Linear",
        "fig2",
        "Throughput",
        *(pytest.param(task, marks=pytest.mark.slow) for task in ("Fading", "Age", "Radio", "Cloudy")),
    ],
)
def test_it_finds_the_optimum(task):
    assert evaluate(task, learned(task), **SHORT).results[0].gap < 0.002


def test_sensing_is_estimated_in_spite_of_outages(full_node):
    scenario = full_node.replace({"sensing.mean": 0.7, "data.mean": 0.1})
    log = keep_log(scenario.model, 16, 4000, 0)
    values, chances = estimates.sensing_atoms(log.sensing, log.stored, 64)
    assert np.nanmean(log.sensing) < 0.68  # what was paid is the lower part
    assert values @ chances == pytest.approx(0.7, abs=0.006)


@pytest.mark.parametrize("rate", [{}, STEPS])
def test_a_hidden_channel_is_estimated_from_what_got_through(full_node, rate):
    scenario = full_node.replace({"channel.hidden": True, "channel.error_rate": 0.2, "rate": rate})
    table = estimates.channel(keep_log(scenario.model, 16, 8000, 0), scenario.model, np.random.default_rng(0))
    above = [np.dot(np.greater(table["gains"], gain), table["probabilities"]) for gain in (0.4, 1, 1.9, 2.1)]
    # An error looks like the gain 0, so only the chance of a high gain without an error can be estimated.
    without_error = (1 - table["error_rate"]) * np.array(above)
    assert without_error == pytest.approx(0.8 * np.array([0.9, 0.4, 0.4, 0]), abs=0.024)


def test_the_log_tells_an_error_from_a_fade_only_where_the_node_can():
    seen = load_scenario("Age")
    log = keep_log(seen.model, 16, 4000, 0)
    too_weak = np.log1p(log.observations[..., 2] * log.transmitted) < 0.999
    assert np.isnan(log.failed[too_weak]).all()
    assert np.nanmean(log.failed) == pytest.approx(0.1, abs=0.015)

    hidden = seen.replace({"channel.hidden": True})
    log = keep_log(hidden.model, 16, 8000, 0)
    assert np.isnan(log.failed).all()
    table = estimates.channel(log, hidden.model, np.random.default_rng(0))
    gains, chances = hidden.replace({"channel": table}).model.channel.atoms()
    delivered = [(1 - table["error_rate"]) * chances[gains > gain].sum() for gain in (0.3, 1, 2)]
    assert delivered == pytest.approx(0.9 * np.exp(-np.array([0.3, 1, 2])), abs=0.03)


@pytest.mark.parametrize(("slots", "start"), [(6, 0), (24, 0), (32, 0), (36, 0), (36, 1500), (60, 0), (100, 0)])
def test_the_planned_day_has_the_real_days_slots_and_harvest(slots, start):
    one_day = np.maximum(np.sin(2 * np.pi * np.arange(slots) / slots), 0) + 0.1
    trace = {"values": np.tile(one_day, 8), "step": 86400 / slots, "start": start}
    model = load_scenario("Fading", load=0.1).replace({"harvest": trace}).model
    phases = fit_chain(keep_log(model, 4, 40 * slots, 0), model, 1).phases
    assert sum(phase.slots for phase in phases) == slots
    planned = sum(phase.slots * np.dot(*phase.moves[0].harvest) for phase in phases)
    assert planned == pytest.approx(one_day.sum(), rel=2e-3)


def test_a_channels_memory_is_found_only_where_there_is_one():
    chain = [[0.9, 0.1], [0.3, 0.7]]
    markov = load_scenario("Fading", load=0.4).replace({"channel": {"gains": [0.5, 2], "transitions": chain}})
    found, none = (
        estimates.channel(keep_log(one.model, 16, 4000, 0), one.model, None)
        for one in (markov, load_scenario("Fading"))
    )
    assert np.array(found["transitions"]) == pytest.approx(np.array(chain), abs=0.01) and "transitions" not in none


def sunny(**changes):
    """Forty days of six slots, in bright and dull spells."""
    days = np.repeat(np.random.default_rng(1).choice([0.6, 2.0], 20), 4)
    trace = {"values": np.outer(days, [0, 0, 2, 3, 1, 0]).ravel(), "step": 4 * 3600}
    node = {"harvest": trace, "sensing": {"distribution": "constant", "mean": 0.15}, "node.data_buffer": 8}
    return load_scenario("Fading", load=0.4).replace(node | changes)


@pytest.mark.slow
def test_it_never_sees_the_test_period():
    scenario = sunny(observe={"harvest_average": 6})
    values, held_out = np.array(scenario.harvest.values), np.arange(480) // 42 % 4 == 3
    other = scenario.replace({"harvest.values": np.where(held_out, 5 * values, values)})
    first, second = (learned(one, steps=8000, levels=2).tables.entries for one in (scenario, other))
    assert np.array_equal(first, second)


@pytest.mark.slow
@pytest.mark.parametrize("observe", [{}, {"harvest": True, "harvest_average": 6, "forecast_slots": 6}])
def test_on_a_trace_it_lies_between_the_bound_and_the_baselines(observe):
    scenario = sunny(observe=observe)
    result = evaluate(scenario, {"learned": learned(scenario), "kansal": "kansal", "mwf": "mwf-csi"}, **SHORT)
    assert 0 < result["learned"].above_bound < min(result["kansal"].above_bound, result["mwf"].above_bound)


@pytest.mark.filterwarnings("ignore:data.mean is")
@pytest.mark.parametrize(
    "changes",
    [
        {"node.battery": None},
        {"data.mean": 0.9},
        {"harvest": {"distribution": "autoregressive", "mean": 1, "correlation": 0.8}, "observe.harvest": True},
    ],
)
@pytest.mark.slow
def test_it_serves_where_the_solver_has_no_policy(changes):
    scenario = load_scenario("Fading", load=0.45).replace(changes)
    policies = {"learned": learned(scenario, steps=40_000, levels=3), "mwf": "mwf-csi"}
    own, rule = evaluate(scenario, policies, optimum=False, warmup=2000, **SHORT).results
    assert own.mean_cost < rule.mean_cost if rule.mean_cost else own.throughput > 0.98 * rule.throughput


def test_a_run_holds_plain_arrays_and_refuses_damaged_ones():
    run = train("Linear", "model-based", steps=4000, replications=4, slots=600)
    seen = np.random.default_rng(0).uniform([0, 0, 1], [40, 20, 1], (50, 3))
    assert np.array_equal(make_policy(run, "Linear").predict(seen)[0], learned("Linear", steps=4000).predict(seen)[0])
    arrays = dict(np.load(run / "policy.npz", allow_pickle=False))
    for damage in (
        {"queues": arrays["queues"][:-1]},
        {"edges": np.zeros((1, 3))},
        {"between_gains": True},
        {"form": "x"},
    ):
        np.savez(run / "policy.npz", **arrays | damage)
        with pytest.raises(InputError, match="not a usable policy"):
            make_policy(run, "Linear")


def test_refusals():
    with pytest.raises(InputError, match="steps should be at least"):
        learned("Fading", steps=100)
    with pytest.raises(UnsuitedError, match=r"node\.slot_seconds"):
        learned(sunny(**{"node.slot_seconds": 10, "harvest.mean": 1}))


def test_a_trace_that_misses_some_times_of_day_is_refused():
    scenario = load_scenario("Fading").replace({"harvest": {"values": np.ones(15), "step": 3600}})
    with pytest.raises(UnsuitedError, match="at least two days"):
        learned(scenario, steps=8000)
