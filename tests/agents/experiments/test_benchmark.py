import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from eh_gym import load_scenario

PROTOCOL = ["--replications", 32, "--slots", 6000]
JOBS = ["--task", "Shannon", "--policy", "to", "--policy", "pathwise", "--policy", "ppo", "--policy", "own:steady"]
JOBS += ["--seeds", 2, "--steps", 200_000, *PROTOCOL]
OWN = """import os
def steady(seen): return 0 * seen[:, 0] + 9
def idle(seen): return 0 * seen[:, 0]
def raises(seen): raise RuntimeError("no good")
def crashes(seen): os._exit(3)
"""


@pytest.fixture(autouse=True)
def _own_module():
    Path("own.py").write_text(OWN)


def numbers(folder):
    report = json.loads(Path(folder, "results.json").read_text())
    return [row | {"cpu_seconds": 0} for table in ("runs", "summary", "comparisons") for row in report[table]]


def finished(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "jobs").glob("[!.]*.json")}


@pytest.mark.slow
def test_outputs_failures_and_changed_settings(cli):
    name = "=1+1 <script>$a_b|c&"
    Path("odd.json").write_text(json.dumps(load_scenario("Linear").replace({"name": name}).to_dict()))
    good = ["benchmark", "--task", "odd.json", "--out", "out", "--workers", 1, "--seeds", 2, "--steps", 1, *PROTOCOL]
    for policy in ("to", "mwf", "own:idle", "pathwise"):
        good += ["--policy", policy]
    errors = cli(*good, "--policy", "own:raises", "--policy", "own:crashes", fails=True)
    assert "no good" in errors
    assert "crashes" in errors

    report = json.loads(Path("out/results.json").read_text())
    statuses = {row["policy"]: row["status"] for row in report["runs"]}
    assert [statuses[key] for key in ("to", "mwf", "own:raises", "own:crashes")] == [
        "done",
        "unsuited",
        "failed",
        "failed",
    ]
    rows = {row["policy"]: row for row in report["summary"]}
    assert (rows["own:idle"]["unstable"], rows["own:idle"]["median_gap"]) == (1, None)
    gaps = [row["gap"] for row in report["runs"] if row["policy"] == "pathwise"]
    assert [rows["pathwise"][key] for key in ("median_gap", "worst_gap")] == pytest.approx([sum(gaps) / 2, max(gaps)])
    alone = cli(
        "evaluate", "odd.json", "--policy", "to", "--policy", next(Path("out/runs").glob("*--0*")), "--json", *PROTOCOL
    )
    assert [row["gap"] for row in alone["results"]] == pytest.approx([rows["to"]["median_gap"], gaps[0]])

    page = Path("out/report.html").read_text()
    assert "<script>" not in page
    assert all(source.startswith("data:image/png") for source in re.findall(r'src="([^"]*)', page))
    with Path("out/summary.csv").open() as file:
        assert {row["task"] for row in csv.DictReader(file)} == {f"'{name}"}
    assert r"\$a\_b\textbar{}c\&" in Path("out/tables.tex").read_text()
    assert r"\<script\>\$a\_b\|c" in Path("out/tables.md").read_text()

    assert 'own.py", line 4, in raises' in errors

    before = finished("out")
    assert "different settings" in cli(*good, "--set", "gamma=0.5", fails=True)
    Path("own.py").write_text(OWN + "# edited\n")
    assert "different code" in cli(*good, fails=True)
    assert finished("out") == before
    reused = cli(*good, "--overwrite", "--json")["reused"]
    assert {f"{name}.json" for name in reused} == {
        job for job, time in finished("out").items() if time == before[job]
    } - {job for job in before if "raises" in job or "crashes" in job}
    assert len(reused) == 4  # the optimum, TO and two seeds


@pytest.mark.slow
def test_only_what_is_known_to_be_current_is_reused(cli, in_this_process):
    Path("weighted.py").write_text("def policy(seen): return 0 * seen[:, 0] + float(open('weight').read())")
    command = ["benchmark", "--task=Linear", "--policy=to", "--policy=weighted:policy", "--workers=1", *PROTOCOL]

    def run(weight):
        Path("weight").write_text(str(weight))
        return cli(*command, "--json")

    first, second = run(0.9), run(0.99)
    assert (first["reused"], second["reused"]) == ([], ["Linear--optimal", "Linear--to"])
    assert (
        first["runs"][2]["mean_cost"] > second["runs"][2]["mean_cost"] == pytest.approx(second["runs"][1]["mean_cost"])
    )
    (kept,) = Path("runs/benchmark/earlier").glob("*/job.json")
    assert json.loads(kept.read_text())["score"]["mean_cost"] == first["runs"][2]["mean_cost"]
    assert "Reused, not run again: Linear--optimal, Linear--to" in cli(*command)

    job = Path("runs/benchmark/jobs/Linear--to.json")
    job.write_text(re.sub(r'"source": "\w+"', '"source": "older"', job.read_text()))
    assert run(0.99)["reused"] == ["Linear--optimal"]


@pytest.mark.slow
def test_a_missing_extra_is_not_a_finished_result(cli, monkeypatch, in_this_process):
    command = ["benchmark", "--task=Solar", "--policy=to", "--replications=2", "--slots=48", "--json"]
    command.append("--with=node.battery=none")  # which leaves only the clairvoyant bound
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "cvxpy", None)
        assert 'pip install "cvxpy' in cli(*command)["tasks"][0]["optimum"]["note"]
    assert cli(*command)["tasks"][0]["optimum"]["kind"] == "bound"


@pytest.mark.slow
def test_a_killed_run_and_a_cluster_that_loses_a_worker_give_the_same_numbers(python, background, until, tmp_path):
    from distributed import Client

    command = ["-m", "eh_agents", "benchmark", *JOBS]
    python(*command, "--out", "calm")

    victim = background(*command, "--out", "killed")
    until(lambda: len(finished("killed")) >= 2)
    victim.kill()
    victim.wait()
    kept = finished("killed")
    assert len(kept) < len(finished("calm"))
    python(*command, "--out", "killed")
    assert finished("killed").items() > {job: time for job, time in kept.items() if "own" not in job}.items()
    assert numbers("killed") == numbers("calm")

    elsewhere = tmp_path / "elsewhere"  # the workers see neither the user's module nor the output
    elsewhere.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    background(
        "-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", "at.json", cwd=elsewhere
    )
    until(lambda: (elsewhere / "at.json").exists() and (elsewhere / "at.json").read_text().endswith("}"))
    address = json.loads((elsewhere / "at.json").read_text())["address"]
    worker = ["-m", "distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", 2, "--name"]
    run = background(*command, "--out", "cluster", "--scheduler", address, stderr=Path("errors").open("w"))  # noqa: SIM115
    until(lambda: "Waiting for workers" in Path("errors").read_text())
    workers = {name: background(*worker, name, cwd=elsewhere, stderr=subprocess.DEVNULL) for name in "ab"}
    with Client(address) as client:
        client.wait_for_workers(2)
        until(lambda: finished("cluster"))
        busy = next(at for at, tasks in client.processing().items() if tasks)
        workers[client.scheduler_info()["workers"][busy]["name"]].kill()
    assert run.wait(300) == 0
    assert numbers("cluster") == numbers("calm")
