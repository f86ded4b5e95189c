import math
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_agents import evaluate, make_policy
from eh_agents.evaluation import POLICIES
from eh_gym import InputError, limits, load_scenario

LEVEL = (0.99 + 0.3 / 0.5 + 0.4 + 0.2 / 2.2) / 0.9  # 1/h₀ on Fading
SHORT = {"replications": 32, "slots": 8000, "optimum": False}


@pytest.mark.parametrize(
    ("policy", "scenario", "seen", "energy"),
    [
        ("unbuffered", "Fading", [0, 7, 1], 7),
        ("greedy", "Fading", [1, 7, 0.5], math.e - 1),
        ("greedy", "Fading", [1e30, 7, 0.5], 7),
        ("greedy", "Linear", [5, 7, 1], 0.5),
        ("greedy", "fig2", [4, 50, 1], 8),
        ("greedy-csi", "Fading", [1, 7, 0.5], 2 * (math.e - 1)),
        ("to", "Shannon", [0, 50, 1], 9.9),
        ("to(epsilon=2)", "Shannon", [0, 50, 1], 8),
        ("to", "fig2", [0, 50, 1], 1),
        ("mto", "Shannon", [20, 50, 1], 0.99 * (10 + 0.001 * 48)),
        ("mto(c=1, boost=0.1)", "Shannon", [20, 50, 1], 0.99 * 13),
        ("mto-csi", "Fading", [0.5, 7, 2.2], math.expm1(0.5) / 2.2),
        ("wf", "Fading", [0, 7, 0.5], LEVEL - 2),
        ("wf", "Fading", [9, 7, 0.1], 0),
        ("wf", "FadingLinear", [9, 7, 2.2], 0.99 / 0.2),
        ("wf", "FadingLinear", [9, 7, 1], 0),
        ("mwf", "Fading", [10, 7, 1], LEVEL - 1 + 0.006),
        ("mwf-csi", "Fading", [0.1, 7, 2.2], math.expm1(0.1) / 2.2),
        ("greedy-csi", "Radio", [0.5, 7, 0.5], 2),
        ("greedy-csi", "Age", [3, 7, 0.5], 2 * (math.e - 1)),
        ("greedy-csi", "Age", [3, 3, 0.5], 0),
        ("greedy", "Throughput", [1, 7, 0.5], 7),
        ("to", "Radio", [3, 7, 1], 0.5),
        ("affine(fraction=0.1, offset=1, depth=0.5)", "Throughput", [1, 7, 2], 0.7 + 1 - 0.25),
        ("burst", "Radio", [3, 7, 1], 1),
        ("burst(threshold=2)", "Radio", [3, 7, 1], 0),
        ("batch", "LoRa", [3, 9, 1, 0], 0),
        ("batch", "LoRa", [4, 9, 1, 0], 0.06),
        ("batch", "LoRa", [40, 0.05, 1, 0], 0),
        ("batch(threshold=1)", "LoRa", [1, 9, 1, 0], 0.04),
        ("batch(threshold=1)", "LoRa", [40, 0.05, 1, 0], 0.04),
        ("batch(reserve=0.5)", "LoRa", [4, 4.75, 1, 0], 0),
        ("batch(reserve=0.5)", "LoRa", [4, 4.77, 1, 0], 0.06),
        ("batch(surplus=0.5)", "LoRa", [1, 4.6, 1, 0], 0),
        ("batch(surplus=0.5)", "LoRa", [1, 4.8, 1, 0], 0.04),
        ("batch(threshold=1)", "Radio", [3, 3, 1], 2),
        ("batch(threshold=1)", "Radio", [3, 3, 0.5], 0),
        ("threshold(age=1)", "Age", [4, 5, 1], math.e - 1),
        ("threshold(age=1)", "Age", [3, 5, 1], 0),
        ("constant(c=0.3)", "Fading", [1, 7, 1], 0.3),
        ("fixed-fraction", "Shannon", [50, 40, 1], 40 * 10 * (1 - math.exp(-10)) / 100),
    ],
)
def test_formulas(policy, scenario, seen, energy):
    made, seen = make_policy(policy, scenario), np.array(seen, dtype=np.float32)
    assert made.predict(seen)[0] == pytest.approx(np.array([energy]), rel=1e-5)
    assert made.predict(np.stack([seen] * 3))[0] == pytest.approx(np.full((3, 1), energy), rel=1e-5)


def test_lyapunov_maximises_its_drift_bound():
    energies = np.linspace(0, 12, 120001)
    price = 0.55 / 2 * (0.1 + 8 * (1 - 12 / 20))
    best = energies[np.argmax(3 * np.log1p(2.2 * energies) - price * energies)]
    assert make_policy("lyapunov", "Fading").predict([3, 12, 2.2])[0] == pytest.approx(best, abs=1e-3)


def test_batches_of_four_readings_keep_a_mean_queue_of_two_and_a_half():
    """The queue ends the slots at 1, 2, 3 and 4 in turn, and the LoRa node always has the energy for that."""
    score = evaluate("LoRa", replications=2, slots=13_104, warmup=2016, optimum=False)["batch"]
    assert (score.mean_cost, score.data_lost) == (2.5, 0)


def test_batch_spends_only_what_reaches_a_step_of_the_rate():
    scenario = load_scenario("LoRa").replace({"radio": {"circuit_energy": 0.01}})
    observations = [[9, 0.045, 1, 0], [9, 0.065, 1, 0], [9, 5, 1, 0], [9, 5, 0.5, 0]]
    energies, _ = make_policy("batch(threshold=1)", scenario).predict(observations)
    assert energies.ravel() == pytest.approx([0, 0.04, 0.06, 0.12])


def test_batch_waits_however_much_an_unlimited_battery_holds():
    scenario = load_scenario("LoRa").replace({"node.battery": None})
    energies, _ = make_policy("batch", scenario).predict([[3, 1e6, 1, 0], [4, 1e6, 1, 0]])
    assert energies.ravel() == pytest.approx([0, 0.06])


@pytest.mark.slow
def test_batch_is_tuned_where_nothing_gets_through_at_the_mean_gain():
    rate = {"function": "table", "points": [[2, 3]], "steps": True}
    scenario = load_scenario("Fading").replace({"radio.levels": [1], "rate": rate, "data.mean": 0.2})
    energies, _ = make_policy("batch-tuned", scenario).predict([[5, 20, 1], [5, 20, 2.2]])
    assert energies.ravel().tolist() == [0, 1]


def test_to_budgets_for_sensing_and_charging(full_node):
    assert make_policy("to", full_node).predict([1, 5, 2])[0] == pytest.approx(0.99 * (0.8 * 1.2 - 0.2))


def test_kansal_learns_a_daily_cycle_and_spends_it_evenly():
    day = np.maximum(np.sin(np.arange(24) / 12 * np.pi), 0)
    harvest = {"values": np.tile(day, 8), "step": 3600}
    scenario = {"data": {"distribution": "constant", "mean": 0.1}, "harvest": harvest, "node": {"battery": 20}}
    env, policy = gym.make("eh_gym/SensorNode-v0", scenario=scenario), make_policy("kansal", scenario)
    seen, state, spent = env.reset(seed=0, options={"queue": 1e6})[0], None, []
    for _ in range(900):
        action, state = policy.predict(seen, state)
        seen, _, _, _, info = env.step(action)
        spent.append(info["spent"])
    assert spent[-24:] == pytest.approx([day.mean()] * 24, rel=0.01)


@pytest.mark.parametrize(("sensing", "neutral"), [(0.2, True), (0.6, False)])
def test_section_v_condition(sensing, neutral):
    changes = {"sensing": {"distribution": "exponential", "mean": sensing}, "data.mean": 5}
    scenario = load_scenario("fig3").replace(changes)
    assert limits.constant_energy(scenario) == pytest.approx((0.5, 1 - sensing))
    with pytest.warns() if not neutral else np.errstate():
        score = evaluate(scenario, "constant", **SHORT).results[0]
    assert (score.stable is True and score.outage == 0) if neutral else score.outage > 0.05


@pytest.mark.parametrize("name", ["mto", "mwf"])
def test_tuning_improves_on_the_papers_constants(name):
    assert (
        evaluate("Fading", [f"{name}-tuned", f"{name}-csi"], **SHORT).difference(f"{name}-tuned", f"{name}-csi").high
        < 0
    )


def test_baselines_on_a_hidden_channel_ignore_it_or_refuse():
    hidden, refused = load_scenario("Fading").replace({"channel.hidden": True}), set()
    seen = gym.make_vec("eh_gym/SensorNode-v0", 50, scenario=hidden).reset(seed=0, options={"queue": 1, "energy": 9})[0]
    others = ("burst", "batch", "threshold", "tdma", "max-weight", "aloha", "index")
    for name in [name for name in POLICIES if "tuned" not in name and name not in others]:
        try:
            assert np.ptp(make_policy(name, hidden).predict(seen)[0]) == 0
        except InputError as error:
            assert "channel.hidden" in str(error)
            refused.add(name)
    assert refused == {"wf", "mwf", "greedy-csi", "mto-csi", "mwf-csi"}


@pytest.mark.parametrize(
    ("policy", "scenario", "message"),
    [
        ("gredy", "Fading", "Did you mean 'greedy'"),
        ("mwf", "Linear", "rate.function"),
        ("optimal", "fig5", "node.battery"),
        ("batch", "Fading", "radio.levels"),
        ("batch", "Age", "objective.kind"),
        ("batch(reserve=20)", "LoRa", "must be below 1"),
        ("batch(threshold=5)", "LoRa", "carries at most 4"),
        ("kansal", "fig5", "node.battery"),
        ("to(epsilom=1)", "Fading", "Did you mean 'epsilon'"),
        ("to(epsilon=nan)", "Fading", "epsilon should be finite"),
        ("to(1)", "Fading", "should look like"),
        ("no_such_module:policy", "Fading", "no_such_module"),
        ("runs/none", "Fading", "not a run's folder"),
        (3, "Fading", "no predict"),
    ],
)
def test_bad_policies(policy, scenario, message):
    with pytest.raises(InputError, match=message):
        make_policy(policy, scenario)


def test_a_users_policy_in_each_form():
    Path("forms.py").write_text(
        "import eh_agents\n"
        "class Plain:\n"
        "    def predict(self, observation, state=None, episode_start=None, deterministic=False):\n"
        "        return observation[:, 1:2], state\n"
        "class Derived(eh_agents.Policy):\n"
        "    def energy(self, observations): return observations[:, 1]\n"
        "instance = Plain()\n"
        "def factory(scenario): return Derived(scenario)\n"
        "def function(observations): return observations[:, 1]\n"
    )
    names = [f"forms:{name}" for name in ("Plain", "Derived", "instance", "factory", "function")]
    results = evaluate("Fading", ["unbuffered", *names], replications=16, slots=3000, optimum=False).results
    assert [score.mean_queue for score in results] == [pytest.approx(1.708, rel=0.1)] * 6
    assert len({score.mean_queue for score in results}) == 1
