"""The short table that `evaluate` and `train` print, and what `--details` and `--json` add to it."""

import re

import pytest

from eh_agents import evaluate, make_policy
from eh_agents.evaluation import _best_rule, progress_bar

SHORT = ["--replications", 16, "--slots", 4000]


def table_of(printed):
    """Return the head and the rows of the only table."""
    (table,) = [block for block in printed.split("\n\n") if "\n---" in block]
    head, _, *rows = (re.split(r"  +", line) for line in table.splitlines())
    return head, rows


def assert_fits_a_screen(printed):
    lines = printed.splitlines()
    assert len(lines) <= 20
    assert max(map(len, lines)) <= 100


def test_evaluate_prints_one_table_with_the_best_first(cli):
    printed = cli("evaluate", "Fading", *SHORT)
    assert_fits_a_screen(printed)
    head, rows = table_of(printed)
    assert head == ["policy", "mean queue", "gap to the optimum"]
    results = sorted(cli("evaluate", "Fading", *SHORT, "--json")["results"], key=lambda score: score["mean_cost"])
    assert [row[0] for row in rows] == [score["policy"] for score in results]
    for row, score in zip(rows, results, strict=True):
        assert float(row[1].split()[0]) == pytest.approx(score["mean_cost"], rel=1e-3)


def test_details_has_the_rest(cli):
    printed = cli("evaluate", "Fading", "--policy=to", "--policy=greedy", "--details", *SHORT)
    assert all(title in printed for title in ("wasted", "delay, 99%", "cost above to, paired"))


def test_a_reward_is_ranked_from_the_highest(cli):
    printed = cli("evaluate", "Throughput", "--policy=greedy", "--policy=wf", "--no-optimum", *SHORT)
    head, rows = table_of(printed)
    assert (head, [row[0] for row in rows]) == (["policy", "mean throughput"], ["wf", "greedy"])
    assert "Higher is better" in printed


def test_a_far_worse_baseline_is_only_named_unless_it_is_asked_for(cli):
    printed = cli("evaluate", "Age", "--no-optimum", *SHORT)
    assert "to" not in [row[0] for row in table_of(printed)[1]]
    assert "left out, since they cost over 10 times the best: 'to'." in printed
    printed = cli("evaluate", "Age", "--no-optimum", "--policy=to", "--policy=threshold", *SHORT)
    assert [row[0] for row in table_of(printed)[1]] == ["threshold", "to"]


def test_train_prints_the_agent_beside_the_optimum_and_a_few_rules(cli):
    printed = cli("train", "Fading", "--agent=model-based", "--steps=20000", *SHORT)
    assert_fits_a_screen(printed)
    assert {row[0] for row in table_of(printed)[1]} == {"optimal", "model-based", "mto-csi", "greedy", "to"}


@pytest.mark.slow
def test_without_an_optimal_policy_the_tuned_rules_are_shown_with_their_constants(cli, monkeypatch):
    monkeypatch.setattr(_best_rule, "tuned_baselines", lambda scenario: ["batch-tuned"])
    sizes = {"replications": 2, "slots": 4000}
    arguments = ["evaluate", "LoRa", *(f"--{name}={size}" for name, size in sizes.items())]
    result = cli(*arguments, "--json")
    (tuned,) = result["tuned_results"]
    assert tuned["above_bound"] == pytest.approx(tuned["mean_cost"] / result["optimum"]["cost"] - 1)
    assert all(score["constants"] is None for score in result["results"])
    by_hand = make_policy("batch", "LoRa", **tuned["constants"])
    assert evaluate("LoRa", by_hand, optimum=False, **sizes).results[0].mean_cost == tuned["mean_cost"]
    assert f"batch-tuned is batch(threshold={tuned['constants']['threshold']:.4g}, reserve=" in cli(*arguments)


def test_a_log_never_shows_a_bare_percentage_or_100_before_the_end(capsys):
    with progress_bar(1000, shown=True) as bar:
        bar.advance()
        bar.update(999, "999 of 1000 done")
    assert capsys.readouterr().err == " 99% 999 of 1000 done\n"
