"""Files that released versions wrote. They are never regenerated, and must always open."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import eh_agents
from eh_agents import make_policy
from eh_gym import load_scenario

every_release = pytest.mark.parametrize("release", ["1", "0.2.0"])
RUNS = [
    *("1/run", "1/ppo-run", "1/sac-run", "1/trace-run", "2/dqn-run"),
    *(
        pytest.param(f"0.2.0/{name}-run", marks=pytest.mark.slow)
        for name in ("ppo", "sac", "trace", "age", "bids", "aloha")
    ),
]


def read(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize(("run", "task"), [("1/run", "Fading"), ("0.2.0/age-run", "Age"), ("0.2.0/aloha-run", "Aloha")])
def test_a_runs_scenario_is_still_its_task(run, task, stored):
    assert load_scenario(stored(run) / "scenario.json") == load_scenario(task)


@pytest.mark.parametrize(
    ("release", "file", "run"),
    [("1", "node.toml", "trace-run"), ("0.2.0", "node.toml", "trace-run"), ("0.2.0", "network.toml", "bids-run")],
)
def test_a_scenario_file_means_what_it_did(release, file, run, stored):
    then = load_scenario(stored(f"{release}/{run}") / "scenario.json")
    assert load_scenario(stored(f"{release}/scenario") / file) == then


@pytest.mark.parametrize("run", [*RUNS, "3/table-run", "0.2.0/planned-run"])
def test_a_run_scores_as_it_did(run, stored, cli):
    name = stored(run)
    then, now = read(name / "scores.json"), cli("evaluate", name, "--json")
    for old, new in zip(then["results"], now["results"], strict=True):
        assert old.keys() <= new.keys()
        assert (new["policy"], new["stable"]) == (old["policy"], old["stable"])
        for key in ("mean_queue", "mean_cost", "throughput"):
            assert new[key] == (old[key] and pytest.approx(old[key], rel=1e-3))
    least = then["optimum"]["cost"] - then["optimum"]["error"]  # a bound may only have become tighter
    assert now["optimum"]["cost"] == pytest.approx(then["optimum"]["cost"], rel=1e-3) or (
        then["optimum"]["kind"] == "bound" and least <= now["optimum"]["cost"] <= now["results"][0]["mean_cost"]
    )
    node = ["--node", 0] if name.name == "bids-run" else []  # its nodes differ
    assert Path(cli("export", name, *node, "--json")["header"]).exists()


def test_a_run_of_format_4_keeps_its_bids_unclipped(stored, cli):
    """Its scaled bid is 2, and a tenth of the scaled queue and gain. Clipping would make all bids tie."""
    run = stored("4/unclipped-run")
    with np.load(run / "policy.npz") as arrays:
        assert arrays["format_version"] == 4
    empty_at_the_mean_gain = [0, 5, 1, 0, 0]
    assert make_policy(run, "Cell").predict([empty_at_the_mean_gain])[0][0, 1] == pytest.approx(2 - 0.1 + 1)
    then = read(run / "scores.json")["results"][0]
    now = cli("evaluate", "Cell", "--policy", run, "--replications=8", "--slots=2000", "--no-optimum", "--json")
    assert now["results"][0]["mean_cost"] == pytest.approx(then["mean_cost"], rel=1e-3)


@pytest.mark.parametrize("run", RUNS)
def test_a_run_goes_on_from_its_checkpoint(run, stored, cli):
    name = stored(run)
    steps, before = read(name / "run.json")["steps_done"], read(f"{name}/scores.json")["results"][0]
    curve = Path(name, "curve.csv").read_text().splitlines()
    after = cli("train", "--resume", name, "--steps", steps + 1, "--replications", 16, "--slots", 2016, "--json")
    assert read(f"{name}/run.json")["steps_done"] > steps
    assert after["results"][0]["throughput"] == pytest.approx(before["throughput"], rel=0.05)
    assert Path(name, "curve.csv").read_text().splitlines()[: len(curve)] == curve
    assert run != "1/run" or after["results"][0]["gap"] < 0.02


@every_release
@pytest.mark.parametrize("name", ["ppo-run", "sac-run"])
def test_sb3_loads_its_model(name, release, stored):
    import stable_baselines3

    from eh_agents import ScaledPolicy

    model = getattr(stable_baselines3, name[:3].upper()).load(stored(f"{release}/{name}") / "model.zip")
    observations = np.random.default_rng(0).uniform([0, 0, 1], [60, 20, 1], (20, 3))
    theirs = ScaledPolicy(model, "Linear").predict(observations)[0]
    assert theirs == pytest.approx(make_policy(name, "Linear").predict(observations)[0], rel=1e-4)


@every_release
def test_a_benchmarks_policies_score_as_they_did(release, stored, cli):
    results = read(stored(f"{release}/benchmark") / "results.json")
    protocol = [f"--{key}={value}" for key, value in results["tasks"][0]["protocol"].items()]
    for row in (row for row in results["runs"] if row["seed"] is not None):
        folder = f"benchmark/runs/Linear--pathwise--{row['seed']}"
        again = cli("evaluate", "Linear", "--policy", folder, *protocol, "--json")["results"][0]
        assert again["mean_cost"] == pytest.approx(row["mean_cost"], rel=1e-4)


@pytest.mark.slow
def test_a_benchmarks_report_is_rebuilt_from_its_jobs(stored, cli):
    then = read(stored("1/benchmark") / "results.json")
    Path("benchmark/report.html").unlink()
    now = cli("report", "benchmark", "--json")
    for table in ("tasks", "summary", "comparisons", "runs"):
        assert [{key: new[key] for key in old} for old, new in zip(then[table], now[table], strict=True)] == then[table]
    assert Path("benchmark/report.html").read_text().count("data:image/png") == 3


@pytest.mark.parametrize("name", ["benchmark", "folds", "network", "sweep"])
@pytest.mark.slow
def test_each_kind_of_experiment_is_reported_again(name, stored, cli):
    then = read(stored(f"0.2.0/{name}") / "results.json")
    now = cli("report", name, "--json")
    for table in ["points"] if name == "sweep" else ["tasks", "summary", "comparisons", "runs"]:
        assert [{key: new[key] for key in old} for old, new in zip(then[table], now[table], strict=True)] == then[table]


@pytest.mark.parametrize(
    ("export", "run", "flags"), [("node-export", "bids-run", ["--node", 2]), ("table-export", "planned-run", [])]
)
def test_exports_of_a_networks_node_and_of_a_table_keep_their_arrays(export, run, flags, stored, cli):
    old = stored(f"0.2.0/{export}") / "eh_policy.npz"
    new = cli("export", stored(f"0.2.0/{run}"), *flags, "--json")["arrays"]
    with np.load(old) as then, np.load(new) as now:
        np.testing.assert_equal({key: now[key] for key in then}, dict(then))


@every_release
def test_an_export_is_made_again_and_its_arrays_act_as_the_run(release, stored, cli, docs):
    old = stored(f"{release}/export") / "eh_policy.npz"
    new = cli("export", stored(f"{release}/trace-run"), "--json")["arrays"]
    example = {}
    exec(next(block for block in docs("guides/export.md") if "def energy_from" in block), example)
    observations = np.random.default_rng(0).uniform([0, 0, 1, 0], [9, 50, 1, 1], (20, 4))
    with np.load(old) as then, np.load(new) as now:
        np.testing.assert_equal({key: now[key] for key in then}, dict(then))
        exported = [example["energy_from"](then, *row) for row in observations]
    policy = make_policy("trace-run", "trace-run/scenario.json")
    assert exported == pytest.approx(policy.predict(observations)[0][:, 0], rel=1e-4)


@every_release
def test_a_dataset_replays_in_its_environment(release, stored, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(stored(f"{release}/minari")))
    dataset = minari.load_dataset("eh_gym/fading-mwf-v0")
    env = dataset.recover_environment()
    env.reset(seed=3)
    assert [env.step(action)[1] for action in dataset[0].actions] == pytest.approx(dataset[0].rewards, rel=1e-12)


def test_a_run_from_a_later_version_is_refused(stored, cli):
    (stored("1/run") / "run.json").write_text('{"format_version": 99}')
    assert "Upgrade" in cli("evaluate", "run", fails=True)


def test_a_wrong_stored_optimum_is_reported_with_a_warning_and_found_again(stored, cli, in_this_process):
    """The node is the packet node of `offer.py`, whose optimum was stored as 0.2065 and is 0.200005."""
    stored("0.2.0/scenario")
    (job,) = stored("0.2.0/sweep").glob("jobs/node_battery_4--optimal*")
    assert read(job)["yardstick"]["cost"] > 0.205
    with pytest.warns(UserWarning, match="found by an earlier solver"):
        eh_agents.report("sweep")
    flags = ["--vary", "node.battery=2,4", "--policy", "greedy", "--replications", 8, "--slots", 2000]
    cli("sweep", "scenario/packets.json", *flags, "--out", "sweep")
    assert read(job)["yardstick"]["cost"] == pytest.approx(0.2000054, rel=1e-6)
    with warnings.catch_warnings(action="error", category=UserWarning):
        eh_agents.report("sweep")
