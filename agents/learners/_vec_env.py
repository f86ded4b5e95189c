"""The batched environment as a Stable-Baselines3 `VecEnv`, which SB3 needs in place of Gymnasium's."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from eh_gym import InputError
from eh_gym.envs import SensorNodeVectorEnv
from eh_gym.simulator import INFO_KEYS, Observations


class SB3VecEnv(VecEnv):
    """`num_envs` of an eh-gym id, stepped by one compiled call. It behaves as `make_vec_env`'s would.

    Other keywords go to `gym.make_vec`. `infos=False` leaves out the slot's figures, which take
    longer to put in dicts than to simulate.

    With `per_node`, `num_envs` counts networks, and each of their nodes is an environment to SB3, which so trains one
    policy for all. A node's reward is its own, or with `team_reward` its network's mean, which is what scores measure.
    """

    _options: list[dict[str, Any]]  # SB3's `set_options` keeps each environment's options here until the next reset.

    def __init__(
        self,
        env_id: str,
        num_envs: int,
        *,
        infos: bool = True,
        per_node: bool = False,
        team_reward: bool = False,
        **kwargs: Any,
    ) -> None:
        env = gym.make_vec(env_id, num_envs, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, **kwargs)
        if not isinstance(env, SensorNodeVectorEnv):
            raise InputError(f"env_id: {env_id} is not one of eh-gym's")
        if (per_node and not env.scenario.network) or (team_reward and not per_node):
            raise InputError("per_node: applies to a network, and team_reward goes with it")
        self._env, self._infos, self._scenario = env, infos, env.scenario
        self._per_node, self._team_reward, self._nodes = (
            per_node,
            team_reward,
            env.scenario.model.nodes if per_node else 1,
        )
        num_envs *= self._nodes
        self._actions: Any = None
        self._returns, self._slots, self._began = np.zeros(num_envs), 0, time.time()
        super().__init__(num_envs, *self._spaces())

    def _spaces(self) -> tuple[Any, Any]:
        env = self._env
        return env.node_spaces if self._per_node else (env.single_observation_space, env.single_action_space)

    def _rows(self, observations: Any) -> Any:
        return np.reshape(observations, (self.num_envs, *(self.observation_space.shape or ())))

    def reset(self) -> Observations:
        keys = {key for options in self._options for key in options}
        options = {key: self._start_values(key) for key in keys}
        observations, _ = self._env.reset(seed=self._seeds[:: self._nodes], options=options)
        self._reset_seeds()
        self._reset_options()
        self._start_episodes()
        return self._rows(observations)  # type: ignore[no-any-return]

    def _start_values(self, key: str) -> Any:
        """One option of all of SB3's environments, with a row for each environment of the batch."""
        try:
            values = np.broadcast_arrays(*(each.get(key, 0.0) for each in self._options))
        except ValueError:
            raise InputError(f"options: {key} should be a number, or one for each node") from None
        return np.reshape(values, (self._env.num_envs, -1))

    def _start_episodes(self) -> None:
        self._returns[:], self._slots = 0.0, 0
        if self._scenario is not self._env.scenario:
            self._scenario, (self.observation_space, self.action_space) = self._env.scenario, self._spaces()

    def step_async(self, actions: Any) -> None:
        self._actions = np.reshape(actions, (self._env.num_envs, -1)) if self._per_node else actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self._env.step(self._actions)
        ended = "final_obs" in info  # all start together, so all end together
        slot, prefix = info.get("final_info", info), "node_" * self._per_node
        if self._per_node:
            rewards = rewards.repeat(self._nodes) if self._team_reward else slot["node_reward"].ravel()
            observations, truncated = self._rows(observations), truncated.repeat(self._nodes)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": ended} for _ in range(self.num_envs)]
        if self._infos:
            figures = np.array([slot[prefix + key].ravel() for key in INFO_KEYS]).T.tolist()
            for each, row in zip(infos, figures, strict=True):
                each.update(zip(INFO_KEYS, row, strict=True))
            for key in () if self._per_node else (key for key in slot if key.startswith("node_")):
                for each, by_node in zip(infos, slot[key], strict=True):
                    each[key] = by_node
        self._returns += rewards
        self._slots += 1
        if ended:
            elapsed = round(time.time() - self._began, 6)
            for each, final, total in zip(
                infos, self._rows(list(info["final_obs"])), self._returns.tolist(), strict=True
            ):
                each["terminal_observation"] = final
                each["episode"] = {"r": round(total, 6), "l": self._slots, "t": elapsed}  # as `Monitor` has it
            self._start_episodes()
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> list[Any]:
        return list(self._env.render() or [None] * self._env.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):
            return [getattr(self, attr_name) for _ in self._get_indices(indices)]
        if callable(method := getattr(self._env, attr_name)):
            return [method for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self.env_method("set_wrapper_attr", attr_name, value, indices=indices)

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if method_name == "set_wrapper_attr" and len(set(chosen)) < self.num_envs:
            raise InputError("indices: a batch's environments are set all at once; use make_vec_env to set one")
        results = self._env.call(method_name, *method_args, **method_kwargs)
        return [results[i // self._nodes] for i in chosen]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
