"""A lone node's first steps run as plain Python. They must give what compiled code gives, to the last bit."""

import os
import pickle

import numpy as np
import pytest

from eh_gym import load_scenario
from eh_gym.scenarios import NAMED
from eh_gym.simulator import Simulator, _first_steps, _simulator

MARKOV = {"distribution": "markov", "means": [0.2, 2], "transitions": [[0.9, 0.1], [0.2, 0.8]]}
POINTS = [[0.3, 0.5], [1, 1], [3, 2]]
CHANGES = {
    "prices": {
        "objective": {"outage_penalty": 0.3, "energy_price": 0.07, "transmission_price": 0.11},
        "sensing": {"distribution": "exponential", "mean": 0.3},
        "node": {"battery": 4, "leakage": 0.01, "efficiency": 0.9, "data_buffer": 3},
    },
    "forecast": {
        "harvest": MARKOV,
        "observe": {"harvest_average": 7, "harvest_state": True, "forecast_slots": 5, "forecast_noise": 0.3},
    },
    "levels": {"radio": {"levels": [0.3, 1, 2.5], "circuit_energy": 0.1}, "channel.error_rate": 0.1},
    "steps": {"rate": {"function": "table", "points": POINTS, "steps": True}},
    "hidden": {"rate": {"function": "table", "points": POINTS}, "channel.hidden": True},
    "gamma": {"channel": {"distribution": "nakagami", "m": 0.6}, "data": {"distribution": "uniform", "mean": 0.3}},
    "correlated": {"harvest": {"distribution": "autoregressive", "mean": 1, "correlation": 0.8}},
}
ODD_ACTIONS = [0.0, -0.0, -3.0, 1e-9, 1e-300, 1e30, np.inf, -np.inf]


def trajectory(monkeypatch, model, scaled, interpreted_calls, steps=60):
    """The bytes of every observation, record and state, when the first so many calls are not compiled."""
    first_steps = _first_steps.FirstSteps(interpreted_calls)
    monkeypatch.setattr(_first_steps, "load_if_cached", lambda *_: False)
    monkeypatch.setattr(_simulator, "FIRST_STEPS", first_steps)
    simulator = Simulator(model, 1, scaled=scaled)
    simulator.seed([7])
    generator = np.random.default_rng(0)
    seen = [simulator.reset().tobytes()]
    for slot in range(steps):
        action = generator.uniform(-1, 1) if scaled else generator.exponential(model.units.energy)
        if slot % 7 == 6:
            action = ODD_ACTIONS[slot // 7]
        observation, record = simulator.step_one(action)
        seen.append(observation.tobytes() + np.array(record).tobytes() + simulator.batch.state.tobytes())
    assert (simulator._compiled_step is None) == (interpreted_calls > steps)
    return seen


@pytest.mark.filterwarnings("ignore::eh_gym.OverloadWarning")
@pytest.mark.parametrize("name", [*NAMED, *CHANGES])
def test_a_trajectory_does_not_depend_on_when_compiling_happens(name, monkeypatch):
    scenario = load_scenario(name) if name in NAMED else load_scenario("Fading").replace(CHANGES[name])
    if scenario.network:
        scenario = scenario.replace({"network": None})
    for scaled in (False, True):
        compiled = trajectory(monkeypatch, scenario.model, scaled, interpreted_calls=0)
        assert trajectory(monkeypatch, scenario.model, scaled, interpreted_calls=1000) == compiled
        assert trajectory(monkeypatch, scenario.model, scaled, interpreted_calls=10) == compiled


def test_a_simulator_can_be_pickled_during_its_first_steps(monkeypatch):
    monkeypatch.setattr(_first_steps, "load_if_cached", lambda *_: False)
    monkeypatch.setattr(_simulator, "FIRST_STEPS", _first_steps.FirstSteps(10))
    simulator = Simulator(load_scenario("Fading").model, 1)
    simulator.seed([0])
    simulator.reset()
    simulator.step_one(0.5)
    assert pickle.loads(pickle.dumps(simulator)).step_one(0.5)[1] == simulator.step_one(0.5)[1]


def test_the_first_episode_after_an_install_compiles_nothing(python, tmp_path):
    code = (
        "import gymnasium as gym, eh_gym\n"
        "env = gym.make('eh_gym/Fading-v0')\n"
        "env.reset(seed=0)\n"
        "print(sum(env.step([0.5])[1] < 0 for _ in range(1000)))"
    )
    assert python("-c", code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).strip() == "1000"
    assert not list(tmp_path.rglob("*.nbi"))
