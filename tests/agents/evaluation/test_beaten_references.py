"""The warning that a policy has done better than its optimum or bound allows."""

import warnings
from dataclasses import replace

import pytest

from eh_agents import benchmark, evaluate, solve
from eh_agents.evaluation import _reference
from eh_agents.rollouts import Protocol
from eh_gym import load_scenario

SHORT = {"replications": 32, "slots": 4000}
PACKETS = {
    "data": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.7, 0.3]},
    "harvest": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.65, 0.35]},
    "rate": {"function": "linear"},
    "radio": {"levels": [1]},
    "node": {"battery": 2},
}
UPDATES = {
    "harvest": {"values": [2, 0] * 4},
    "rate": {"function": "linear"},
    "radio": {"levels": [1]},
    "node": {"battery": 2},
    "objective": {"kind": "age"},
}


@pytest.fixture
def faulty_solver(monkeypatch):
    """Make every optimum and bound too high by 30% of its size."""

    def too_high(scenario):
        solution = solve(scenario)
        return replace(solution, cost=solution.cost + 0.3 * abs(solution.cost))

    monkeypatch.setattr(_reference, "solve", too_high)


@pytest.mark.parametrize(
    ("scenario", "kind"),
    [
        (PACKETS | {"data": PACKETS["data"] | {"probabilities": [0.9, 0.1]}}, "optimum"),
        (UPDATES, "bound"),
        (UPDATES | {"objective": {"kind": "throughput"}}, "bound"),
    ],
)
def test_a_wrong_optimum_or_bound_is_noticed(scenario, kind, faulty_solver):
    with pytest.warns(UserWarning, match=f"greedy-csi beats the {kind}"):
        evaluate(scenario, "greedy-csi", **SHORT)


def test_a_benchmark_notices_it_too(faulty_solver, in_this_process):
    with pytest.warns(UserWarning, match="greedy-csi beats the bound"):
        benchmark(load_scenario(UPDATES), "greedy-csi", out="benchmark", **SHORT)


@pytest.mark.parametrize("scenario", [PACKETS, UPDATES], ids=["packets", "updates"])
def test_a_policy_that_only_reaches_the_optimum_gets_no_warning(scenario):
    with warnings.catch_warnings(action="error"):
        evaluate(scenario, "greedy-csi", **SHORT)


def test_a_cheap_start_gets_no_warning():
    """The queue of this heavily loaded node takes hundreds of slots to reach its long-run mean."""
    protocol = Protocol(seed=0, replications=64, slots=500, warmup=0)
    scenario = load_scenario(PACKETS)
    optimum = _reference.find_reference(scenario, protocol)[0]
    score = replace(evaluate(scenario, "optimal", **SHORT).results[0], replication_costs=(0.8 * optimum.cost,) * 64)
    with warnings.catch_warnings(action="error"):
        _reference.warn_if_beaten(optimum, score, scenario, protocol)
    with pytest.warns(UserWarning, match="beats the optimum"):
        _reference.warn_if_beaten(optimum, score, scenario, replace(protocol, slots=5000, warmup=2000))


def test_runs_that_miss_the_dark_part_of_a_trace_are_not_said_to_beat_the_bound():
    """The test period ends with 400 dark slots, which two runs of 500 slots are likely to miss."""
    scenario = UPDATES | {"harvest": {"values": ([1] * 11_600 + [0] * 400) * 4}}
    with pytest.warns(UserWarning, match="may miss the hardest spells") as caught:
        result = evaluate(scenario, "greedy-csi", replications=2, slots=500, warmup=500)
    assert len(caught) == 1
    assert result.results[0].mean_cost == 1 < result.optimum.cost
