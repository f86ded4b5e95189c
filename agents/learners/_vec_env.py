"""The batched environment as a Stable-Baselines3 `VecEnv`, which SB3 needs in place of Gymnasium's.

SB3 wants a row for each of its environments in every array, and a dict for each in `infos`. It also expects a finished
episode to be reset in the same step. Our batch does that itself, so this adapter only rearranges what the batch gives.
"""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from eh_gym import InputError
from eh_gym.envs import SensorNodeVectorEnv
from eh_gym.simulator import INFO_KEYS, Observations

_NODE_PREFIX = "node_"  # A network's keys of `info` begin with this if they have a value for each node.
_MONITOR_DIGITS = 6  # SB3's `Monitor` rounds an episode's return and its time to this many decimals.


class SB3VecEnv(VecEnv):
    """`num_envs` of an eh-gym id, stepped by one compiled call. It behaves as `make_vec_env`'s would.

    Other keywords go to `gym.make_vec`. `infos=False` leaves out the slot's quantities, which take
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
            raise InputError("per_node: it applies only to a network, and team_reward applies only with per_node")
        self._env = env
        self._scenario = env.scenario
        self._infos = infos
        self._per_node = per_node
        self._team_reward = team_reward
        self._nodes = env.scenario.model.nodes if per_node else 1  # SB3 sees this many environments for each of ours.
        self._actions: Any = None
        self._slot_info: dict[str, Any] = {}  # This is the batch's `info` of the last slot.
        self._returns = np.zeros(num_envs * self._nodes)  # These are the sums of the current episodes' rewards.
        self._slots = 0  # The current episodes have lasted this long.
        self._began = time.time()
        super().__init__(num_envs * self._nodes, *self._spaces())

    def _spaces(self) -> tuple[Any, Any]:
        """Return the observation space and the action space of one of SB3's environments."""
        if self._per_node:
            return self._env.node_spaces
        return self._env.single_observation_space, self._env.single_action_space

    def _as_rows(self, observations: Any) -> Any:
        """Return the batch's observations with a row for each of SB3's environments."""
        return np.reshape(observations, (self.num_envs, *(self.observation_space.shape or ())))

    def reset(self) -> Observations:
        option_names = {name for options in self._options for name in options}
        options = {name: self._option_values(name) for name in option_names}
        observations, _ = self._env.reset(seed=self._seeds[:: self._nodes], options=options)
        self._reset_seeds()
        self._reset_options()
        self._start_episodes()
        rows: Observations = self._as_rows(observations)
        return rows

    def _option_values(self, name: str) -> Any:
        """Return one option of `reset`, with a row for each environment of the batch. It is 0 where it is not set."""
        try:
            values = np.broadcast_arrays(*(options.get(name, 0.0) for options in self._options))
        except ValueError:
            raise InputError(f"options: {name} should be a number, or one for each node") from None
        return np.reshape(values, (self._env.num_envs, -1))

    def _start_episodes(self) -> None:
        """Clear the episodes' totals, and take over the spaces of the scenario if that has been replaced."""
        self._returns[:] = 0.0
        self._slots = 0
        if self._scenario is not self._env.scenario:
            self._scenario = self._env.scenario
            self.observation_space, self.action_space = self._spaces()

    def step_async(self, actions: Any) -> None:
        self._actions = np.reshape(actions, (self._env.num_envs, -1)) if self._per_node else actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self._env.step(self._actions)
        episodes_ended = "final_obs" in info  # All episodes start together, so all end together.
        slot_info = info.get("final_info", info)
        self._slot_info = slot_info
        if self._per_node:
            observations = self._as_rows(observations)
            truncated = truncated.repeat(self._nodes)
            rewards = rewards.repeat(self._nodes) if self._team_reward else slot_info["node_reward"].ravel()
        self._returns += rewards
        self._slots += 1

        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": episodes_ended} for _ in range(self.num_envs)]
        if self._infos:
            self._add_slot_info(infos, slot_info)
        if episodes_ended:
            self._add_episode_info(infos, info["final_obs"])
            self._start_episodes()
        return observations, rewards.astype(np.float32), truncated, infos

    def _add_slot_info(self, infos: list[dict[str, Any]], slot_info: dict[str, Any]) -> None:
        """Share out the arrays of the batch's `info` among the dicts of SB3's environments."""
        prefix = _NODE_PREFIX if self._per_node else ""
        rows = np.array([slot_info[prefix + key].ravel() for key in INFO_KEYS]).T.tolist()
        for info, row in zip(infos, rows, strict=True):
            info.update(zip(INFO_KEYS, row, strict=True))
        if self._per_node:
            return
        # An environment that is a whole network also gets the arrays over its nodes.
        for key in slot_info:
            if key.startswith(_NODE_PREFIX):
                for info, by_node in zip(infos, slot_info[key], strict=True):
                    info[key] = by_node

    def _add_episode_info(self, infos: list[dict[str, Any]], final_observations: Any) -> None:
        """Add each episode's last observation, and its return, length and time under the keys of SB3's `Monitor`."""
        elapsed = round(time.time() - self._began, _MONITOR_DIGITS)
        rows = self._as_rows(list(final_observations))
        for info, observation, total in zip(infos, rows, self._returns.tolist(), strict=True):
            info["terminal_observation"] = observation
            info["episode"] = {"r": round(total, _MONITOR_DIGITS), "l": self._slots, "t": elapsed}

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> list[Any]:
        images = self._env.render()
        if not images:
            return [None] * self._env.num_envs
        return list(images)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):
            return [getattr(self, attr_name) for _ in self._get_indices(indices)]
        attribute = getattr(self._env, attr_name)
        if callable(attribute):
            return [attribute for _ in self._get_indices(indices)]
        # For an attribute that is not a method, the batch's `call` gives each environment's value.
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
        return [results[index // self._nodes] for index in chosen]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        # The adapter reports episodes as a `Monitor` would, so SB3 need not warn that there is none.
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
