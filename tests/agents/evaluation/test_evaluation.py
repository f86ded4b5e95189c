import math

import numpy as np
import pytest
from scipy.optimize import brentq

from eh_agents import carried_load, evaluate, make_policy
from eh_gym import InputError, limits, load_scenario


def scored(scenario, policy, **protocol):
    return evaluate(scenario, policy, optimum=False, **{"replications": 128, "slots": 16_000} | protocol).results[0]


def near(score, expected, error=0.0):
    """Within the two intervals."""
    return score.ci95[0] - error <= expected <= score.ci95[1] + error


def test_mm1():
    """Exponential data and service make the queue an M/M/1 sojourn time."""
    score = scored("fig3", "unbuffered")
    assert near(score, 1 / (1 / 6 - 1 / 10), 0.03)
    assert score.mean_delay == pytest.approx(15 / 6, rel=0.01)
    assert [score.throughput, score.energy_wasted, score.data_lost] == pytest.approx([6, 0.4, 0], rel=0.01)


def test_dm1():
    root = brentq(lambda x: math.exp(-9 / 6 * (1 - x)) - x, 0, 0.99)
    assert near(scored("fig3", "to(epsilon=0.1)"), 6 / (1 - root), 0.02)


@pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")
@pytest.mark.parametrize(
    ("name", "policy", "limit"),
    [
        ("fig6", "to", limits.constant_power),  # Theorem 1
        ("fig6", "greedy", limits.unbuffered),  # Theorem 2
        ("fig9", "greedy", limits.unbuffered),
        ("fig9", "wf", limits.water_filling),
        ("fig7", "wf", limits.best_state),
    ],
)
def test_stable_just_under_each_limit_and_unstable_just_over(name, policy, limit):
    protocol = {"replications": 32, "slots": 64_000, "warmup": 20_000}
    under, over = (scored(load_scenario(name, load=share * limit(name)), policy, **protocol) for share in (0.95, 1.02))
    assert (under.stable, over.stable, over.mean_queue, over.mean_delay) == (True, False, None, None)
    assert over.growth == pytest.approx(1.02 * limit(name) - over.throughput, rel=0.25)


@pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")
@pytest.mark.parametrize(("load", "slots"), [(6, 100), (9.9, 2000), (10, 8000)])
def test_a_run_too_short_to_tell_says_so(load, slots):
    score = scored(load_scenario("fig3", load=load), "unbuffered", slots=slots)
    assert (score.stable, score.mean_queue, score.growth) == (None, None, None)
    assert "too short" in score.note


def test_policies_share_draws_so_differences_are_sharp():
    result = evaluate("Shannon", {"a": "to", "b": "to", "c": "mto", "d": "optimal"}, replications=64, slots=6000)
    assert result.difference("a", "b") == (0, 0, 0)
    assert np.ptp(result.difference("a", "c")) < np.ptp(result["a"].ci95) / 2
    assert result["a"].gap == pytest.approx(result["a"].mean_queue / result["d"].mean_queue - 1)
    assert result["a"].gap_ci95[0] < 4.5878 / 3.276 - 1 < result["a"].gap_ci95[1]
    assert result["d"].gap == 0


def test_carried_load():
    assert carried_load("Shannon", "greedy", slots=4000).mean == pytest.approx(limits.unbuffered("Shannon"), rel=0.003)
    small, large = (carried_load(load_scenario("fig5").replace({"node.battery": size}), "to") for size in (15, 2000))
    assert small.high < large.low < large.high < math.log(10.9) + 1e-3
    assert large.mean == pytest.approx(math.log(10.9), rel=0.003)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda seen: seen[:, 0] * np.nan, "action is NaN"),
        (lambda seen: seen[0], "shape"),
        (lambda seen: 1 / 0, "Zero"),
    ],
)
def test_a_faulty_policy_is_named(policy, message):
    with pytest.raises(InputError, match=f"mine.*{message}"):
        evaluate("Fading", {"mine": policy})


# From an independent implementation: the mean queue and its 95% half-width, or None if unstable.
REFERENCE = {
    "Linear": {
        "unbuffered": (39.8806, 0.1587),
        "greedy": (8.2601, 0.0225),
        "to": (26.8559, 0.1193),
        "mto": (21.5817, 0.0655),
    },
    "Shannon": {
        "unbuffered": (10.45, 0.0546),
        "greedy": (8.5174, 0.0531),
        "to": (4.5878, 0.0131),
        "mto": (4.041, 0.0099),
    },
    "ShannonHeavy": {"unbuffered": None, "greedy": None, "to": (10.454, 0.055), "mto": (9.0138, 0.0452)},
    "Fading": {
        "unbuffered": (1.708, 0.003),
        "greedy": (1.2407, 0.003),
        "to": (1.2841, 0.0017),
        "mto": (1.2519, 0.0014),
        "wf": (1.4659, 0.0015),
        "mwf": (1.4065, 0.0014),
        "greedy-csi": (1.4027, 0.0029),
        "mto-csi": (1.203, 0.0014),
        "mwf-csi": (1.4047, 0.0014),
    },
    "FadingBursty": {
        "unbuffered": None,
        "greedy": None,
        "to": (4.6016, 0.0328),
        "mto": (3.4937, 0.0201),
        "wf": (3.1763, 0.0127),
        "mwf": (2.6799, 0.0091),
        "greedy-csi": None,
        "mto-csi": (3.4548, 0.0201),
        "mwf-csi": (2.6686, 0.0091),
    },
    "FadingLinear": {
        "unbuffered": None,
        "greedy": None,
        "to": None,
        "mto": None,
        "wf": (76.9742, 0.1182),
        "greedy-csi": None,
        "mto-csi": None,
    },
    "fig3": {"unbuffered": (14.9869, 0.0246), "greedy": (5.9997, 0.0023), "to": (8.9835, 0.0114)},
    "fig4": {"unbuffered": (8.6881, 0.0028), "greedy": (6.0003, 0.001), "to": (6.2463, 0.0011)},
    "fig5": {"unbuffered": (3.8162, 0.0078), "greedy": (2.4493, 0.0061), "to": (2.3506, 0.0032)},
    "fig6": {"unbuffered": (3.1242, 0.0027), "greedy": (2.2116, 0.0015), "to": (2.6873, 0.0016)},
    "fig7": {
        "unbuffered": (9.6726, 0.0046),
        "greedy": (7.8943, 0.0012),
        "to": (8.5384, 0.0038),
        "wf": (30.5983, 0.0253),
    },
    "fig8": {"unbuffered": (28.7493, 0.059), "greedy": (7.8941, 0.0038), "to": (15.405, 0.027), "wf": (31.213, 0.0315)},
    "fig9": {"unbuffered": (1.0358, 0.001), "greedy": (0.631, 0.0001), "to": (0.858, 0.0006), "wf": (1.0915, 0.0009)},
    "fig10": {
        "unbuffered": (2.4401, 0.009),
        "greedy": (0.9855, 0.0063),
        "to": (1.0026, 0.0019),
        "wf": (1.0501, 0.0015),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE)
def test_baselines_match_an_independent_implementation(name):
    for score in evaluate(name, list(REFERENCE[name]), optimum=False).results:
        expected = REFERENCE[name][score.policy]
        assert score.stable is bool(expected), score
        if expected:
            assert near(score, *expected), score
            assert np.ptp(score.ci95) / 2 < 0.02 * score.mean_queue


@pytest.mark.slow
def test_a_score_is_the_same_alone_beside_others_through_predict_and_in_another_process(full_node):
    class Plain:
        predict = make_policy("kansal", full_node).predict

    names, sizes = (
        ["kansal", "to", "mto", "wf", "mwf", "greedy"],
        {"replications": 4, "slots": 24_000, "optimum": False},
    )
    together = evaluate(full_node, names, **sizes)
    assert evaluate(full_node, names, workers=2, **sizes).results == together.results
    assert evaluate(full_node, {"kansal": Plain()}, **sizes)["kansal"] == together["kansal"]
