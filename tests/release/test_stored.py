"""Files that released versions wrote. They are never regenerated, and must always open."""

import json
from pathlib import Path

import numpy as np
import pytest

from eh_agents import make_policy
from eh_gym import load_scenario

RUNS = ["run", "ppo-run", "sac-run", "trace-run", "dqn-run"]


def read(path):
    return json.loads(Path(path).read_text())


def test_scenarios(stored):
    assert load_scenario(stored("run") / "scenario.json") == load_scenario("Fading")
    assert load_scenario(stored("scenario") / "node.toml") == load_scenario(stored("trace-run") / "scenario.json")


@pytest.mark.parametrize("name", [*RUNS, "table-run"])
def test_a_run_scores_as_it_did(name, stored, cli):
    then, now = read(stored(name) / "scores.json"), cli("evaluate", name, "--json")
    for old, new in zip(then["results"], now["results"], strict=True):
        assert old.keys() <= new.keys()
        assert (new["policy"], new["stable"]) == (old["policy"], old["stable"])
        for key in ("mean_queue", "mean_cost", "throughput"):
            assert new[key] == (old[key] and pytest.approx(old[key], rel=1e-3))
    least = then["optimum"]["cost"] - then["optimum"]["error"]  # a bound may only have become tighter
    assert now["optimum"]["cost"] == pytest.approx(then["optimum"]["cost"], rel=1e-3) or (
        then["optimum"]["kind"] == "bound" and least <= now["optimum"]["cost"] <= now["results"][0]["mean_cost"]
    )
    assert Path(cli("export", name, "--json")["header"]).exists()


@pytest.mark.parametrize("name", RUNS)
def test_a_run_goes_on_from_its_checkpoint(name, stored, cli):
    steps, before = read(stored(name) / "run.json")["steps_done"], read(f"{name}/scores.json")["results"][0]
    curve = Path(name, "curve.csv").read_text().splitlines()
    after = cli("train", "--resume", name, "--steps", steps + 1, "--replications", 16, "--slots", 2016, "--json")
    assert read(f"{name}/run.json")["steps_done"] > steps
    assert after["results"][0]["throughput"] == pytest.approx(before["throughput"], rel=0.05)
    assert Path(name, "curve.csv").read_text().splitlines()[: len(curve)] == curve
    assert name != "run" or after["results"][0]["gap"] < 0.02


@pytest.mark.parametrize("name", ["ppo-run", "sac-run"])
def test_sb3_loads_its_model(name, stored):
    import stable_baselines3

    from eh_agents import ScaledPolicy

    model = getattr(stable_baselines3, name[:3].upper()).load(stored(name) / "model.zip")
    observations = np.random.default_rng(0).uniform([0, 0, 1], [60, 20, 1], (20, 3))
    theirs = ScaledPolicy(model, "Linear").predict(observations)[0]
    assert theirs == pytest.approx(make_policy(name, "Linear").predict(observations)[0], rel=1e-4)


def test_a_benchmarks_policies_score_as_they_did(stored, cli):
    results = read(stored("benchmark") / "results.json")
    protocol = [f"--{key}={value}" for key, value in results["tasks"][0]["protocol"].items()]
    for row in (row for row in results["runs"] if row["seed"] is not None):
        folder = f"benchmark/runs/Linear--pathwise--{row['seed']}"
        again = cli("evaluate", "Linear", "--policy", folder, *protocol, "--json")["results"][0]
        assert again["mean_cost"] == pytest.approx(row["mean_cost"], rel=1e-4)


def test_a_benchmarks_report_is_rebuilt_from_its_jobs(stored, cli):
    then = read(stored("benchmark") / "results.json")
    Path("benchmark/report.html").unlink()
    now = cli("report", "benchmark", "--json")
    for table in ("tasks", "summary", "comparisons", "runs"):
        assert [{key: new[key] for key in old} for old, new in zip(then[table], now[table], strict=True)] == then[table]
    assert Path("benchmark/report.html").read_text().count("data:image/png") == 3


def test_an_export_is_made_again_and_its_arrays_act_as_the_run(stored, cli, docs):
    old, new = stored("export") / "eh_policy.npz", cli("export", stored("trace-run"), "--json")["arrays"]
    example = {}
    exec(next(block for block in docs("pipelines.md") if "def energy_from" in block), example)
    observations = np.random.default_rng(0).uniform([0, 0, 1, 0], [9, 50, 1, 1], (20, 4))
    with np.load(old) as then, np.load(new) as now:
        np.testing.assert_equal({key: now[key] for key in then}, dict(then))
        exported = [example["energy_from"](then, *row) for row in observations]
    policy = make_policy("trace-run", "trace-run/scenario.json")
    assert exported == pytest.approx(policy.predict(observations)[0][:, 0], rel=1e-4)


def test_a_dataset_replays_in_its_environment(stored, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(stored("minari")))
    dataset = minari.load_dataset("eh_gym/fading-mwf-v0")
    env = dataset.recover_environment()
    env.reset(seed=3)
    assert [env.step(action)[1] for action in dataset[0].actions] == pytest.approx(dataset[0].rewards, rel=1e-12)


def test_a_run_from_a_later_version_is_refused(stored, cli):
    (stored("run") / "run.json").write_text('{"format_version": 99}')
    assert "Upgrade" in cli("evaluate", "run", fails=True)
