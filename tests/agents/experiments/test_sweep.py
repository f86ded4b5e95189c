"""Sweeps, `--with`, `simulate` and `report`."""

import json
import re
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest

import eh_agents
from eh_gym import load_scenario

SIZES = {"replications": 16, "slots": 4000}
SHORT = [f"--{key}={value}" for key, value in SIZES.items()]


def test_each_point_is_what_evaluate_gives_and_bad_ones_are_marked(cli, in_this_process, capsys):
    errors = cli(
        "sweep", "Linear", "--vary", "data.mean=11,4,-1", "--with=node.battery=10", "--out=out", *SHORT, fails=True
    )
    assert "optimal, greedy, to on data.mean=-1 failed: data.mean" in errors
    points = {(row["value"], row["policy"]): row for row in json.loads(Path("out/results.json").read_text())["points"]}
    assert [points[value, "to"]["status"] for value in (-1, 4, 11)] == ["failed", "done", "unstable"]
    assert (points[11, "to"]["stable"], points[11, "to"]["mean_cost"]) == (False, None)
    assert "overloaded" in points[11, "optimal"]["note"]
    alone = cli("evaluate", "Linear", "--with", "node.battery=10", "--load", 4, "--policy=to", *SHORT, "--json")
    assert alone["scenario"] == "Linear with node.battery=10"
    for key in ("mean_cost", "cost_ci95", "mean_delay", "delay_ci95", "gap", "delay_p99", "battery_empty"):
        assert points[4, "to"][key] == alone["results"][0][key]
    assert Path("out/mean_delay.pdf").read_bytes().startswith(b"%PDF")
    assert "holds a sweep of data.mean" in cli("benchmark", "--policy=to", "--out=out", fails=True)


def test_a_sweep_can_leave_out_the_optimum_and_prints_what_it_plots(cli, in_this_process):
    sweep = ["sweep", "Linear", "--vary=data.mean=4", "--policy=to", "--no-optimum", "--out=out"]
    printed = cli(*sweep, "--plot=delay_p95", *SHORT)
    (point,) = json.loads(Path("out/results.json").read_text())["points"]
    assert (point["policy"], point["gap"]) == ("to", None)
    percentile_table = printed[printed.index("95th percentile") :]
    assert re.search(rf"^4 +{point['delay_p95']:.0f}$", percentile_table, re.MULTILINE)
    assert "95th percentile" in cli(*sweep, *SHORT)  # An earlier picture is drawn again, so that it cannot go stale.
    assert "need the optimum" in cli(*sweep, "--plot=gap", fails=True)
    assert "their regret is measured against it" in cli(*sweep, "--life", fails=True)


def test_policies_may_come_from_a_generator(in_this_process):
    policies = (name for name in ("greedy", "to"))
    table = eh_agents.sweep("Linear", {"data.mean": [4]}, policies, **SIZES)
    assert set(table.policy) == {"optimal", "greedy", "to"}


@pytest.mark.slow
def test_a_learner_is_trained_at_each_point_and_report_gives_the_same_again(in_this_process):
    def learn(scenario, *, seed, steps, report):
        return eh_agents.make_policy("to", scenario, epsilon=scenario.model.budget * 0.05 * (1 + seed))

    vary = {"harvest.mean": [1, 2]}
    table = eh_agents.sweep(load_scenario("fig3"), vary, "to(epsilon=0.1)", learn, out="out", **SIZES)
    rows = table.set_index(["value", "policy"])
    assert rows.mean_cost[1, "learn"] == pytest.approx(rows.mean_cost[1, "to(epsilon=0.1)"])  # the median seed's
    assert rows.cost_ci95_low[1, "learn"] < rows.cost_ci95_low[1, "to(epsilon=0.1)"]
    assert rows.mean_cost[2, "learn"] < 0.8 * rows.mean_cost[1, "learn"]
    assert rows.mean_cost[2, "bound"] == pytest.approx(6, rel=1e-3)  # each slot's data waits once
    for path in Path("out").glob("[!.]*.*"):
        path.unlink()
    again = eh_agents.report("out", plot="delay_p95").set_index(["value", "policy"])
    pd.testing.assert_frame_equal(again.sort_index(), rows.sort_index())
    assert Path("out/delay_p95.png").exists()


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("data.distribution=uniform,constant", ["uniform", "constant"]),
        ("channel.gains=[1],[2]", [[1], [2]]),
        ("node.battery=inf,5", [5, None]),
    ],
)
@pytest.mark.slow
def test_any_key_can_be_varied(cli, in_this_process, monkeypatch, vary, values):
    monkeypatch.setattr(
        "eh_agents.experiments.jobs._worker.find_reference",
        lambda *_: (eh_agents.evaluation.Reference("none", ""), None),
    )
    points = cli("sweep", "fig3", "--vary", vary, "--policy=greedy", "--replications=4", "--slots=2000", "--json")[
        "points"
    ]
    assert [row["value"] for row in points if row["policy"] == "greedy" and row["stable"]] == values


@pytest.mark.slow
def test_report_leaves_out_jobs_that_cannot_stand_beside_the_latest(cli, in_this_process):
    cli("benchmark", "--task=Linear", "--policy=to", "--policy=mto", "--out=out", *SHORT)
    cli("benchmark", "--task=Linear", "--policy=greedy", "--out=out", *SHORT)
    assert list(eh_agents.report("out").policy) == ["optimal", "greedy", "mto", "to"]
    cli("benchmark", "--task=Linear", "--policy=to", "--out=out", "--overwrite", "--replications=16", "--slots=3000")
    with pytest.warns(UserWarning, match="left out.*greedy"):
        assert list(eh_agents.report("out").policy) == ["optimal", "to"]


@pytest.mark.slow
def test_the_figures_keep_their_jobs_too(in_this_process):
    table = eh_agents.figures("fig3", out="out", replications=4, slots=600)
    assert (len(table), list(table.columns[:3])) == (44, ["figure", "policy", "load"])
    assert len(eh_agents.figures("fig3", out="out", replications=4, slots=600, overwrite=True).attrs["reused"]) == 4
    pd.testing.assert_frame_equal(eh_agents.report("out"), table)


def test_simulate_writes_what_the_environment_does(cli):
    cli(
        "simulate",
        "Solar",
        "--with",
        "node.battery=99",
        "--policy",
        "kansal",
        "--slots",
        50,
        "--seed",
        3,
        "--out",
        "a.csv",
    )
    scenario = load_scenario("Solar").replace({"node.battery": 99})
    env, policy = gym.make("eh_gym/Solar-v0", scenario=scenario), eh_agents.make_policy("kansal", scenario)
    seen, state = env.reset(seed=3)[0], None
    for slot, row in pd.read_csv("a.csv").iterrows():
        action, state = policy.predict(seen, state)
        columns = dict(zip(["queue", "energy", "gain", "time_of_day"], seen, strict=True))
        seen, *_, info = env.step(action)
        assert row.to_dict() == pytest.approx({"slot": slot, **columns, **info}, rel=1e-6)
    assert slot == 49
    assert "--overwrite" in cli("simulate", "Solar", "--policy", "to", "--out", "a.csv", fails=True)


@pytest.mark.slow
def test_a_killed_sweep_goes_on(python, background, until):
    command = ["-m", "eh_agents", "sweep", "Fading", "--vary", "node.battery=5,10", "--agent", "pathwise", *SHORT]
    command += ["--seeds", 2, "--steps", 100_000, "--json"]
    victim = background(*command, "--out", "killed")
    until(lambda: len(list(Path("killed/jobs").glob("[!.]*.json"))) >= 3)
    victim.kill()
    victim.wait()
    resumed, calm = (json.loads(python(*command, "--out", out)) for out in ("killed", "calm"))
    assert 3 <= len(resumed["reused"]) < 10
    assert resumed["points"] == calm["points"]
    assert {row["policy"] for row in calm["points"] if row["mean_delay"]} == {"optimal", "greedy", "to", "pathwise"}


@pytest.mark.slow
def test_tables_say_throughput_and_age_and_mark_an_agent_that_does_not_suit(cli, in_this_process):
    command = ["--policy=greedy", "--agent=pathwise", "--steps=1", "--seeds=1", "--replications=8", "--slots=2000"]
    printed = cli("benchmark", "--task=Throughput", "--task=Age", *command)
    assert re.search(r"optimal \(throughput, age\) +0\.6\d+ +2\.3\d+\n", printed)
    assert re.search(r"pathwise +[\d.]+% +n/a", printed)
    assert "Optimum: throughput 0.69" in Path("runs/benchmark/tables.md").read_text()
    printed = cli("sweep", "Throughput", "--vary=radio.circuit_energy=0,0.5", *command)
    assert "mean throughput" in printed
    assert not re.search(r"-\d", printed)
    assert re.search(r"\n0.5 .* n/a\n", printed)
    assert "mean age" in cli("evaluate", "Age", "--replications=8", "--slots=2000")
    assert "mean throughput: 0.690" in cli("solve", "Throughput")


@pytest.mark.slow
def test_a_sweep_warns_of_what_does_not_compare_between_points(in_this_process):
    with pytest.warns(UserWarning) as caught:
        old = {"old": eh_agents.make_policy("to", "Linear")}
        eh_agents.sweep("Linear", {"node.data_buffer": [200, 400]}, old, slots=500, warmup=0)
    said = " ".join(str(warning.message) for warning in caught)
    assert "default penalty for lost data changes with node.data_buffer" in said
    assert "old: a policy that is already built" in said


@pytest.mark.parametrize(
    ("notes", "columns"),
    [
        (["nodes that pay 0.5 a slot, less its error", "nodes that pay 1,200 a slot; loose"], ["bound"]),
        (["known weather; loose", "clairvoyant, on 8 replications"], ["bound: known weather", "bound: clairvoyant"]),
    ],
)
@pytest.mark.slow
def test_each_kind_of_bound_has_its_own_line(cli, in_this_process, monkeypatch, notes, columns):
    def bound(scenario, _):
        return eh_agents.evaluation.Reference("bound", notes[scenario.node.battery == 9], 1.0, 0.1), None

    monkeypatch.setattr("eh_agents.experiments.jobs._worker.find_reference", bound)
    cli("sweep", "Linear", "--vary=node.battery=4,9", "--policy=greedy", "--replications=4", "--slots=600", "--out=out")
    head = next(line for line in Path("out/tables.md").read_text().splitlines() if line.startswith("|"))
    assert [cell.strip() for cell in head.split("|") if "bound" in cell] == columns
    assert ("different kinds" in Path("out/report.html").read_text()) == (len(columns) > 1)
    assert set(pd.read_csv("out/points.csv").policy) >= {"greedy", "bound"}
