import math

import gymnasium as gym
import numpy as np
import pytest

from eh_gym import limits, load_scenario
from eh_gym.physics import compiled, exp, log


def make(scenario, env_id="eh_gym/SensorNode-v0"):
    return gym.make(env_id, scenario=scenario, max_episode_steps=-1)


def test_each_slot_follows_the_models_equations(full_node):
    env, random = make(full_node.replace({"node.loss_penalty": 7})), np.random.default_rng(0)
    (queue, energy, gain), outages, overflows = env.reset(seed=0)[0].tolist(), 0, 0
    for _ in range(3000):
        asked = random.choice([-1, 0, 0, 0.1, 1, 9])
        seen, reward, _, _, info = env.step([asked])
        spent = min(max(asked, 0), energy, 3)
        left = max(queue - 0.7 * math.log(1 + 2 * gain * spent), 0)
        stored = min(0.98 * (energy - spent) + 0.8 * info["harvested"], 6)
        if info["outage"]:
            assert stored < 0.4  # the largest sensing energy
            queue, energy, lost = left, stored, info["arrived"]
        else:
            queue, energy = min(left + info["arrived"], 4), stored - info["sensing"]
            lost = max(left + info["arrived"] - 4, 0)
        assert seen[:2] == pytest.approx([queue, energy], abs=1e-6)
        assert -reward == info["cost"] == pytest.approx(queue + 7 * lost)
        gain, outages, overflows = float(seen[2]), outages + info["outage"], overflows + (queue == 4)
    assert outages > 10
    assert overflows > 10


@pytest.mark.parametrize("name", ["Linear", "FadingBursty", "fig2", "fig5", "SolarNorth", None])
def test_bits_and_energy_are_conserved(name, full_node):
    env, random = make(name or full_node), np.random.default_rng(1)
    env.reset(seed=1)
    bits = joules = 0.0
    for _ in range(2000):
        seen, _, _, _, info = env.step(random.exponential(2, 1))
        bits += info["arrived"] - info["sent"] - info["lost"]
        joules += info["harvested"] - info["spent"] - info["sensing"] - info["spilled"]
        assert min(info.values()) >= 0
        assert seen[:2] == pytest.approx([bits, joules], rel=1e-6, abs=1e-6)


def test_a_quantised_slot_sends_the_rounded_up_rate():
    env = make("fig2")
    for spent in range(20):
        env.reset(seed=0, options={"queue": 30, "energy": 30})
        assert env.step([spent + 0.3])[4]["sent"] == spent.bit_length()  # ceil(log2(1 + T))


def test_the_scaled_action_runs_from_nothing_through_the_budget_to_the_battery():
    env = make("Shannon", "eh_gym/SensorNodeScaled-v0")
    for action, queue, spent in [(-1, 50, 0), (0, 50, 10), (1, 50, 100), (1, 2, math.e**2 - 1), (7, 0, 0)]:
        env.reset(seed=0, options={"queue": queue, "energy": 100})
        assert env.step([action])[4]["spent"] == pytest.approx(spent)


def test_a_hidden_channel_shows_in_no_observation_or_cap():
    hidden = load_scenario("Fading").replace({"channel.hidden": True})
    for env_id in ("eh_gym/SensorNode-v0", "eh_gym/SensorNodeScaled-v0"):
        env = gym.make_vec(env_id, 100, scenario=hidden)
        first, _ = env.reset(seed=0, options={"queue": 0.3, "energy": 20})
        after, _, _, _, info = env.step(np.ones((100, 1)))
        assert len(np.unique(first, axis=0)) == len(set(after[:, 2])) == len(set(info["spent"])) == 1


@compiled
def _elementary(values, out):
    for i in range(len(values)):
        out[0, i], out[1, i] = exp(values[i]), log(math.exp(values[i]))


def test_compiled_log_and_exp_agree_with_the_c_library():
    values = np.concatenate([np.linspace(-700, 700, 20001), np.linspace(-1, 1, 20001)])
    out = np.empty((2, len(values)))
    _elementary(values, out)
    np.testing.assert_allclose(out, [np.exp(values), [math.log(math.exp(x)) for x in values]], rtol=1e-15)


@pytest.mark.parametrize(
    ("limit", "name", "printed"),
    [
        (limits.unbuffered, "fig2", 0.92),
        (limits.constant_power, "fig2", 1),
        (limits.capacity, "fig2", 1),
        (limits.unbuffered, "fig3", 10),
        (limits.unbuffered, "fig5", 2.01),
        (limits.unbuffered, "fig6", 2.32),
        (limits.constant_power, "fig5", 2.40),
        (limits.best_state, "fig7", 22.0),
        (limits.unbuffered, "fig9", 0.62),
        (limits.constant_power, "fig9", 0.64),
        (limits.unbuffered, "fig10", 0.51),
    ],
)
def test_the_papers_constants(limit, name, printed):
    assert round(limit(name), 2) == printed


def test_limits_in_closed_form():
    from scipy.special import exp1

    assert limits.unbuffered("fig5") == pytest.approx(math.exp(0.1) * exp1(0.1), rel=1e-5)
    level = (1 + 0.3 / 0.5 + 0.4 + 0.2 / 2.2) / 0.9  # the worst gain stays dry
    carried = 0.3 * math.log(0.5 * level) + 0.4 * math.log(level) + 0.2 * math.log(2.2 * level)
    assert limits.water_filling("fig9") == limits.capacity("fig9") == pytest.approx(carried)
    assert int(100 * carried) == 70  # as the paper prints it
    assert limits.capacity(load_scenario("fig7").replace({"node.peak_energy": 2})) == pytest.approx(10 * (0.88 + 0.6))
    peaked = load_scenario("fig3").replace({"node.peak_energy": 0.2})
    assert [limits.unbuffered(peaked), limits.constant_power(peaked)] == pytest.approx(
        [-10 * math.expm1(-0.2), 2], 1e-4
    )
    assert limits.capacity(load_scenario("fig7").replace({"channel.hidden": True})) == pytest.approx(10)
