"""Train with Stable-Baselines3's `SubprocVecEnv`. The id's prefix makes each process import eh_gym."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

if __name__ == "__main__":
    env = make_vec_env("eh_gym:eh_gym/FadingScaled-v0", n_envs=2, seed=0, vec_env_cls=SubprocVecEnv)
    model = PPO("MlpPolicy", env, n_steps=256).learn(1024)
    print(model.num_timesteps)
    env.close()
