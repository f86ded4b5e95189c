import csv
import io
import json
import shlex
import sys
from pathlib import Path

import pytest
import typer

from eh_agents import UnsuitedError, solve
from eh_agents.cli import _app, main
from eh_agents.cli._examples import EXAMPLES
from eh_agents.optimum.grids import Grid
from eh_gym import load_scenario

SHORT = ["--replications", 32, "--slots", 6000]


def test_list(cli):
    assert all(name in cli("list") for name in ("FadingBursty", "fig10", "mwf-csi", "pathwise"))
    assert "greedy" in cli("list", "--json")["policies"]


def test_help_loads_nothing_heavy(python):
    code = "import atexit, sys, eh_agents.cli; atexit.register(lambda: print(*sys.modules)); eh_agents.cli.main(['-h'])"
    assert not {"numpy", "numba", "torch", "gymnasium"} & set(python("-c", code).split())


def test_help_has_each_whole_summary_and_examples_that_parse(cli):
    overview = " ".join(cli("--help").split())
    for name, command in typer.main.get_command(_app).commands.items():
        summary = " ".join(command.help.partition("\n\n")[0].split())
        assert summary.replace("-", "") in overview.replace("- ", "").replace("-", "")
        for example in EXAMPLES[name]:
            assert f"\n    {example}\n" in cli(name, "--help")
            command.make_context(name, shlex.split(example)[2:])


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


@pytest.mark.slow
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
        (["evaluate", "--load", 0.3, "--load", 0.4], "given 2 times"),
        (["train", "--seed=1", "--seed=2"], "given 2 times"),
        (["train", "--set", "gamma=0.9", "--set", "gamma=1"], "given twice"),
        (["solve", "--load", 0.9], "warning: data.mean is 0.9"),
        (["solve", "--discount", 1], "discount"),
        (["train", "--seed", -1], "seed"),
        (["train", "--slots", 0], "slots"),
        (["train", "--set", "gamma"], "KEY=VALUE"),
        (["train", "--resume", "run", "--seed", 1], "fixes"),
        (["benchmark", "--policy", "pathwse"], "Did you mean 'pathwise'"),
        (["benchmark", "--policy", "to(eps=1)"], "epsilon"),
        (["benchmark", "--set", "sac.tau=0.1"], "does not apply to any learner"),
        (["evaluate", "--with", "node.batery=3"], "Did you mean 'battery'"),
        (["solve", "--with", "node.battery"], "KEY=VALUE"),
        (["train", "--with", "data.mean=0.3", "--load", 0.4], "given twice"),
        (["sweep", "Fading", "--vary", "node.batery=1,2"], "Did you mean 'battery'"),
        (["sweep", "Fading", "--vary", "node.battery=5,9", "--plot", "delay"], "unknown column"),
        (["sweep", "Fading", "--vary", "data.mean=0.3:0.7:0.1"], "list the values"),
        (["evaluate", "--policy", "greedy,to"], "repeat --policy"),
        (["simulate", "Fading", "--policy", "to", "--slots", 0, "--out", "a.csv"], "slots"),
        (["report", "nowhere"], "no jobs"),
        (["figures", "fig11"], "unknown figure"),
        (["export", "nowhere"], "not a run's folder"),
        (["export", "batch"], "only a trained run"),
        (["export", "run", "--max-bytes", "16kB"], "such as 16000"),
        (["size", "LoRa", "--policy", "batch", "--max-loss", "1%"], "0.01 for 1%"),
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
    assert "eh-gym[bound]" in cli("evaluate", "Solar", "--with=node.battery=none", "--policy", "to", "--slots", 100)


def test_version(cli):
    assert cli("--version").startswith("eh-gym 0.")


@pytest.mark.parametrize("code_page", ["gbk", "cp1251", "cp437"])
@pytest.mark.parametrize(
    ("arguments", "text"), [(["list"], "Shaviv and "), (["--help"], "tasks"), (["solve", "fig3"], "6 ")]
)
def test_commands_print_on_any_code_page(code_page, arguments, text, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), code_page, write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert text in printed.getvalue().decode(code_page)
    assert b"\\" not in printed.getvalue()


@pytest.mark.slow
def test_a_figure_with_nothing_measured_says_so(cli):
    cli("figures", "fig3", "--replications", 4, "--slots", 300, "--workers", 1)
    assert Path("figures/fig3.png").exists()
    assert "too short to tell" in Path("figures/fig3.csv").read_text()


@pytest.mark.parametrize(
    "code", ["def policy(seen):\n    return 1 / 0", "import os\n1 / 0", "def policy(scenario):\n    1 / 0"]
)
def test_a_users_own_frames_are_shown_and_ours_are_not(cli, code, tmp_path):
    Path(f"own_{tmp_path.name}.py").write_text(code)
    errors = cli("evaluate", "--policy", f"own_{tmp_path.name}:policy", fails=True)
    assert errors.count("File ") == 1
    assert f'own_{tmp_path.name}.py", line 2' in errors
    assert "1 / 0" in errors


def test_an_optimum_that_is_refused_costs_its_own_row_alone(cli, monkeypatch):
    Path("small.json").write_text(json.dumps(load_scenario("Fading").replace({"node.battery": 1}).to_dict()))
    make_grid, grids = Grid.of, []
    monkeypatch.setattr(Grid, "of", lambda *arguments: grids.append(arguments) or make_grid(*arguments))
    scores = cli("evaluate", "small.json", "--policy=greedy", "--policy=to", "--policy=optimal", *SHORT, "--json")
    assert [row["policy"] for row in scores["results"]] == ["greedy", "to"]
    assert "99.0% of the limit" in scores["refused"]["optimal"]
    assert len(grids) == 4  # the battery's capacity, and one attempt
    with pytest.raises(UnsuitedError):
        solve("small.json")
