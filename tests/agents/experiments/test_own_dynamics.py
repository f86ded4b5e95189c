"""A user's own dynamics through scores, learners, stored runs and experiments."""

import json
from pathlib import Path

import numpy as np
import pytest

import eh_agents
import eh_gym
from eh_agents import UnsuitedError, benchmark, evaluate, simulate, train
from eh_gym import InputError, Outcome

SIZES = {"replications": 8, "slots": 600, "warmup": 100}
FLAGS = ("--replications", 8, "--slots", 600, "--warmup", 100)
slow = pytest.mark.slow


@pytest.fixture
def run(examples):
    return train("sleep_and_wake.toml", "model-based", steps=4000, out="run", **SIZES)


def edit_the_class():
    file = Path("sleep_and_wake.py")
    file.write_text(file.read_text().replace("wake_energy = 2", "wake_energy = 1"))


def test_the_delay_of_dropped_data_counts_until_it_is_dropped():
    class TakingTurns(eh_gym.Dynamics):
        """Once three packets wait, the oldest is sent in one slot and dropped in the next."""

        modes = 2

        def act(self, state, action):
            serves = state.queue >= 3
            return Outcome(sent=serves * state.mode, dropped=serves * (1 - state.mode), mode=1 - state.mode)

    scenario = {"data": {"distribution": "constant", "mean": 1}, "dynamics": {"class": TakingTurns}}
    score = evaluate(scenario, "unbuffered", optimum=False, **SIZES)["unbuffered"]
    assert (score.mean_queue, score.mean_delay, score.delay_p99) == (3, 3, 3)
    assert (score.throughput, score.data_lost) == (0.5, 0.5)


def test_simulate_shows_the_mode_and_the_action(examples):
    rows = simulate("sleep_and_wake.toml", "optimal", 300)
    assert set(rows["action"]) == {0, 1, 2}
    assert (rows["mode"].to_numpy()[1:] == (rows["action"].to_numpy()[:-1] > 0)).all()


def test_simulate_shows_an_action_that_could_not_be_afforded(examples):
    rows = simulate("sleep_and_wake.toml", lambda observations: np.full(len(observations), 2), 300)
    assert set(rows["action"]) == {2}
    assert list(rows["action_taken"]) == list(np.where(rows["energy"] >= 2, 2, 0))  # Waking and sending both take 2.


def test_rules_work_only_where_the_action_is_an_energy(examples):
    assert evaluate("erasure.toml", ["greedy", "lyapunov"], optimum=False, **SIZES)["greedy"].throughput > 0.25
    for scenario in ("offloading.toml", "harvest_or_send.toml"):
        with pytest.raises(UnsuitedError, match="this rule chooses an energy"):
            evaluate(scenario, "greedy", **SIZES)


def test_a_policy_whose_action_has_no_name_is_refused(examples):
    with pytest.raises(InputError, match=r"0 for wait, 1 for compute.*not 1\.5"):
        evaluate("offloading.toml", lambda rows: np.full(len(rows), 1.5), optimum=False, **SIZES)


@pytest.mark.parametrize(("agent", "message"), [("pathwise", "built-in physics"), ("sac", "named action")])
def test_learners_that_cannot_serve_say_why(agent, message, examples):
    with pytest.raises(UnsuitedError, match=message):
        train("offloading.toml", agent)


def test_a_stored_run_imports_its_class_only_with_trust(run, cli):
    Path("sleep_and_wake.py").write_text(Path("sleep_and_wake.py").read_text() + "\nopen('imported', 'w').close()\n")
    for command in (("evaluate", run), ("evaluate", "Shannon", "--policy", run), ("train", "--resume", run)):
        assert "--trust" in cli(*command, fails=True)
    assert "cannot be exported" in cli("export", run, fails=True)
    Path("elsewhere.toml").write_text('base = "sleep_and_wake.toml"')
    Path(run, "scenario.json").write_text('{"base": "../elsewhere.toml"}')
    assert "--trust" in cli("evaluate", run, fails=True)
    assert not Path("imported").exists()


def test_a_run_is_scored_again_alike_and_says_when_its_class_has_changed(run, cli):
    stored = json.loads(Path(run, "scores.json").read_text())["results"][0]
    assert stored["gap"] < 0.05
    assert cli("evaluate", run, "--trust", "--json")["results"][0] == stored
    assert evaluate("sleep_and_wake.toml", run, **SIZES).results[0].mean_cost == stored["mean_cost"]
    edit_the_class()
    with pytest.warns(UserWarning, match="sleep_and_wake:SleepAndWake has changed since"):
        evaluate("sleep_and_wake.toml", run, **SIZES)
    assert "cannot resume: the source" in cli("train", "--resume", run, "--trust", fails=True)


def test_a_damaged_table_is_refused(run):
    arrays = dict(np.load(run / "policy.npz"))
    np.savez(run / "policy.npz", **arrays | {"values_after": arrays["values_after"][:, :1]})
    with pytest.raises(InputError, match="not a usable policy"):
        eh_agents.make_policy(run, "sleep_and_wake.toml")


@pytest.mark.slow
def test_a_sweep_over_an_attribute_never_mixes_two_versions_of_the_class(examples, cli, in_this_process):
    command = ("sweep", "sleep_and_wake.toml", "--vary", "dynamics.wake_energy=1,2", "--out", "out", *FLAGS)
    first, second = (point["mean_cost"] for point in cli(*command, "--json")["points"])
    assert first < second
    assert "Reused" in cli(*command)
    edit_the_class()
    assert "the source of the class has changed" in cli(*command, fails=True)
    Path("sleep_and_wake.py").unlink()
    assert "report.html" in cli("report", "out")


@pytest.mark.parametrize("name", ["sleep_and_wake", "harvest_or_send"])
@pytest.mark.slow
def test_solve_draws_the_policy(name, examples, cli):
    assert cli("solve", f"{name}.toml", "--out", "policy.png", "--json")["picture"] == "policy.png"
    assert Path("policy.png").stat().st_size > 10_000


SCRIPT = """
import sys
import eh_agents, eh_gym
from sleep_and_wake import SleepAndWake

class InAScript(SleepAndWake):
    price = 0.0
    def cost(self, state):
        return state.queue + self.price

sys.path[:] = [path for path in sys.path if "work-here" not in path]
scenario = {"base": "work-here/sleep_and_wake.toml", "dynamics": {"class": InAScript}}
rows = eh_agents.sweep(
    scenario, {"dynamics.price": [0, 10]}, [], ["model-based"], seeds=1, steps=4000, replications=8, slots=600,
    scheduler=sys.argv[1] if sys.argv[1:] else None,
)
print(rows[rows.policy == "model-based"].mean_cost.diff().iloc[-1])
"""


def script_in_a_folder_of_its_own():
    Path("work-here").mkdir()
    for file in Path().glob("sleep_and_wake.*"):
        file.rename("work-here" / file)
    Path("work-here/script.py").write_text(SCRIPT)
    return "work-here/script.py"


@slow
def test_a_class_in_a_script_reaches_worker_processes(examples, python):
    assert float(python(script_in_a_folder_of_its_own())) == pytest.approx(10)


@slow
def test_a_class_in_a_script_reaches_a_dask_cluster(examples, python):
    distributed = pytest.importorskip("distributed")
    script = script_in_a_folder_of_its_own()
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert float(python(script, cluster.scheduler_address)) == pytest.approx(10)


def learn_to_always_take_action_1(scenario, *, seed, steps):
    return lambda rows: np.ones(len(rows))


@slow
@pytest.mark.parametrize("name", ["erasure", "harvest_or_send", "sleep_and_wake"])
def test_every_kind_of_learner_runs_and_its_run_opens(name, examples):
    agents = {"ppo": "ppo", "dqn": "dqn", "A2C": "A2C", "DQN": "DQN", "ppo-stock": "ppo-stock"}
    agents["own"] = learn_to_always_take_action_1
    settings = {"ppo.steps": 40_000, "dqn.steps": 20_000, "steps": 4200}
    rows = benchmark(f"{name}.toml", [], agents, seeds=1, settings=settings, out="out", **SIZES)
    assert len(rows) == len(agents) + 1
    for job in Path("out/jobs").glob("*--0.json"):
        stored = json.loads(job.read_text())["score"]["throughput"]
        again = evaluate(f"{name}.toml", Path("out/runs", job.stem), trust=True, optimum=False, **SIZES)
        assert again.results[0].throughput == stored


@slow
@pytest.mark.parametrize(
    ("name", "agent", "gap"), [("offloading", "ppo", 0.05), ("supercapacitor", "model-based", 0.01)]
)
def test_learners_come_near_the_optimum(name, agent, gap, examples):
    folder = train(f"{name}.toml", agent, replications=32, slots=8000)
    assert json.loads(Path(folder, "scores.json").read_text())["results"][0]["gap"] < gap


@slow
def test_on_sunlight_model_based_lies_between_the_bound_and_a_rule(examples):
    scenario = eh_gym.load_scenario("erasure.toml").replace({"harvest": eh_gym.load_scenario("Weather").harvest})
    scenario = scenario.replace({"harvest.mean": 1.0, "node.battery": 20})
    folder = train(scenario, "model-based", replications=16)
    scores = json.loads(Path(folder, "scores.json").read_text())
    learned, *rules = scores["results"]
    assert scores["optimum"]["cost"] < learned["mean_cost"] < min(rule["mean_cost"] for rule in rules)


@slow
def test_model_based_plans_for_methods_that_read_the_time_of_day(weather):
    class Tariff(eh_gym.Dynamics):
        """Working pays only in the afternoon and the evening."""

        actions = ("rest", "work")

        def act(self, state, action):
            return Outcome(cost=action * (0.5 - state.time_of_day))

    harvest = {"file": "weather.csv", "panel_area": 0.001, "panel_efficiency": 0.1, "mean": 1}
    scenario = {"harvest": harvest, "objective": {"kind": "throughput"}, "node": {"battery": 2}}
    folder = train(scenario | {"dynamics": {"class": Tariff}}, "model-based", steps=20_000, replications=4, slots=672)
    (score,) = json.loads(Path(folder, "scores.json").read_text())["results"]
    assert score["mean_cost"] == pytest.approx(sum(0.5 - hour / 24 for hour in range(13, 24)) / 24)
