"""Verdicts on runs that are short beside the scenario's own time scales."""

import pytest

from eh_agents import evaluate

LINK = {"harvest": {"distribution": "constant", "mean": 1}, "rate": {"function": "linear"}, "radio": {"levels": [1]}}
SLOW = [[0.99999, 0.00001], [0.00001, 0.99999]]


def packets(chance, size=1):
    return {"distribution": "discrete", "values": [0, size], "probabilities": [1 - chance, chance]}


def score_of(tables, policy, replications=128, slots=800):
    scenario = LINK | {"data": packets(0.25), "node": {"battery": 2}} | tables
    return evaluate(scenario, policy, replications=replications, slots=slots, optimum=False).results[0]


@pytest.mark.parametrize(
    "tables",
    [
        {"channel": {"gains": [0, 1], "transitions": SLOW}},
        {"harvest": {"distribution": "markov", "means": [0, 1], "transitions": SLOW}},
        {"data": {"distribution": "markov", "means": [0, 1.5], "transitions": SLOW}},
        {"harvest": packets(1e-4, 5000), "node": {"battery": 20_000}},
        {"harvest": {"values": ([0] * 10_000 + [1] * 10_000) * 4}},
    ],
    ids=["channel", "harvest", "data", "rare energy", "seasons"],
)
def test_a_queue_that_grows_during_one_long_spell_is_not_called_unstable(tables):
    """In each of these the link serves about 0.5 packets a slot or more, which is above the load."""
    score = score_of(tables, "greedy-csi")
    assert score.stable is None
    assert "slots to show its long run" in score.note


@pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")
def test_an_overloaded_node_is_never_called_stable():
    slow_fades = {"data": packets(0.7), "channel": {"gains": [0, 1], "transitions": SLOW}}
    assert score_of(slow_fades, "greedy-csi").stable is False
    assert score_of({"data": packets(1e-8, 2e8)}, "greedy-csi").stable is None  # No burst arrives in this run.


@pytest.mark.parametrize(("chance", "stable"), [(0.1, True), (0.3, None)])
def test_aloha_is_stable_only_if_it_carries_the_load_when_every_node_has_a_backlog(chance, stable):
    nodes, load = 12, 0.012
    assert (chance * (1 - chance) ** (nodes - 1) > load) == bool(stable)
    network = {"data": packets(load), "network": {"nodes": nodes, "access": "collision"}}
    score = score_of(network, f"aloha(chance={chance})", replications=16, slots=3000)
    assert score.stable is stable
    assert {node.stable for node in score.nodes} == {stable}
    assert ("backlog" in score.note) == (stable is None)
