"""Models that were trained elsewhere are scored rightly, or refused with the way to do it."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecCheckNan,
    VecEnvWrapper,
    VecMonitor,
    VecNormalize,
)

import eh_gym
from eh_agents import SB3VecEnv, ScaledPolicy, UnsuitedError, evaluate, make_policy


def test_a_model_of_the_scaled_id_needs_wrapping_and_then_acts_the_same():
    scaled, physical = gym.make("eh_gym/SolarScaled-v0"), gym.make("eh_gym/Solar-v0")
    model = PPO("MlpPolicy", scaled, seed=0)
    with pytest.raises(eh_gym.InputError, match="ScaledPolicy"):
        evaluate("Solar", model)
    policy, one, other = ScaledPolicy(model, "Solar"), scaled.reset(seed=0)[0], physical.reset(seed=0)[0]
    for _ in range(100):
        one, *_, first = scaled.step(model.predict(one, deterministic=True)[0])
        other, *_, second = physical.step(policy.predict(other)[0])
        assert first == pytest.approx(second, rel=1e-3, abs=1e-3)


def briefly_trained(algorithm, env):
    settings = {"n_steps": 16, "n_epochs": 1} if algorithm is PPO else {"buffer_size": 64, "learning_starts": 64}
    return algorithm("MlpPolicy", env, seed=0, **settings).learn(64)


def as_policy(model, form, task="Fading"):
    return ScaledPolicy(model, task) if form else make_policy(model, task)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("form", ["Scaled", ""])
def test_statistics_are_applied_or_asked_for(algorithm, form):
    env = VecNormalize(SB3VecEnv(f"eh_gym/Fading{form}-v0", 4), training=True)
    model = briefly_trained(algorithm, env)
    model.save("model")
    own, physical = (gym.make_vec(f"eh_gym/Fading{one}-v0", 50) for one in (form, ""))
    seen, shown = (one.reset(seed=0, options={"queue": 4, "energy": 15})[0] for one in (own, physical))
    spent = own.step(model.predict(env.normalize_obs(seen), deterministic=True)[0])[4]["spent"]
    for ready in (model, algorithm.load("model", env=env)):
        asked = as_policy(ready, form).predict(shown, None, None, True)[0][:, 0]
        assert np.minimum(asked, 15) == pytest.approx(spent, rel=1e-4, abs=1e-6)
    for wrong in (None, VecNormalize(SB3VecEnv(f"eh_gym/Fading{form}-v0", 4))):
        with pytest.raises(UnsuitedError, match=r"VecNormalize\.load"):
            as_policy(algorithm.load("model", env=wrong), form)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("wrap", [lambda env: env, lambda env: VecNormalize(env, norm_obs=False)])
def test_a_loaded_model_that_saw_plain_observations_is_taken_in_silence(algorithm, wrap):
    briefly_trained(algorithm, wrap(SB3VecEnv("eh_gym/FadingScaled-v0", 4))).save("model")
    with warnings.catch_warnings(action="error"):
        assert ScaledPolicy(algorithm.load("model"), "Fading").predict([1, 5, 1])[0] >= 0


def test_a_model_loaded_without_the_statistics_that_it_may_need_warns():
    briefly_trained(PPO, VecNormalize(SB3VecEnv("eh_gym/FadingScaled-v0", 4))).save("model")
    with pytest.warns(UserWarning, match="cannot tell"):
        ScaledPolicy(PPO.load("model", env=SB3VecEnv("eh_gym/FadingScaled-v0", 4)), "Fading")


@pytest.mark.parametrize(
    ("algorithm", "env_id", "wrap", "message"),
    [
        (DQN, "FadingScaled", lambda env: gym.wrappers.DiscretizeAction(env, 5), "Discrete.*applies your wrappers"),
        (PPO, "Fading", lambda env: env, "without ScaledPolicy"),
        (PPO, "FadingScaled", gym.wrappers.NormalizeObservation, "applies your wrappers"),
        (PPO, "FadingScaled", lambda env: gym.wrappers.TransformAction(env, np.negative, None), "TransformAction"),
        (PPO, "SolarScaled", lambda env: env, "not those of an id of Fading"),
    ],
)
def test_other_spaces_and_wrappers_are_refused(algorithm, env_id, wrap, message):
    with pytest.raises(UnsuitedError, match=message):
        ScaledPolicy(algorithm("MlpPolicy", wrap(gym.make(f"eh_gym/{env_id}-v0"))), "Fading")


@pytest.mark.parametrize("task", ["Radio", "Age"])
@pytest.mark.parametrize("bins", [None, 5])
def test_a_model_of_a_discrete_id_acts_as_it_did_there(task, bins):
    model = DQN("MlpPolicy", gym.make(f"eh_gym/{task}Discrete-v0", bins=bins), seed=1)
    own, physical = gym.make_vec(f"eh_gym/{task}Discrete-v0", 99, bins=bins), gym.make_vec(f"eh_gym/{task}-v0", 99)
    seen, shown = (
        env.reset(seed=0, options={"queue": 3, "energy": np.linspace(0, 10, 99)})[0] for env in (own, physical)
    )
    spent = own.step(model.predict(seen, deterministic=True)[0])[4]["spent"]
    assert physical.step(ScaledPolicy(model, task, bins=bins).predict(shown)[0])[4]["spent"] == pytest.approx(
        spent, 1e-5
    )
    model.save("model")
    with pytest.raises(UnsuitedError, match="discrete=True"):
        ScaledPolicy(DQN.load("model"), task)
    assert ScaledPolicy(DQN.load("model"), task, discrete=True, bins=bins).predict(shown)[0].any() == spent.any()


def rescaled(env, high):
    return gym.wrappers.RescaleAction(env, env.action_space.low, np.float32([high]))


@pytest.mark.parametrize(("form", "high"), [("", 1), ("", 100), ("Scaled", 0), ("Scaled", 3)])
def test_a_loaded_model_whose_actions_were_rescaled_is_refused(form, high):
    PPO("MlpPolicy", rescaled(gym.make(f"eh_gym/Fading{form}-v0"), high)).save("model")
    with pytest.raises(UnsuitedError, match="upper bounds"):
        as_policy(PPO.load("model"), form)


@pytest.mark.parametrize("high", [1, 100])
def test_a_bare_model_whose_observations_were_rescaled_is_refused(high):
    env = gym.wrappers.RescaleObservation(gym.make("eh_gym/Fading-v0"), np.float32(0), np.float32(high))
    with pytest.raises(UnsuitedError, match="upper bounds"):
        make_policy(PPO("MlpPolicy", env).policy, "Fading")


def test_a_model_of_another_node_is_taken():
    fading = eh_gym.load_scenario("Fading")
    larger, capped = (
        PPO("MlpPolicy", gym.make("eh_gym/SensorNode-v0", scenario=fading.replace({key: 7})))
        for key in ("node.battery", "node.peak_energy")
    )
    assert make_policy(larger.policy, fading) is larger.policy
    assert make_policy(capped, fading) is capped


def physical_model(scenario):
    return PPO("MlpPolicy", gym.make("eh_gym/SensorNode-v0", scenario=scenario))


@pytest.mark.parametrize(
    ("trained_on", "scored_on"),
    [
        ({"node.peak_energy": 10}, {}),
        ({"node.peak_energy": 1}, {"node.peak_energy": 2}),
        ({"radio.circuit_energy": 0.3}, {}),
        ({"radio.levels": [0.5, 2]}, {"radio.levels": [0.5, 2, 4]}),
    ],
)
def test_bounds_that_may_be_another_nodes_or_rescaled_are_warned_of(trained_on, scored_on):
    fading = eh_gym.load_scenario("Fading")
    model = physical_model(fading.replace(trained_on)).policy
    with pytest.warns(UserWarning, match="wrong if they were rescaled"):
        assert make_policy(model, fading.replace(scored_on)) is model


def test_another_battery_is_not_taken_for_a_rescaling():
    unit_battery = eh_gym.load_scenario("Throughput").replace({"channel": {"gains": [1]}, "node.battery": 1})
    model = physical_model(unit_battery).policy
    assert make_policy(model, unit_battery.replace({"node.battery": 2})) is model


def test_a_model_whose_curriculum_changed_the_battery_is_taken():
    fading = eh_gym.load_scenario("Fading")
    model = physical_model(fading)
    model.env.envs[0].unwrapped.scenario = fading.replace({"node.battery": 7})
    model.env.reset()
    assert make_policy(model, fading) is model


@pytest.mark.parametrize("hidden", [False, True])
def test_a_groups_own_gains_are_not_taken_for_normalised_ones(hidden):
    groups = [{"nodes": 1}, {"nodes": 1, "channel": {"gains": [0.2, 0.6, 1.1, 3]}}]
    changes = {"channel.hidden": hidden, "network": {"nodes": 2, "groups": groups}}
    scenario = eh_gym.load_scenario("Fading", load=0.05).replace(changes)
    env = SB3VecEnv("eh_gym/SensorNode-v0", 2, scenario=scenario, scaled=True, per_node=True)
    briefly_trained(PPO, VecNormalize(env, norm_obs=False)).save("plain")
    briefly_trained(PPO, VecNormalize(env)).save("normalised")
    ScaledPolicy(PPO.load("plain"), scenario)
    with pytest.raises(UnsuitedError, match="never gives"):
        ScaledPolicy(PPO.load("normalised"), scenario)


class Doubled(gym.Wrapper):
    def step(self, action):
        return self.env.step(2 * action)


class Shifted(VecEnvWrapper):
    def reset(self):
        return self.venv.reset() + 1

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return observations + 1, *rest


class Halved(gym.RewardWrapper):
    def reward(self, reward):
        return reward / 2


def scaled_env():
    return gym.make("eh_gym/FadingScaled-v0")


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: Doubled(scaled_env()), "Doubled"),
        (lambda: DummyVecEnv([scaled_env, lambda: Doubled(scaled_env())]), "Doubled"),
        (lambda: gym.wrappers.StickyAction(scaled_env(), 0.5), "StickyAction"),
        (lambda: gym.wrappers.MaxAndSkipObservation(scaled_env(), 2), "MaxAndSkipObservation"),
        (lambda: VecMonitor(Shifted(DummyVecEnv([scaled_env]))), "Shifted"),
        (lambda: Shifted(VecNormalize(SB3VecEnv("eh_gym/FadingScaled-v0", 2))), "Shifted"),
        (lambda: VecNormalize(VecNormalize(DummyVecEnv([scaled_env])), norm_obs=False), "more than one"),
        (lambda: SubprocVecEnv([lambda: Doubled(scaled_env())], "fork"), "Doubled"),
    ],
)
def test_a_wrapper_that_may_change_what_the_model_sees_is_named(make, name):
    model = PPO("MlpPolicy", make())
    with warnings.catch_warnings(action="error"), pytest.raises((UserWarning, UnsuitedError), match=f"under {name}"):
        ScaledPolicy(model, "Fading")
    model.env.close()


def test_harmless_wrappers_are_taken_in_silence():
    env = DummyVecEnv(
        [lambda: Halved(gym.wrappers.RecordEpisodeStatistics(gym.wrappers.NormalizeReward(scaled_env())))]
    )
    model = PPO("MlpPolicy", VecCheckNan(VecMonitor(VecNormalize(env))))
    with warnings.catch_warnings(action="error"):
        ScaledPolicy(model, "Fading")
