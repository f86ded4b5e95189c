"""The radio, the channel and the objectives, slot by slot against their definitions."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from eh_gym import InputError, limits, load_scenario

TABLE = {"function": "table", "points": [[0.5, 0.3], [2, 1.0]]}


def batch(scenario, form="", count=2000, **arguments):
    return gym.make_vec(f"eh_gym/SensorNode{form}-v0", count, scenario=scenario, **arguments)


@pytest.mark.parametrize("task", ["Throughput", "Age", "Radio"])
def test_each_slot_follows_the_models_equations(task):
    scenario = load_scenario(task).replace({"objective.energy_price": 0.3, "channel.error_rate": 0.2})
    env, random = gym.make("eh_gym/SensorNode-v0", scenario=scenario, max_episode_steps=-1), np.random.default_rng(0)
    (first, energy, gain), errors = env.reset(seed=0)[0].tolist(), []
    for _ in range(3000):
        asked = random.exponential(2) * (random.random() < 0.4)
        seen, reward, _, _, info = env.step([asked])
        spent = min(asked, energy)
        if task == "Radio":
            spent = max(level for level in (0, 0.5, 1, 2, 4) if not level or level <= min(asked, energy - 0.5))
        drawn, bits = spent + 0.5 * (task == "Radio" and spent > 0), math.log1p(gain * spent)
        bits = {"Throughput": bits, "Age": float(bits >= 1), "Radio": min(bits, first)}[task]
        errors += [info["sent"] == 0] * (bits > 0)
        sent = bits * (info["sent"] > 0)
        first = {"Throughput": 1, "Age": 1 if sent else first + 1, "Radio": first - sent + info["arrived"]}[task]
        energy = min(energy - drawn + info["harvested"], scenario.node.battery)
        assert [*seen[:2], info["sent"], info["spent"]] == pytest.approx([first, energy, sent, drawn], abs=1e-4)
        assert -reward == pytest.approx((-sent if task == "Throughput" else first) + 0.3 * drawn, abs=1e-4)
        first, energy, gain = seen.tolist()
    assert np.mean(errors) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("m", [None, 0.5, 1.7, 3, 40])
def test_fading_has_a_gamma_gain(m):
    channel = {"distribution": "nakagami", "m": m, "mean": 2} if m else {"distribution": "rayleigh", "mean": 2}
    scenario = load_scenario("Throughput").replace({"channel": channel})
    gains = batch(scenario, count=20_000).reset(seed=0)[0][:, 2]
    assert stats.kstest(gains, stats.gamma(m or 1, scale=2 / (m or 1)).cdf).pvalue > 0.001
    assert scenario.model.channel.variance == pytest.approx(4 / (m or 1))


@pytest.mark.filterwarnings("ignore:data.mean is 0.55")
def test_errors_have_their_own_stream():
    def draws(scenario, energy):
        env = batch(scenario, count=200)
        env.reset(seed=0, options={"queue": 9, "energy": 20})
        return env.step(np.full(200, energy))

    faulty = load_scenario("Fading").replace({"channel.error_rate": 0.3})
    plain, little, much = draws("Fading", 1), draws(faulty, 1), draws(faulty, 2)
    assert np.array_equal(plain[0][:, 1:], little[0][:, 1:])
    assert np.array_equal(little[4]["sent"] == 0, much[4]["sent"] == 0)
    assert limits.capacity(faulty) == pytest.approx(0.7 * limits.capacity("Fading"))


def test_a_table_and_its_inverse():
    lines, steps = (
        load_scenario("Fading", load=0.2).replace({"rate": TABLE | {"steps": s}}).model for s in (False, True)
    )
    received = [0, 0.25, 0.5, 1.25, 2, 9]
    assert lines.rate(received) == pytest.approx([0, 0.15, 0.3, 0.65, 1, 1])
    assert steps.rate(received) == pytest.approx([0, 0, 0.3, 0.3, 1, 1])
    assert lines.energy_for([0, 0.15, 0.65, 7], 0.5) == pytest.approx([0, 0.5, 2.5, 4])
    assert steps.energy_for([0, 0.15, 0.3, 0.65, 7]) == pytest.approx([0, 0.5, 0.5, 2, 2])


def test_float32_does_not_cost_a_level_a_step_or_an_update():
    radio = load_scenario("Radio").replace({"radio.levels": [0.1, 0.7], "data.mean": 0.1})
    assert radio.model.energy_drawn(np.float32(1.2), np.float32(0.7)) == pytest.approx(1.2)
    env = batch(age := load_scenario("Age").replace({"channel.error_rate": 0}))
    gains = env.reset(seed=0, options={"energy": 10})[0][:, 2]
    needed = age.model.emptying_energy(1, gains).astype(np.float32)
    assert np.array_equal(env.step(needed)[4]["sent"] > 0, needed <= 10)


def test_a_scaled_action_spends_nothing_in_vain():
    for scenario in ("Age", load_scenario("Throughput").replace({"rate": TABLE | {"steps": True}})):
        env = batch(load_scenario(scenario).replace({"channel.error_rate": 0}), "Scaled")
        env.reset(seed=0, options={"energy": 5})
        info = env.step(np.linspace(-1, 1, 2000))[4]
        assert np.array_equal(info["spent"] > 0, info["sent"] > 0)
        assert 0.1 < np.mean(info["sent"] > 0) < 0.9


@pytest.mark.parametrize(
    ("task", "changes", "message"),
    [
        ("Radio", {"radio.levels": [25, 30]}, r"radio\.levels: .*node\.battery"),
        ("Radio", {"node.peak_energy": 0.4}, r"radio\.levels"),
        ("Radio", {"radio.circuit_energy": 20}, r"radio\.circuit_energy"),
        ("Radio", {"radio.level": [1]}, "Did you mean 'levels'"),
        ("Radio", {"rate": {"function": "table", "points": [[1, 2], [2, 1]]}}, r"rate\.points: must rise"),
        ("Radio", {"rate": {"function": "table"}}, "rate: .*needs points"),
        ("Radio", {"rate.steps": True}, "rate: .*steps"),
        ("Fading", {"rate": TABLE | {"steps": True}, "node.battery": 0.2}, r"rate\.points"),
        ("Fading", {"objective.kind": "throughput"}, "data: the objective throughput has none"),
        ("Throughput", {"objective.kind": "queue"}, "data: is required"),
        ("Throughput", {"node.data_buffer": 3}, r"node\.data_buffer"),
        ("Throughput", {"objective.update_size": 3}, "objective: update_size"),
        ("Age", {"rate": TABLE, "objective.update_size": 2}, r"objective\.update_size"),
        ("Age", {"channel": {"distribution": "rayleigh", "gains": [2]}}, "channel: give gains or a distribution"),
        ("Age", {"channel.distribution": "nakagami"}, "channel: m belongs"),
        ("Age", {"channel.error_rate": 1}, r"channel\.error_rate"),
        ("fig2", {"radio.levels": [1.5]}, "radio: .*whole"),
    ],
)
def test_a_contradiction_names_its_field(task, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(task).replace(changes)


def test_a_base_gives_way_to_another_objective_and_channel():
    changes = {"objective": {"kind": "throughput"}, "channel": {"distribution": "rayleigh"}, "node": {"battery": 10}}
    changed = load_scenario(
        {"base": "Fading", "name": "Throughput", "harvest": {"distribution": "exponential"}} | changes
    )
    assert changed == load_scenario("Throughput")
    assert load_scenario("Radio").replace({"channel.gains": [1]}).channel.error_rate == 0.1
