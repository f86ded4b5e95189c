"""A scenario in other units is the same problem, and short slots get figures that mean something."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from eh_agents import clairvoyant_bound, evaluate, make_policy
from eh_agents.evaluation import POLICIES
from eh_agents.experiments.plots import SpendingMap, middling_gain
from eh_agents.learners import AGENTS
from eh_agents.rollouts import Protocol, curve_protocol, quick_cost
from eh_gym import limits, load_scenario

SHORT = {"replications": 8, "slots": 1500, "optimum": False}
AS_PRINTED = {"greedy", "mto", "mwf"}


def in_units(scenario, seed):
    """The scenario in random units, and how many of them make one of the old data, energy and gain.

    They are powers of two, so that no rounding differs.
    """
    bits, joules, gain = 2.0 ** np.random.default_rng(seed).integers(-25, 25, 3)
    model = scenario.model
    changes = {"data.mean": model.load * bits, "harvest.mean": model.mean_harvest * joules}
    changes |= {"sensing.mean": model.mean_sensing * joules} if scenario.sensing else {}
    if scenario.channel.distribution:
        changes |= {"channel.mean": model.mean_gain * gain, "radio.circuit_energy": model.circuit_energy * joules}
        changes["radio.levels"] = list(model.levels * joules)
    else:
        changes["channel.gains"] = [one * gain for one in scenario.channel.gains]
    for key, unit in (("battery", joules), ("peak_energy", joules), ("data_buffer", bits)):
        changes[f"node.{key}"] = (getattr(scenario.node, key) or np.inf) * unit
    rate = {"scale": model.scale * bits, "beta": model.beta / joules / gain}
    changes["rate"] = {"function": "linear", "slope": rate["scale"] * rate["beta"]} if model.linear else rate
    return scenario.replace(changes), bits, joules, gain


@pytest.fixture(params=range(4), ids=["lossy", "linear", "hidden", "radio"])
def pair(request, full_node):
    hidden = load_scenario("Fading", load=0.4).replace({"channel.hidden": True})
    scenario = [full_node, load_scenario("FadingLinear", load=6), hidden, load_scenario("Radio")][request.param]
    return scenario, *in_units(scenario, request.param)


@pytest.mark.filterwarnings("ignore:.* is not scored")
@pytest.mark.parametrize("tuned", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_baselines_and_the_optimum(pair, tuned):
    scenario, other, bits, joules, _ = pair
    names = [
        name for name in POLICIES if name not in AS_PRINTED and (name.endswith("tuned") or name == "optimal") == tuned
    ]
    for one, two in zip(*(evaluate(each, names, **SHORT).results for each in (scenario, other)), strict=True):
        assert two.stable == one.stable
        expected = [one.throughput, one.energy_wasted, one.mean_cost or 0]
        found = [two.throughput / bits, two.energy_wasted / joules, (two.mean_cost or 0) / bits]
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-9), one.policy


def test_limits_and_bounds(pair):
    scenario, other, bits, *_ = pair
    assert limits.capacity(other) / bits == pytest.approx(limits.capacity(scenario))
    sizes = {"replications": 2, "slots": 100, "warmup": 20}
    assert clairvoyant_bound(other, **sizes).mean / bits == pytest.approx(
        clairvoyant_bound(scenario, **sizes).mean, 1e-4
    )


@pytest.mark.parametrize(("agent", "steps"), [("pathwise", 30_000), ("ppo", 17_000), ("sac", 10_300), ("td3", 10_300)])
@pytest.mark.slow
def test_learners(agent, steps, full_node):
    other, bits, *_ = in_units(full_node, 3)
    costs = []
    for scenario in (full_node, other):
        learner = AGENTS[agent].make(scenario, AGENTS[agent].settings_for(scenario, {"steps": steps}), 0)
        learner.learn(lambda: None, None)
        costs.append(quick_cost(scenario, learner.policy()))
    assert costs[1] / bits == pytest.approx(costs[0], rel=1e-3)


def test_tables_and_pictures(cli):
    scenario = load_scenario("Fading")
    other, bits, joules, _ = in_units(scenario, 3)
    rows, maps = [], []
    for each in (scenario, other):
        Path("node.json").write_text(json.dumps(each.to_dict()))
        table = cli(
            "evaluate", "node.json", "--policy=to", "--no-optimum", "--details", "--replications=8", "--slots=3000"
        )
        rows.append([float(word) for word in re.sub(r"\[.*?\]", "", re.search("^to (.*)", table, re.M)[1]).split()])
        drawn = SpendingMap.of(each, make_policy("wf", each), 10 * each.model.load, middling_gain(each.model), 9)
        maps.append(np.array(drawn.spent))
    assert np.divide(rows[1], [bits, 1, bits, joules]) == pytest.approx(rows[0], rel=0.01)
    assert maps[1] / joules == pytest.approx(maps[0])


def test_the_papers_gain_blind_caps_warn_when_the_gain_is_far_from_1():
    faint = load_scenario("Fading").replace({"channel.gains": [1e-4, 5e-4, 1e-3, 2.2e-3], "rate.beta": 1e3})
    for name in AS_PRINTED:
        with pytest.warns(UserWarning, match=f"mean is 0.001.*{name}-csi"):
            make_policy(name, faint)
        with warnings.catch_warnings(action="error"):
            make_policy(name, "Fading"), make_policy(f"{name}-csi", faint)


def sunny_node(slot_seconds, days=8):
    """Equal days. The battery carries a night's sensing, but takes days to fill."""
    light = np.tile(np.maximum(np.sin((np.arange(24) - 6) / 12 * np.pi), 0), days)
    return load_scenario(
        {
            "harvest": {"values": light, "step": 3600},
            "data": {"distribution": "exponential", "mean": 1},
            "sensing": {"distribution": "constant", "mean": 0.2 * slot_seconds / 3600},
            "rate": {"function": "linear", "slope": 30 * 3600 / slot_seconds},
            "node": {"slot_seconds": slot_seconds, "battery": 20, "data_buffer": 1000},
        }
    )


def test_a_curve_measures_what_the_score_does_on_slots_of_a_minute():
    scenario = sunny_node(60)
    score = evaluate(scenario, "greedy", replications=8, slots=2880, optimum=False)["greedy"]
    assert quick_cost(scenario, make_policy("greedy", scenario)) == pytest.approx(score.mean_cost, rel=0.03)


@pytest.mark.parametrize("days", [12, 60])
def test_slots_of_a_second_are_measured_in_whole_days_at_a_stated_cost(days):
    scenario = sunny_node(1, days)
    for protocol in (Protocol.of(scenario), curve_protocol(scenario)):
        assert (protocol.slots % 86400, protocol.warmup) == (0, 7 * 86400)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=r"each score takes about \d+ s"):
        evaluate(scenario, "to")
