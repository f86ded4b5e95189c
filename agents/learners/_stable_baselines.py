"""What the Stable-Baselines3 learners share."""

import inspect
import io
import warnings
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown

from ..storage import write_bytes
from ._base import Learner
from ._settings import Settings
from ._vec_env import SB3VecEnv

_NOT_SETTINGS = {"policy", "env", "seed", "device", "policy_kwargs", "tensorboard_log", "verbose", "use_sde"}
_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class _BetweenUpdates(BaseCallback):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True


class StableBaselinesLearner(Learner):
    algorithm: Any
    passes_through: tuple[str, ...] = ()  # those of _NOT_SETTINGS that may be set after all

    def __init__(self, scenario: Scenario, settings: Settings, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        keywords, self._env = self._checked_keywords(), self._environment()
        try:
            self._model = self.algorithm(
                env=self._env, seed=self._spread_seed(), device="cpu", **self._keywords(keywords)
            )
        except (AssertionError, TypeError, ValueError) as error:
            raise InputError(f"SB3 refuses these settings: {error}") from error

    def _checked_keywords(self) -> dict[str, Any]:
        """The settings that the algorithm takes."""
        parameters: dict[str, inspect.Parameter] = {}
        for kind in self.algorithm.__mro__:  # a subclass may hand its keywords on
            own = inspect.signature(kind).parameters
            parameters = {name: one for name, one in own.items() if "VAR_" not in one.kind.name} | parameters
            if not any(one.kind is one.VAR_KEYWORD for one in own.values()):
                break
        refused = _NOT_SETTINGS.difference(self.passes_through)
        allowed = [name for name in parameters if name not in refused and not name.startswith("_")]
        for key, value in (self.settings.model_extra or {}).items():
            if key not in allowed:
                raise InputError(unknown("setting", key, [*type(self.settings).model_fields, *allowed]))
            default, annotation = parameters[key].default, str(parameters[key].annotation)
            numeric = isinstance(default, int | float) or ("float" in annotation and "str" not in annotation)
            if numeric and not isinstance(value, int | float) and value != default:
                raise InputError(f"{key}: should be a number, not {value!r}")
        return {key: value for key, value in self.settings.model_dump().items() if key in allowed}

    def _batch(self, form: str = "Scaled", kind: type[SB3VecEnv] = SB3VecEnv, **more: Any) -> SB3VecEnv:
        env_id, length = f"eh_gym/SensorNode{form}-v0", self.settings.episode_steps
        more = {"per_node": self.scenario.model.networked, "team_reward": self.scenario.model.networked} | more
        return kind(env_id, self.settings.n_envs, infos=False, scenario=self.scenario, max_episode_steps=length, **more)

    @abstractmethod
    def _environment(self) -> VecEnv: ...

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """All that the algorithm is made with, from the settings that it takes."""
        if self.settings.anneal:
            keywords["learning_rate"] = LinearSchedule(self.settings.learning_rate, 0.0, 1.0)
        return keywords | {"policy": "MlpPolicy", "policy_kwargs": {"net_arch": list(self.settings.net_arch)}}

    def _learn_keywords(self) -> dict[str, Any]:
        return {}

    @property
    def steps(self) -> int:
        return int(self._model.num_timesteps)

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        logger = configure(str(logs), ["tensorboard"]) if logs else Logger(None, [])
        self._model.set_logger(logger)
        if self.settings.steps <= (first := getattr(self._model, "learning_starts", 0)):
            warnings.warn(
                f"nothing is learned in {self.settings.steps:,} steps, as learning_starts is {first:,}", stacklevel=1
            )
        rollout = self._env.num_envs * getattr(getattr(self._model, "rollout_buffer", None), "buffer_size", 0)
        if getattr(self.settings, "anneal", False) and 0 < self.settings.steps - self.steps <= rollout:
            warnings.warn(
                f"nothing is learned from a single rollout, which is {rollout:,} steps, as the learning rate has by "
                "then fallen to 0; raise steps",
                stacklevel=1,
            )
        try:
            if (remaining := self.settings.steps - self.steps) > 0:
                self._model.learn(
                    remaining, _BetweenUpdates(between_updates), reset_num_timesteps=False, **self._learn_keywords()
                )
        finally:
            logger.close()

    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"steps": self.steps, "parameters": self._model.get_parameters()}
        if isinstance(self._env, VecNormalize):
            state["returns"] = {key: float(value) for key, value in vars(self._env.ret_rms).items()}
        if (buffer := getattr(self._model, "replay_buffer", None)) is not None:
            replay = {
                name: torch.tensor(getattr(buffer, name)[: buffer.size()]) for name in _REPLAY if hasattr(buffer, name)
            }
            state |= {"replay": replay, "position": buffer.pos, "full": buffer.full}
        return state | {"log_ent_coef": getattr(self._model, "log_ent_coef", None)}

    def restore(self, state: dict[str, Any]) -> None:
        self._model.set_parameters(state["parameters"])
        self._model.num_timesteps = state["steps"]
        self._model.set_random_seed(self._spread_seed(state["steps"]))
        if isinstance(self._env, VecNormalize):
            vars(self._env.ret_rms).update(state["returns"])
        if "replay" in state:
            buffer = self._model.replay_buffer
            for name, values in state["replay"].items():
                getattr(buffer, name)[: len(values)] = values.numpy()
            buffer.pos, buffer.full = state["position"], state["full"]
            buffer.dones[buffer.pos - 1] = buffer.timeouts[buffer.pos - 1] = 1  # the episodes were cut here
        if state.get("log_ent_coef") is not None:
            self._model.log_ent_coef.data.copy_(state["log_ent_coef"])

    def save_native(self, path: Path) -> None:
        buffer = io.BytesIO()
        # Without our buffer's class, SB3 alone can load it.
        self._model.save(buffer, exclude=["rollout_buffer_class", "rollout_buffer_kwargs"])
        write_bytes(path, buffer.getvalue())
