import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from eh_agents import SB3VecEnv, make_policy

IDS = [env_id for env_id in gym.registry if env_id.startswith("eh_gym/")]


@pytest.mark.parametrize("env_id", [env_id for env_id in IDS if "Scaled" in env_id or "Discrete" in env_id])
def test_sb3s_checker(env_id):
    with warnings.catch_warnings(action="error"):
        assert check_env(gym.make(env_id)) is None


@pytest.mark.parametrize("env_id", IDS)
def test_the_adapter_equals_dummy_vec_env(env_id):
    histories = []
    for env in (
        SB3VecEnv(env_id, 3, max_episode_steps=4),
        DummyVecEnv([lambda: Monitor(gym.make(env_id, max_episode_steps=4))] * 3),
    ):
        env.seed(7)
        env.set_options([{"queue": 1}, {}, {"energy": 2}])
        actions = np.random.default_rng(0).uniform(0, 1, (10, 3, *(env.action_space.shape or ()))).astype(np.float32)
        if "Discrete" in env_id:
            choices = 3 if "LoRa" in env_id else 4
            actions = (choices * actions).astype(int)
        histories.append((env.reset(), *(env.step(action) for action in actions), env.reset()))
        episodes = [info["episode"] for *_, infos in histories[-1][1:-1] for info in infos if "episode" in info]
        assert len(episodes) == 6
        for episode in episodes:
            del episode["t"]
        assert env.get_attr("action_space", [0]) == [env.action_space]
        assert (env.has_attr("scenario"), env.has_attr("nothing")) == (True, False)
    assert data_equivalence(*histories, exact=True)


@pytest.mark.parametrize(("name", "queue"), [("to", 1.284), ("wf", 1.466), ("optimal", 0.646)])
def test_evaluate_policy_takes_a_baseline(name, queue):
    env = SB3VecEnv("eh_gym/Fading-v0", 64)
    env.seed(0)
    assert evaluate_policy(make_policy(name, "Fading"), env, 64)[0] == pytest.approx(-1000 * queue, rel=0.1)


def test_ppo_logs_its_episodes_and_takes_a_curriculum():
    env = SB3VecEnv("eh_gym/LinearScaled-v0", 4, max_episode_steps=8)
    model = PPO("MlpPolicy", env, n_steps=16, n_epochs=1).learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [8] * 8
    env.set_attr("scenario", "Shannon")
    assert [scenario.name for scenario in env.get_attr("scenario")] == ["Shannon"] * 4
