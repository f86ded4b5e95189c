import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import eh_gym
from eh_agents import SB3VecEnv, ScaledPolicy, evaluate, make_policy

IDS = [env_id for env_id in gym.registry if env_id.startswith("eh_gym/")]


@pytest.mark.parametrize("env_id", [env_id for env_id in IDS if "Scaled" in env_id])
def test_sb3s_checker(env_id):
    with warnings.catch_warnings(action="error"):
        assert check_env(gym.make(env_id)) is None


@pytest.mark.parametrize("env_id", IDS)
def test_the_adapter_equals_dummy_vec_env(env_id):
    histories = []
    for env in (
        SB3VecEnv(env_id, 3, max_episode_steps=4),
        DummyVecEnv([lambda: gym.make(env_id, max_episode_steps=4)] * 3),
    ):
        env.seed(7)
        env.set_options([{"queue": 1}, {}, {"energy": 2}])
        actions = np.random.default_rng(0).uniform(0, 1, (10, 3, 1)).astype(np.float32)
        histories.append((env.reset(), *(env.step(action) for action in actions), env.reset()))
    assert data_equivalence(*histories, exact=True)


@pytest.mark.parametrize(("name", "queue"), [("to", 1.284), ("wf", 1.466), ("optimal", 0.646)])
def test_evaluate_policy_takes_a_baseline(name, queue):
    env = VecMonitor(SB3VecEnv("eh_gym/Fading-v0", 64))
    env.seed(0)
    assert evaluate_policy(make_policy(name, "Fading"), env, 64)[0] == pytest.approx(-1000 * queue, rel=0.1)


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
