"""Run folders, through the command line."""

import errno
import json
import os
import pickle
import shutil
import signal
import subprocess
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_agents import make_policy, train
from eh_agents.experiments import Run
from eh_agents.learners import find_agent
from eh_gym import load_scenario
from eh_gym.scenarios import TASKS

SHORT = ["--replications", 16, "--slots", 3000]
TINY = ["--agent", "pathwise", "--steps", 1, "--replications", 2, "--slots", 16]
SLOW = pytest.mark.slow
TRAIN = Path(__file__).parents[3] / "train.py"


def resumed_from(folder, steps=None):
    with Run.resume(Path(folder), steps, {}) as run:
        return run


@pytest.mark.slow
def test_a_run_is_scored_the_same_in_a_new_process(cli, python):
    trained = cli("train", "--steps", 200_000, "--seed", 1, "--out", "run", "--tensorboard", "--json", *SHORT)
    assert [row["policy"] for row in trained["results"]][:3] == ["ppo", "greedy", "to"]
    assert 0 < trained["results"][0]["gap"] < trained["results"][1]["gap"]
    assert {"run.json", "scenario.json", "scores.json", "model.zip", "curve.png"} < {
        p.name for p in Path("run").iterdir()
    }
    assert list(Path("run/tensorboard").glob("events.*"))
    facts = json.loads(Path("run/run.json").read_text())
    assert (facts["seed"], facts["finished"], facts["settings"]["steps"]) == (1, True, 200_000)
    assert json.loads(python("-m", "eh_agents", "evaluate", "run", "--json"))["results"] == trained["results"]
    beside = cli("evaluate", "Fading", "--policy", "run", "--json", *SHORT)["results"][0]
    assert beside | {"policy": "ppo"} == trained["results"][0]

    from stable_baselines3 import PPO

    seen = np.ones((1, 3), np.float32)
    theirs = PPO.load("run/model.zip").predict(seen, deterministic=True)[0][0]
    assert make_policy("run", "Fading").output(seen) == pytest.approx(theirs, abs=1e-6)


@pytest.mark.slow
def test_every_tasks_policy_gives_the_same_actions_in_a_new_process(python, started):
    expected = []
    for task in TASKS:
        run = started(task, "sac", task, buffer_size=64)
        env = gym.make(f"eh_gym/{task}-v0")
        longest_queue = float(env.observation_space.high[0])
        seen = env.reset(seed=0, options={"queue": min(300, longest_queue), "energy": 9})[0]
        expected.append([task, seen.tolist(), run.learner.policy().predict(seen)[0].sum().item()])
    code = f"""from eh_agents import make_policy, train
for task, seen, _ in {expected}:
    print(make_policy("./" + task, task).predict(seen)[0].sum().item())"""
    assert [float(line) for line in python("-c", code).split()] == [row[2] for row in expected]


def test_a_run_is_never_overwritten_unasked(cli):
    Path("run").mkdir()
    Path("run/notes.txt").write_text("mine")
    cli("train", "Linear", "--out", "run", *TINY)
    before = Path("run/policy.npz").read_bytes()
    assert "--overwrite" in cli("train", "Linear", "--out", "run", "--seed", 1, *TINY, fails=True)
    assert "gamma" in cli("train", "--out", "run", "--overwrite", "--set", "gamma=7", fails=True)
    assert Path("run/policy.npz").read_bytes() == before
    cli("train", "Linear", "--out", "run", "--seed", 1, "--overwrite", *TINY)
    assert Path("run/policy.npz").read_bytes() != before
    assert Path("run/notes.txt").read_text() == "mine"
    assert len({cli("train", "Linear", "--json", *TINY)["out"] for _ in range(2)}) == 2


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, *(pytest.param(s, marks=SLOW) for s in (signal.SIGTERM, signal.SIGKILL))]
)
@pytest.mark.slow
def test_training_keeps_its_work_when_stopped(stop, background, until, cli):
    arguments = ["Linear", "--agent", "pathwise", "--steps", 10**9, "--out", "run"]
    process = background(TRAIN, *arguments, stderr=subprocess.PIPE, text=True)

    def steps_done():
        return Path("run/run.json").exists() and json.loads(Path("run/run.json").read_text())["steps_done"]

    until(steps_done)
    assert "another eh-gym is writing to run" in cli("train", "--out", "run", "--overwrite", *TINY, fails=True)
    assert "another eh-gym" in cli("train", "--resume", "run", fails=True)
    process.send_signal(stop)
    errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    assert stop == signal.SIGKILL or "--resume run" in errors
    kept = steps_done()
    cli("train", "--resume", "run", "--steps", kept + 1, *TINY[4:])
    assert kept < steps_done() < kept + 100_000


@pytest.mark.parametrize("agent", ["ppo", "sac", "td3", "pathwise"])
@pytest.mark.slow
def test_resuming_restores_the_learner(agent, started):
    run = started("Fading", agent, "run", steps=12_000)
    run.learn(tensorboard=False, progress=False)
    resumed, seen = resumed_from("run", run.learner.steps + 20_000), [2, 9, 1]
    assert (resumed.learner.steps, resumed.history) == (run.learner.steps, run.history)
    assert resumed.learner.policy().predict(seen) == run.learner.policy().predict(seen)
    resumed.learn(tensorboard=False, progress=False)
    assert resumed.learner.steps >= run.learner.steps + 20_000
    assert resumed.learner.policy().predict(seen) != run.learner.policy().predict(seen)


@pytest.mark.parametrize("changes", [{}, {"sensing": {"distribution": "constant", "mean": 0.1}}])
def test_a_resumed_pathwise_run_equals_an_undisturbed_one(started, changes):
    scenario = load_scenario("Fading").replace(changes)
    calm, stopped = (started(scenario, "pathwise", name, steps=60_000) for name in "ab")

    def stop_midway():
        if stopped.learner.steps > 20_000:
            stopped._checkpoint()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stopped.learner.learn(stop_midway, None)
    with pytest.warns(UserWarning, match="stopped while training"):
        make_policy("b", scenario)
    for run in (calm, resumed_from("b")):
        run.learn(tensorboard=False, progress=False)
    np.testing.assert_equal(*(make_policy(name, scenario).layers for name in "ab"))


@pytest.mark.parametrize(
    ("agent", "changes", "setting"),
    [
        ("pathwise", {"sensing": {"distribution": "constant", "mean": 0.1}}, "critic_weight"),
        ("ppo", {"harvest": {"values": [0, 2] * 480, "step": 3600}}, "harvest_spread"),
    ],
)
def test_a_run_that_is_older_than_a_setting_resumes_without_it(started, agent, changes, setting):
    scenario = load_scenario("Fading").replace(changes)
    assert getattr(find_agent(agent).settings_for(scenario, {}), setting) > 0
    started(scenario, agent, "run", n_envs=4, n_steps=768, **{setting: 0})
    stored = json.loads(Path("run/run.json").read_text())
    del stored["settings"][setting]
    Path("run/run.json").write_text(json.dumps(stored))
    assert getattr(resumed_from("run").learner.settings, setting) == 0


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_a_sent_folder_is_never_unpickled(cli):
    cli("train", "Linear", "--out", "run", *TINY)
    for name in ("checkpoint.pt", "model.zip"):
        Path("run", name).write_bytes(pickle.dumps(Trap()))
    cli("evaluate", "run")
    cli("export", "run")
    assert "checkpoint.pt is missing or damaged" in cli("train", "--resume", "run", fails=True)
    np.savez("run/policy.npz", format_version=np.array([Trap()]))
    assert "policy.npz" in cli("evaluate", "run", fails=True)
    assert not Path("sprung").exists()


def test_a_run_on_a_weather_file_is_scored_without_the_file(cli, weather):
    Path("node.toml").write_text(
        'data = {distribution = "exponential", mean = 1}\n'
        'harvest = {file = "weather.csv", panel_area = 1e-4, panel_efficiency = 0.1}\n'
        "node = {battery = 50, data_buffer = 30}\n"
    )
    trained = cli("train", "node.toml", "--out", "run", "--json", *TINY[:4], "--replications", 4, "--slots", 672)
    assert trained["optimum"]["kind"] == "bound"
    shutil.move("run", "moved")
    for name in ("weather.csv", "node.toml"):
        Path(name).unlink()
    assert cli("evaluate", "moved", "--json")["results"] == trained["results"]


@pytest.mark.slow
def test_a_resumed_run_keeps_its_own_protocol(cli):
    folder = train("Linear", "pathwise", steps=1, slots=32, replications=3)
    (folder / "scores.json").unlink()  # as if it had been stopped before its scores
    assert cli("train", "--resume", folder, "--json")["protocol"] == {
        "seed": 0,
        "replications": 3,
        "slots": 32,
        "warmup": 8,
    }


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*.*")}


OVERWRITE = ["Linear", *TINY, "--overwrite", "--seed", 1, "--out"]


@pytest.mark.parametrize(("failing", "again"), [(2, OVERWRITE), (13, OVERWRITE), (20, OVERWRITE), (5, ["--resume"])])
def test_a_failed_rename_is_named_and_loses_nothing(failing, again, cli, monkeypatch):
    cli("train", "Linear", "--out", "run", *TINY)
    before, replace, calls = contents("run"), os.replace, []

    def unreliable(source, target):
        calls.append(target)
        if len(calls) == failing:
            raise OSError(errno.EIO, "the disk hiccuped")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    assert "the disk hiccuped" in cli("train", *again, "run", fails=True)
    assert contents("run").keys() == before.keys()
    assert contents("run")["policy.npz"] == before["policy.npz"]
    assert json.loads(contents("run")["run.json"])["seed"] == 0


def test_a_full_disk_is_named_and_the_last_checkpoint_survives(cli):
    resource = pytest.importorskip("resource")
    limit, arguments = resource.getrlimit(resource.RLIMIT_FSIZE), ["train", "Linear", "--out", "run", *TINY]
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limit[1]))  # above a checkpoint with no optimiser's state
    try:
        errors = cli(*arguments, fails=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert errors.endswith("error: cannot write to run: File too large\n")
    assert cli("train", "--resume", "run", "--json")["results"][0]["policy"] == "pathwise"


def test_a_stopped_overwrite_and_then_a_failed_one_lose_neither_run(started):
    started("Linear", "pathwise", "run")
    for task, stop in (("Shannon", KeyboardInterrupt), ("Fading", OSError)):
        with pytest.raises(stop), Run.start(load_scenario(task), find_agent("pathwise"), 0, {}, {}, Path("run"), True):
            raise stop
    kept = [load_scenario(f"run/{place}/scenario.json").name for place in ("replaced-run", ".", "failed-run")]
    assert kept == ["Linear", "Shannon", "Fading"]
