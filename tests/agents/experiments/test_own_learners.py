"""A user's learner gets what ours get."""

import functools
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from eh_agents import NetworkPolicy, ScaledPolicy, benchmark, make_policy, train
from eh_agents.learners import History, find_agent, fit
from eh_agents.storage import pickled
from eh_gym import InputError, load_scenario

SHORT = ["--replications", 8, "--slots", 2000]
MINE = """
import numpy as np
import helper

def learn(scenario, *, seed, steps=400, report, level=1.0):
    for done in (100, 200, 300):
        report(done, lambda seen: np.full(len(seen), 0.85))
    return lambda seen: helper.share(level) * scenario.model.energy_for(seen[:, 0]) + 0 * seed

def fails(scenario, *, seed, steps, report):
    raise KeyError("lost")

def forgets(scenario, *, seed, steps, report):
    pass

def goes_back(scenario, *, seed, steps, report):
    report(5, lambda seen: seen[:, 1]), report(4, None)

def policy(observations):
    return observations[:, 1]
"""


@pytest.fixture(autouse=True)
def _own_modules(tmp_path, monkeypatch):
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text("def share(level): return level")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.slow
def test_a_function_gets_a_run_whose_pickle_is_read_only_on_trust(cli, python):
    trained = cli("train", "Linear", "--agent", "mine:learn", "--set", "level=1", "--out", "run", "--json", *SHORT)
    assert trained["results"][0]["gap"] == pytest.approx(0, abs=1e-4)  # it is Greedy
    assert [line.split(",")[0] for line in Path("run/curve.csv").read_text().split()] == [
        "steps",
        "100",
        "200",
        "300",
        "400",
    ]
    assert json.loads(Path("run/run.json").read_text())["settings"] == {"steps": 400, "level": 1}
    assert b"eh_gym.scen" not in Path("run/policy.pickle").read_bytes()  # only public names, which last
    for arguments in (
        ["evaluate", "run"],
        ["simulate", "Linear", "--policy=run", "--out=a.csv"],
        ["benchmark", "--policy=run"],
        ["train", "--resume", "run"],
    ):
        assert "--trust" in cli(*arguments, fails=True)
    assert "plain arrays" in cli("export", "run", fails=True)
    Path("mine.py").unlink(), Path("helper.py").unlink()
    assert (
        json.loads(python("-m", "eh_agents", "evaluate", "run", "--trust", "--json"))["results"] == trained["results"]
    )


def test_a_function_that_returns_a_network_gets_arrays_and_a_header(cli):
    def learn(scenario, *, seed, steps, report):
        return NetworkPolicy(scenario, [(np.zeros((3, 1)), [1.0])])

    folder = train("Linear", learn, replications=8, slots=2000)
    assert make_policy(folder, "Linear").predict([5, 9, 1])[0] == pytest.approx(0.5)
    assert Path(cli("export", folder, "--json")["header"]).exists()


@pytest.mark.slow
def test_jobs_are_kept_until_the_learner_or_what_it_imports_changes(cli, in_this_process):
    command = [
        "benchmark",
        "--task=Linear",
        "--agent=mine:learn",
        "--seeds=2",
        "--set=learn.level=1.0",
        *SHORT,
        "--json",
    ]
    first = cli(*command)
    row = next(row for row in first["summary"] if row["policy"] == "mine:learn")
    assert (row["runs"], row["learner"], row["median_gap_ci95"]) == (2, True, pytest.approx([0, 0], abs=1e-4))
    assert {"curves-Linear.png", "curves-Linear.pdf", "gaps.pdf", "curves.csv"} < {
        p.name for p in Path("runs/benchmark").iterdir()
    }
    assert len(cli(*command)["reused"]) == 5
    assert len(cli(*command, "--overwrite")["reused"]) == 3
    Path("helper.py").write_text("def share(level): return level / 2")
    assert "different code" in cli(*command, fails=True)


@pytest.mark.slow
def test_objects_from_a_script_with_no_main_guard_reach_workers(python):
    Path("script.py").write_text("""
import eh_agents
class Share:
    def __call__(self, seen): return seen[:, 1]
def learn(scenario, *, seed, steps, report): return Share()
table = eh_agents.benchmark("Linear", "unbuffered", learn, seeds=1, replications=8, slots=4000, out="out", workers=1)
print(table.set_index("policy").median_cost[["unbuffered", "learn"]].nunique(), len(table.attrs["reused"]))
""")
    assert [python("script.py").split() for _ in range(2)] == [["1", "0"], ["1", "3"]]


@pytest.mark.slow
def test_an_object_with_other_contents_is_not_taken_for_the_stored_one(in_this_process):
    import mine

    def run(level):
        return benchmark(
            "Linear", (), functools.partial(mine.learn, level=level), seeds=1, slots=600, replications=4, out="out"
        )

    run(1.0)
    with pytest.raises(InputError, match="different"):
        run(0.9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--agent", "mine:fails"], "KeyError: 'lost'\n  File \""),
        (["--agent", "mine:forgets"], "returned None"),
        (["--agent", "mine:goes_back"], "never falls"),
        (["--agent", "mine:policy"], "learn(scenario, *, seed, steps, report"),
        (["--agent", "mine:learn", "--set", "levle=2"], "Did you mean 'level'"),
        (["--agent", "mine:absent"], "absent"),
        (["--agent", "A2c"], "Did you mean 'A2C'"),
        (["--agent", "A2C", "--set", "gama=0.9"], "Did you mean 'gamma'"),
    ],
)
def test_bad_agents(cli, arguments, message):
    assert message in cli("train", "Linear", *arguments, *SHORT, fails=True)


FEW = {"learning_starts": 8, "batch_size": 8, "buffer_size": 100}
ALGORITHMS = {
    "A2C": {},
    "PPO": {"n_steps": 16, "batch_size": 16, "n_epochs": 1},
    "DQN": FEW,
    "DDPG": FEW,
    "SAC": FEW,
    "TD3": FEW,
    "ARS": {"n_delta": 1, "episode_steps": 8, "zero_policy": False},
    "CrossQ": FEW | {"policy_kwargs": {"net_arch": [8]}},
    "MaskablePPO": {"n_steps": 16, "batch_size": 16, "n_epochs": 1},
    "QRDQN": FEW,
    "RecurrentPPO": {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "policy_kwargs": {"lstm_hidden_size": 4}},
    "TQC": FEW,
    "TRPO": {"n_steps": 16, "batch_size": 16},
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_learns_by_its_name_and_is_stored_as_it_acts(name):
    import pickle

    scenario, agent = load_scenario("Fading"), find_agent(name)
    learner = agent.make(scenario, agent.settings_for(scenario, {"steps": 16, **ALGORITHMS[name]}), 0)
    learner.learn(lambda: None, None)
    policy, seen = learner.policy(), np.random.default_rng(0).uniform([5, 15, 0.5], [9, 20, 2], (9, 3))
    assert learner.steps >= 16
    assert isinstance(policy, NetworkPolicy) == (name not in ("QRDQN", "CrossQ", "RecurrentPPO"))
    assert pickle.loads(pickled(policy, scenario).content).predict(seen)[0] == pytest.approx(policy.predict(seen)[0])
    resumed = agent.make(scenario, learner.settings, 1)
    resumed.restore(learner.state())
    assert resumed.policy().predict(seen)[0] == pytest.approx(policy.predict(seen)[0])


@pytest.mark.slow
def test_an_algorithm_by_name_is_untouched_and_resumes(cli):
    from stable_baselines3 import A2C

    trained = cli(
        "train", "Linear", "--agent", "stable_baselines3:A2C", "--steps", 50, "--out", "run", "--json", *SHORT
    )
    model = A2C.load("run/model.zip")
    assert (model.n_envs, model.learning_rate, model.policy_kwargs.get("net_arch")) == (1, 7e-4, None)
    assert cli("evaluate", "run", "--json")["results"] == trained["results"]
    cli("train", "--resume", "run", "--steps", 100)
    assert json.loads(Path("run/run.json").read_text())["steps_done"] == 100


def test_a_curve_is_dense_early_however_often_a_learner_reports():
    def learn(scenario, *, seed, steps, report):
        for done in range(0, steps, 10):
            report(done, policy := make_policy("to", scenario))
        return policy

    scenario, agent, history = load_scenario("Linear"), find_agent(learn), History()
    fit(agent.make(scenario, agent.settings_for(scenario, {"steps": 12_000}), 0), history)
    steps = np.array([point.steps for point in history.curve])
    assert (steps < 1000).sum() >= 8
    assert (len(steps) < 30, np.diff(steps).max(), steps[-1]) == (True, 1000, 12_000)


@pytest.mark.slow
def test_a_seed_that_fails_counts_as_the_worst(in_this_process, tmp_path):
    def steady(scenario, *, seed, steps):
        return make_policy("to", scenario, epsilon=0.1 - 0.04 * seed)

    def fragile(scenario, *, seed, steps):
        return steady(scenario, seed=seed, steps=1 / seed)

    with pytest.warns(UserWarning, match="fragile on Fading failed"):
        frame = benchmark("Fading", (), [steady, fragile], out=tmp_path / "b", replications=8, slots=4000)
    rows = frame.set_index("policy")
    assert rows.median_gap["fragile"] >= rows.median_gap["steady"]
    assert (rows.worst_gap["fragile"], rows.worst_seed["fragile"]) == (np.inf, 0)
    assert "%, 1 failed |" in (tmp_path / "b/tables.md").read_text()


@pytest.mark.parametrize("form", ["Scaled", "Discrete"])
def test_a_learner_may_return_its_sb3_model_bare(form):
    import gymnasium as gym
    from stable_baselines3 import A2C

    scenario, seen = load_scenario("Fading"), np.array([[1.0, 4, 0.5], [0.2, 9, 2.2]])
    model = A2C("MlpPolicy", gym.make(f"eh_gym/Fading{form}-v0"), seed=0)
    agent = find_agent(lambda scenario, *, seed, steps: model, "bare")
    policy = fit(agent.make(scenario, agent.settings_for(scenario, {}), 0), History())
    assert policy.predict(seen)[0] == pytest.approx(ScaledPolicy(model, scenario).predict(seen)[0], rel=1e-4)
