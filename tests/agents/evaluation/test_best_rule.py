"""`train` compares its result with the best rule."""

import json
from pathlib import Path

import numpy as np
import pytest

from eh_agents import evaluate, train
from eh_agents.evaluation import _best_rule, compare_with_rules
from eh_agents.policies import tuned_baselines
from eh_gym import load_scenario

SHORT = {"replications": 16, "slots": 4000}


def wait_for_twenty(observations):
    """On the LoRa node, the queue then ends the slots at 17, 18, 19 and 20 in turn."""
    return np.where(observations[:, 0] >= 20, 0.06, 0.0)


def learn_to_wait(scenario, *, seed, steps, report):
    return wait_for_twenty


@pytest.mark.parametrize(
    ("task", "rules"),
    [
        ("Fading", ["mto", "mwf", "lyapunov", "kansal", "affine"]),
        ("LoRa", ["mto", "lyapunov", "kansal", "affine", "batch"]),
        ("Age", ["threshold"]),
        ("Cell", ["tdma", "max-weight"]),
        ("Aloha", ["tdma", "aloha"]),
    ],
)
def test_the_tuned_rules_are_those_that_suit(task, rules):
    assert tuned_baselines(load_scenario(task)) == [f"{rule}-tuned" for rule in rules]


@pytest.mark.tunes_rules
@pytest.mark.slow
def test_the_command_names_a_tuned_rule_that_beats_the_learner(cli):
    sizes = ["--replications", 16, "--slots", 4000]
    printed = cli("train", "Age", "--agent", "model-based", "--out", "good", *sizes)
    assert "The best rule is threshold-tuned, whose age is" in printed
    assert "That rule is better" not in printed

    result = cli("train", "Age", "--steps", 40_000, "--out", "poor", "--json", *sizes)
    best = result["best_rule"]
    (alone,) = cli("evaluate", "Age", "--policy", "threshold-tuned", "--json", *sizes)["results"]
    assert (best["policy"], best["mean_cost"], best["is_better"]) == ("threshold-tuned", alone["mean_cost"], True)
    assert best["learner_excess"] == pytest.approx(result["results"][0]["mean_cost"] - alone["mean_cost"])
    assert json.loads(Path("poor/scores.json").read_text())["best_rule"] == best


def test_a_learner_that_is_called_optimal_is_not_taken_for_the_optimum(monkeypatch):
    monkeypatch.setattr(_best_rule, "tuned_baselines", lambda scenario: ["greedy"])  # This one needs no tuning.
    for learner, gap in (("mine", pytest.approx(0, abs=1e-4)), ("optimal", None)):  # On this task Greedy is optimal.
        evaluation = evaluate("Linear", {"optimal": "optimal"} | {learner: "to"}, **SHORT)
        assert compare_with_rules(evaluation, learner, progress=False).rule.gap == gap


def test_the_comparison_can_be_skipped(cli):
    arguments = ["--agent", "model-based", "--replications", 16, "--slots", 4000, "--no-compare-rules", "--json"]
    assert cli("train", "Linear", *arguments)["best_rule"] is None


def test_an_interrupted_comparison_leaves_the_scores(cli, monkeypatch):
    def interrupt(scenario):
        raise KeyboardInterrupt

    monkeypatch.setattr(_best_rule, "tuned_baselines", interrupt)
    arguments = ["--agent", "model-based", "--replications", 16, "--slots", 4000, "--out", "run"]
    assert "The finished run is saved in run" in cli("train", "Linear", *arguments, fails=True)
    assert json.loads(Path("run/scores.json").read_text())["results"][0]["policy"] == "model-based"


def test_the_function_warns_if_a_rule_is_better():
    """With a harvest that never runs short, Greedy sends each reading at once, and so costs 1."""
    scenario = load_scenario("LoRa").replace({"harvest": {"distribution": "constant", "mean": 1}})
    with pytest.warns(UserWarning, match=r"whose cost is 1\.000.*\nThat rule is better than learn_to_wait, by 17\.50"):
        train(scenario, learn_to_wait, replications=2, slots=1600)


@pytest.mark.parametrize(
    ("learner", "is_better", "verdict"),
    [
        ("optimal", False, "mine is better than that rule, by"),
        ("mto", False, "mine and that rule do not differ by more than chance."),
        ("to", True, "That rule is better than mine, by"),
        ("constant(c=0.1)", True, "That rule is better than mine, whose queue is unstable."),
    ],
)
def test_each_verdict(learner, is_better, verdict):
    evaluation = evaluate("Shannon", {"mine": learner, "greedy": "greedy", "mto": "mto"}, optimum=False, **SHORT)
    comparison = compare_with_rules(evaluation, "mine", progress=False)
    assert (comparison.rule.policy, comparison.rule_is_better) == ("mto", is_better)
    assert verdict in comparison.in_words()
