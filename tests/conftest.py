import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads; tests run in parallel

import json
import re
import runpy
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import eh_gym
from eh_agents.cli import main
from eh_agents.evaluation import _best_rule
from eh_agents.experiments import Run
from eh_agents.experiments.jobs import _runner
from eh_agents.learners import find_agent

FULL_NODE = {
    "data": {"distribution": "exponential", "mean": 0.3},
    "harvest": {"distribution": "exponential", "mean": 1.2},
    "sensing": {"distribution": "uniform", "mean": 0.2},
    "channel": {"gains": [0.0, 0.5, 2.0], "probabilities": [0.1, 0.5, 0.4]},
    "rate": {"function": "log", "scale": 0.7, "beta": 2.0},
    "node": {"battery": 6, "data_buffer": 4, "peak_energy": 3, "leakage": 0.02, "efficiency": 0.8},
}


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """One cache for all workers, apart from the user's."""
    base = tmp_path_factory.getbasetemp()
    os.environ["EH_GYM_CACHE"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_tuning_after_training(request, monkeypatch):
    """Tuning every rule would add many seconds to each training run, so only the tests that are marked for it do."""
    if not request.node.get_closest_marker("tunes_rules"):
        monkeypatch.setattr(_best_rule, "tuned_baselines", lambda scenario: [])


@pytest.fixture
def full_node():
    """Every cost and limit of the model at once."""
    return eh_gym.load_scenario(FULL_NODE)


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Returns its output, parsed if JSON, or its errors if it should fail."""

    def run(*arguments, fails=False):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert bool(stopped.value.code) == fails, err
        if fails:
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in arguments else out

    return run


@pytest.fixture
def python():
    """Run Python in a new process and return what it prints."""

    def run(*arguments, **options):
        done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def background():
    """Start Python processes that end with the test."""
    started = []

    def start(*arguments, **options):
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture
def weather(tmp_path):
    """A logger's file: 28 days of hourly sunlight, each day a little brighter."""
    hours = np.arange(28 * 24)
    light = np.round((400 + hours // 24) * np.maximum(np.sin((hours % 24 - 6) / 12 * np.pi), 0))
    stamps = np.datetime64("2024-05-01T00:00") + hours * np.timedelta64(1, "h")
    rows = "".join(f"{stamp},{value}\n" for stamp, value in zip(stamps, light, strict=True))
    (tmp_path / "weather.csv").write_text("time,GHI (W/m2)\n" + rows)
    return light


@pytest.fixture
def docs():
    """The fenced blocks of a page, in one language."""

    def blocks(page, language="python"):
        text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
        return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)

    return blocks


@pytest.fixture
def started():
    """Start a run and take its first checkpoint."""

    def start(scenario, agent, folder, **settings):
        with Run.start(eh_gym.load_scenario(scenario), find_agent(agent), 0, settings, {}, Path(folder), False) as run:
            return run

    return start


@pytest.fixture
def in_this_process(monkeypatch):
    """Run jobs here, which saves starting workers."""
    monkeypatch.setattr(_runner, "in_processes", lambda work, jobs, _: ((job, work(job)) for job in jobs))


@pytest.fixture(scope="session")
def random_scenarios():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / "agents/optimum/random_scenarios.py")))


@pytest.fixture
def examples(tmp_path):
    """Copy the examples of own dynamics into the working folder, as a user would."""
    for file in (Path(__file__).parents[1] / "examples").glob("*.*"):
        shutil.copy(file, tmp_path)
