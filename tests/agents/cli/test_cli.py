import csv
import sys
from pathlib import Path

import pytest

SHORT = ["--replications", 32, "--slots", 6000]


def test_list(cli):
    assert all(name in cli("list") for name in ("FadingBursty", "fig10", "mwf-csi", "pathwise"))
    assert "greedy" in cli("list", "--json")["policies"]


def test_help_loads_nothing_heavy(python):
    code = "import atexit, sys, eh_agents.cli; atexit.register(lambda: print(*sys.modules)); eh_agents.cli.main(['-h'])"
    assert not {"numpy", "numba", "torch", "gymnasium"} & set(python("-c", code).split())


def test_evaluate(cli):
    arguments = ["evaluate", "ShannonHeavy", "--policy", "greedy", "--policy", "to", *SHORT, "--slots", 20_000]
    greedy, to = cli(*arguments, "--json")["results"]
    assert [greedy[key] for key in ("stable", "mean_queue", "ci95", "mean_delay", "gap")] == [False, *[None] * 4]
    assert greedy["growth"] == pytest.approx(2.1 - 2.0146, rel=0.15)
    assert to["gap"] == pytest.approx(10.454 / 6.82 - 1, rel=0.1)
    assert "unstable, +0.0" in cli(*arguments)


def test_solve(cli):
    solved = cli("solve", "fig2", "--load", 0.9, "--json")
    assert solved["mean_queue"] == pytest.approx(1.018734, abs=1e-6)
    assert Path(solved["picture"]).read_bytes().startswith(b"\x89PNG")
    assert "a lower bound on the mean queue: 6 " in cli("solve", "fig3")


def test_figures(cli):
    index = cli("figures", "fig3", "--slots", 4000, "--workers", 1, "--json")
    assert list(index["limits"]["fig3"].values()) == [10]
    with Path("figures/fig3.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "unbuffered" and float(row["load"]) <= 7]
    assert [float(row["mean_queue"]) for row in rows] == pytest.approx(
        [1 / (1 / x - 0.1) for x in range(1, 8)], rel=0.05
    )
    assert Path("figures/fig3.pdf").exists()
    assert "--overwrite" in cli("figures", "fig3", fails=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "Fadng"], "Did you mean 'Fading'"),
        (["evaluate", "Linear", "--policy", "mwf"], "rate.function"),
        (["evaluate", "--load", "nan"], "data.mean"),
        (["evaluate", "--policy", "to", "--replications", 1], "replications"),
        (["evaluate", "."], "not a run's folder"),
        (["solve", "--load", 0.9], "warning: data.mean is 0.9"),
        (["solve", "--discount", 1], "discount"),
        (["train", "--seed", -1], "seed"),
        (["train", "--slots", 0], "slots"),
        (["train", "--set", "gamma"], "KEY=VALUE"),
        (["train", "--resume", "run", "--seed", 1], "fixes"),
        (["benchmark", "--policy", "pathwse"], "Did you mean 'pathwise'"),
        (["benchmark", "--policy", "to(eps=1)"], "epsilon"),
        (["benchmark", "--set", "sac.tau=0.1"], "no learner"),
        (["figures", "fig11"], "unknown figure"),
        (["export", "nowhere"], "not a run's folder"),
        (["trace", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(cli, arguments, message):
    assert message in cli(*arguments, fails=True)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("distributed", ["benchmark", "--scheduler", "tcp://127.0.0.1:1"], "cluster"),
        ("torch.utils.tensorboard", ["train", "--tensorboard"], "tensorboard"),
    ],
)
def test_a_missing_extra_is_named(cli, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"eh-gym[{extra}]" in cli(*arguments, fails=True)


def test_scores_stand_without_the_bounds_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    assert "eh-gym[bound]" in cli("evaluate", "Solar", "--policy", "to", "--slots", 100)
