"""A learner from another library is trained, stored, stopped and resumed without changing what it learns."""

import json
import os
import pickle
import random
import signal
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C
from stable_baselines3.common.torch_layers import FlattenExtractor

from eh_agents import NetworkPolicy, SB3VecEnv, ScaledPolicy, benchmark, train
from eh_agents.experiments import Run
from eh_agents.learners import History, _fitting, find_agent, fit
from eh_agents.learners._torch_to_arrays import as_arrays
from eh_agents.storage import pickled
from eh_gym import InputError, load_scenario

SHORT = {"replications": 4, "slots": 100, "warmup": 10}


@pytest.fixture(autouse=True)
def _short_curves(monkeypatch):
    def one_call(scenario, policy):
        return float(policy.predict(np.ones((4, 3)))[0].mean())

    monkeypatch.setattr(_fitting, "quick_cost", one_call)


def learner_of(source, scenario="Linear", seed=0, **settings):
    scenario, agent = load_scenario(scenario), find_agent(source)
    return agent.make(scenario, agent.settings_for(scenario, settings), seed)


def test_reports_take_no_random_numbers_from_training():
    def last_draws(reports):
        found = []

        def learn(scenario, *, seed, steps, report):
            numpys, pythons, torchs = np.random.default_rng(seed), random.Random(seed), torch.Generator()
            legacy = {"generator": np.random.RandomState(seed)}

            def draws():
                own = [numpys.random(), pythons.random(), torch.rand(1, generator=torchs).item()]
                return [*own, legacy["generator"].randn(), random.random(), np.random.randn(), torch.rand(1).item()]

            def policy(rows):
                return np.full(len(rows), 9 + sum(draws()))

            for done in range(reports):
                report(100 * done, policy)
            found.extend(draws())
            return policy

        fit(learner_of(learn, steps=400), History())
        return found

    assert last_draws(3) == last_draws(0)


class PrunedError(Exception):
    def __init__(self, trial, *, step):
        super().__init__(f"trial {trial}")
        self.step = step


@pytest.mark.parametrize(
    "error",
    [PrunedError(3, step=7), KeyError("lost"), ValueError("bad"), FileNotFoundError(2, "gone"), Exception("plain")],
)
def test_a_learners_exception_can_be_caught_as_itself_or_as_an_input_error(error):
    def learn(scenario, *, seed, steps):
        raise error

    with pytest.raises(type(error), match=f"^the learner failed with {type(error).__name__}") as caught:
        train("Linear", learn, **SHORT)
    assert isinstance(caught.value, InputError)
    assert vars(caught.value) == vars(error)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def level_learner(scenario, *, seed, steps, level=9.0, sizes=(), on=False):
    return lambda rows: np.minimum(rows[:, 1], level)


@pytest.mark.slow
def test_numpys_numbers_are_settings_and_a_run_can_be_overwritten():
    settings = {"steps": np.int64(50), "level": np.float32(9.5), "sizes": [np.arange(2), np.int8(3)], "on": np.True_}
    Path("run").mkdir()
    Path("run/run.json").write_text("{}")
    with pytest.raises(InputError, match="already holds"):
        train("Linear", level_learner, out="run", **SHORT)
    train("Linear", level_learner, seed=np.uint8(2), out="run", overwrite=True, **SHORT, **settings)
    stored = json.loads(Path("run/run.json").read_text())
    assert (stored["seed"], stored["settings"]) == (2, {"steps": 50, "level": 9.5, "sizes": [[0, 1], 3], "on": True})


@pytest.mark.slow
def test_a_benchmark_takes_numpys_numbers(in_this_process):
    numbers = {"seeds": np.int64(1), "steps": np.int64(50), "workers": np.int64(1)}
    table = benchmark("Linear", (), level_learner, settings={"level": np.float32(9.5)}, **numbers, **SHORT)
    assert "level_learner" in set(table.policy)


@pytest.mark.parametrize(
    ("form", "low", "high", "is_copied"),
    [
        ("Scaled", -1, 50, False),  # The lowest gain's feature is below -2.
        ("Scaled", -50, 4.5, False),  # Only a long queue's feature is above 4.5.
        ("Scaled", -10, 10, True),
        ("Discrete", -1, 50, False),
        ("Discrete", -10, 10, True),
        ("", 0, 10, False),  # The battery holds 20.
    ],
)
def test_a_model_is_stored_as_arrays_only_if_they_act_alike_in_simulation(form, low, high, is_copied):
    class Clamp(FlattenExtractor):
        def forward(self, observations):
            return observations.clamp(low, high)

    env, scenario = gym.make(f"eh_gym/Fading{form}-v0"), load_scenario("Fading")
    model = A2C("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [], "features_extractor_class": Clamp})
    if form != "Discrete":
        model.policy.action_net.weight.data[:] = 0.1
    stored = as_arrays(ScaledPolicy(model, scenario) if form else model, scenario)
    assert isinstance(stored, NetworkPolicy) == is_copied


@pytest.mark.parametrize("form", ["Scaled", ""])
def test_the_arrays_of_an_sb3_model_clip_bids_as_it_does(form):
    scenario = load_scenario("Cell")
    model = A2C("MlpPolicy", SB3VecEnv(f"eh_gym/Cell{form}-v0", 1, per_node=True), seed=0)
    model.policy.action_net.bias.data[1] = -3
    stored = as_arrays(ScaledPolicy(model, scenario) if form else model, scenario)
    assert isinstance(stored, NetworkPolicy)
    assert stored.predict([1, 5, 1, 0, 0])[0][1] == 0


def test_an_algorithm_with_its_own_predict_is_stored_with_it():
    class Silent(A2C):
        def predict(self, observation, *arguments, **keywords):
            return np.full((len(observation), 1), -1.0), None

    scenario = load_scenario("Fading")
    policy = as_arrays(ScaledPolicy(Silent("MlpPolicy", gym.make("eh_gym/FadingScaled-v0")), scenario), scenario)
    assert pickle.loads(pickled(policy).content).predict([3, 5, 1])[0] == 0


def test_ars_goes_on_from_the_weights_that_it_saved():
    settings = {"n_delta": 1, "episode_steps": 8, "zero_policy": False, "learning_rate": 0.0}
    saved = learner_of("ARS", "Fading", seed=0, steps=16, **settings)
    resumed = learner_of("ARS", "Fading", seed=1, steps=16, **settings)
    resumed.restore(saved.state())
    resumed.learn(lambda: None, None)  # Its learning rate is 0, so an update changes nothing.
    assert resumed.steps > 0
    assert resumed.policy().layers[0][0] == pytest.approx(saved.policy().layers[0][0])


@pytest.mark.parametrize("kept", [[], ["policy.optimizer"]])
def test_resuming_is_refused_if_the_checkpoint_lacks_what_was_learned(kept):
    class Forgetful(A2C):
        def _get_torch_save_params(self):
            return kept, []

    with pytest.raises(InputError, match="cannot resume: Forgetful"):
        learner_of(Forgetful, seed=1).restore(learner_of(Forgetful, seed=0).state())


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to handle")
@pytest.mark.parametrize("last_point", [False, True])
def test_sigterm_interrupts_a_point_of_the_curve_and_leaves_a_checkpoint(last_point, monkeypatch):
    def signalled(scenario, policy):
        if last_point and run.learner.steps < 20:
            return 0.0
        signal.raise_signal(signal.SIGTERM)
        pytest.fail("the measurement went on")

    monkeypatch.setattr(_fitting, "quick_cost", signalled)
    start = Run.start(load_scenario("Linear"), find_agent("A2C"), 0, {"steps": 20}, {}, Path("run"), False)
    with pytest.raises(KeyboardInterrupt), start as run:
        run.learn(tensorboard=False, progress=False)
    with Run.resume(Path("run"), None, {}) as resumed:
        assert resumed.learner.steps == (20 if last_point else 0)
