"""The batched environment as a Stable-Baselines3 `VecEnv`, which SB3 needs in place of Gymnasium's."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from eh_gym import InputError
from eh_gym.envs import SensorNodeVectorEnv
from eh_gym.simulator import INFO_KEYS, Observations


class SB3VecEnv(VecEnv):
    """`num_envs` of an eh-gym id, stepped by one compiled call. It behaves as `DummyVecEnv` would.

    Other keywords go to `gym.make_vec`. `infos=False` leaves out the slot's figures, which take
    longer to put in dicts than to simulate.
    """

    def __init__(self, env_id: str, num_envs: int, *, infos: bool = True, **kwargs: Any) -> None:
        env = gym.make_vec(env_id, num_envs, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, **kwargs)
        if not isinstance(env, SensorNodeVectorEnv):
            raise InputError(f"env_id: {env_id} is not one of eh-gym's")
        self._env, self._infos = env, infos
        self._actions: Any = None
        super().__init__(num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Observations:
        keys = {key for options in self._options for key in options}
        options = {key: [each.get(key, 0.0) for each in self._options] for key in keys}
        observations, _ = self._env.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self._env.step(self._actions)
        ended = "final_obs" in info  # all start together, so all end together
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": ended} for _ in range(self.num_envs)]
        if self._infos:
            figures = np.array([info.get("final_info", info)[key] for key in INFO_KEYS]).T.tolist()
            for each, row in zip(infos, figures, strict=True):
                each.update(zip(INFO_KEYS, row, strict=True))
        if ended:
            for each, final in zip(infos, info["final_obs"], strict=True):
                each["terminal_observation"] = final
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> list[Any]:
        return list(self._env.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"cannot set {attr_name}: a batch is immutable; make a new one, or use randomize")

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        raise InputError(f"cannot call {method_name}: a batch holds no single environments; use make_vec_env")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
