"""What the Stable-Baselines3 learners share."""

import inspect
import io
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown

from ..storage import write_bytes
from ._base import Learner
from ._settings import StableBaselines
from ._vec_env import SB3VecEnv

_NOT_SETTINGS = {"policy", "env", "seed", "device", "policy_kwargs", "tensorboard_log", "verbose", "use_sde"}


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

    def __init__(self, scenario: Scenario, settings: StableBaselines, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        parameters = inspect.signature(self.algorithm).parameters
        allowed = [name for name in parameters if name not in _NOT_SETTINGS and not name.startswith("_")]
        for key, value in (settings.model_extra or {}).items():
            if key not in allowed:
                raise InputError(unknown("setting", key, [*type(settings).model_fields, *allowed]))
            numeric = isinstance(parameters[key].default, int | float) or "float" in str(parameters[key].annotation)
            if numeric and not isinstance(value, int | float) and value != parameters[key].default:
                raise InputError(f"{key}: should be a number, not {value!r}")
        keywords = {key: value for key, value in settings.model_dump().items() if key in allowed}
        if settings.anneal:
            keywords["learning_rate"] = LinearSchedule(settings.learning_rate, 0.0, 1.0)
        keywords["policy_kwargs"] = {"net_arch": list(settings.net_arch)}
        self._env = self._environment()
        try:
            self._model = self.algorithm(
                "MlpPolicy", self._env, seed=self._spread_seed(), device="cpu", **self._keywords(keywords)
            )
        except (AssertionError, TypeError, ValueError) as error:
            raise InputError(f"SB3 refuses these settings: {error}") from error

    def _batch(self, env_id: str = "eh_gym/SensorNodeScaled-v0", kind: type[SB3VecEnv] = SB3VecEnv) -> SB3VecEnv:
        length = self.settings.episode_steps
        return kind(env_id, self.settings.n_envs, infos=False, scenario=self.scenario, max_episode_steps=length)

    @abstractmethod
    def _environment(self) -> VecEnv: ...

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        return keywords

    @property
    def steps(self) -> int:
        return int(self._model.num_timesteps)

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        logger = configure(str(logs), ["tensorboard"]) if logs else Logger(None, [])
        self._model.set_logger(logger)
        try:
            if (remaining := self.settings.steps - self.steps) > 0:
                self._model.learn(remaining, _BetweenUpdates(between_updates), reset_num_timesteps=False)
        finally:
            logger.close()

    def state(self) -> dict[str, Any]:
        state = {"steps": self.steps, "parameters": self._model.get_parameters()}
        if isinstance(self._env, VecNormalize):
            state["returns"] = {key: float(value) for key, value in vars(self._env.ret_rms).items()}
        return state

    def restore(self, state: dict[str, Any]) -> None:
        self._model.set_parameters(state["parameters"])
        self._model.num_timesteps = state["steps"]
        self._model.set_random_seed(self._spread_seed(state["steps"]))
        if isinstance(self._env, VecNormalize):
            vars(self._env.ret_rms).update(state["returns"])

    def save_native(self, path: Path) -> None:
        buffer = io.BytesIO()
        # Without our buffer's class, SB3 alone can load it.
        self._model.save(buffer, exclude=["rollout_buffer_class", "rollout_buffer_kwargs"])
        write_bytes(path, buffer.getvalue())
