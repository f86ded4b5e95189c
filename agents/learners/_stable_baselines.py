"""The base class of the learners that are built on Stable-Baselines3 (SB3).

It checks the settings against the algorithm's keywords, makes SB3's model, runs it with a pause before each rollout,
and saves and restores it. A subclass names the algorithm, makes its environment, and reads the policy out of it.
"""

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
from ._signatures import constructor_parameters
from ._vec_env import SB3VecEnv

PHYSICAL_ID = "eh_gym/SensorNode-v0"
SCALED_ID = "eh_gym/SensorNodeScaled-v0"
DISCRETE_ID = "eh_gym/SensorNodeDiscrete-v0"

# A checkpoint stores these arrays of SB3's replay buffer.
_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class StableBaselinesLearner(Learner):
    algorithm: Any
    """SB3's class of the algorithm."""

    reserved_keywords = frozenset(
        {"env", "seed", "device", "tensorboard_log", "verbose", "policy", "policy_kwargs", "use_sde"}
    )
    """The algorithm's keywords that a user may not set."""

    def __init__(self, scenario: Scenario, settings: Settings, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        keywords = self._keywords_from_settings()
        self._env = self._make_environment()
        try:
            keywords = self._complete_keywords(keywords)
            self._sb3_model = self.algorithm(env=self._env, seed=self._spread_seed(), device="cpu", **keywords)
        except (AssertionError, TypeError, ValueError) as error:
            raise InputError(f"SB3 refuses these settings: {error}") from error

    def _keywords_from_settings(self) -> dict[str, Any]:
        """Return those of the settings that the algorithm takes. Raises `InputError` for one that nothing takes."""
        parameters = constructor_parameters(self.algorithm)
        allowed = [name for name in parameters if name not in self.reserved_keywords and not name.startswith("_")]
        for name, value in self.settings.extras.items():
            if name not in allowed:
                raise InputError(unknown("setting", name, [*type(self.settings).model_fields, *allowed]))
            parameter = parameters[name]
            if _wants_a_number(parameter) and not isinstance(value, int | float) and value != parameter.default:
                raise InputError(f"{name}: should be a number, not {value!r}")
        return {name: value for name, value in self.settings.model_dump().items() if name in allowed}

    def _complete_keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Return the keywords from the settings, together with those that the learner chooses itself."""
        keywords = keywords | {"policy": "MlpPolicy", "policy_kwargs": {"net_arch": list(self.settings.net_arch)}}
        if self.settings.anneal:
            keywords["learning_rate"] = LinearSchedule(self.settings.learning_rate, end=0.0, end_fraction=1.0)
        return keywords

    @abstractmethod
    def _make_environment(self) -> VecEnv:
        """Return the environment that the algorithm trains on."""

    def _make_batch(self, env_id: str, **keywords: Any) -> SB3VecEnv:
        """Return `n_envs` environments of the scenario. Each node of a network gets the network's mean reward."""
        return SB3VecEnv(env_id, team_reward=self.scenario.model.networked, **self._batch_keywords(), **keywords)

    def _batch_keywords(self) -> dict[str, Any]:
        """Return the keywords of `SB3VecEnv` that all learners use. Each node of a network is an environment to SB3."""
        return {
            "num_envs": self.settings.n_envs,
            "infos": False,
            "per_node": self.scenario.model.networked,
            "scenario": self.scenario,
            "max_episode_steps": self.settings.episode_steps,
        }

    @property
    def steps(self) -> int:
        return int(self._sb3_model.num_timesteps)

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        logger = configure(str(logs), ["tensorboard"]) if logs else Logger(None, [])
        self._sb3_model.set_logger(logger)
        remaining = self.settings.steps - self.steps
        self._warn_if_too_short(remaining)
        try:
            if remaining > 0:
                callback = _BeforeEachRollout(between_updates)
                self._sb3_model.learn(remaining, callback, reset_num_timesteps=False, **self._learn_keywords())
        finally:
            logger.close()

    def _learn_keywords(self) -> dict[str, Any]:
        """Return further keywords for the algorithm's `learn`."""
        return {}

    def _warn_if_too_short(self, remaining: int) -> None:
        """Warn if training would end before any update could change the weights."""
        learning_starts = getattr(self._sb3_model, "learning_starts", 0)
        if self.settings.steps <= learning_starts:
            warnings.warn(
                f"nothing is learned in {self.settings.steps:,} steps, as learning_starts is {learning_starts:,}. "
                "Raise steps, or lower learning_starts",
                stacklevel=1,
            )
        rollout_buffer = getattr(self._sb3_model, "rollout_buffer", None)
        if rollout_buffer is None or not getattr(self.settings, "anneal", False):
            return
        rollout_steps = self._env.num_envs * rollout_buffer.buffer_size
        if 0 < remaining <= rollout_steps:
            warnings.warn(
                f"nothing is learned from a single rollout, which is {rollout_steps:,} steps, as the learning rate has "
                "by then fallen to 0; raise steps",
                stacklevel=1,
            )

    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"steps": self.steps, "parameters": self._sb3_model.get_parameters()}
        if isinstance(self._env, VecNormalize):
            state["returns"] = {name: float(value) for name, value in vars(self._env.ret_rms).items()}
        replay_buffer = getattr(self._sb3_model, "replay_buffer", None)
        if replay_buffer is not None:
            state |= _replay_state(replay_buffer)
        state["log_ent_coef"] = getattr(self._sb3_model, "log_ent_coef", None)  # SAC's `get_parameters` omits it.
        return state

    def restore(self, state: dict[str, Any]) -> None:
        """Restore the model. The environments are not stored, so they start new episodes with new random numbers."""
        self._sb3_model.set_parameters(state["parameters"])
        self._sb3_model.num_timesteps = state["steps"]
        self._sb3_model.set_random_seed(self._spread_seed(state["steps"]))
        if isinstance(self._env, VecNormalize):
            vars(self._env.ret_rms).update(state["returns"])
        if "replay" in state:
            _restore_replay(self._sb3_model.replay_buffer, state)
        if state.get("log_ent_coef") is not None:
            self._sb3_model.log_ent_coef.data.copy_(state["log_ent_coef"])

    def save_native(self, path: Path) -> None:
        """Save SB3's own file. It leaves out our rollout buffer's class, so that SB3 alone can load it."""
        buffer = io.BytesIO()
        self._sb3_model.save(buffer, exclude=["rollout_buffer_class", "rollout_buffer_kwargs"])
        write_bytes(path, buffer.getvalue())


class _BeforeEachRollout(BaseCallback):
    """An SB3 callback that calls a function before each rollout, when the last update is complete."""

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function = function

    def _on_rollout_start(self) -> None:
        self._function()

    def _on_step(self) -> bool:
        return True


def _wants_a_number(parameter: inspect.Parameter) -> bool:
    """Whether a parameter's default is a number, or its annotation allows a float but no string."""
    annotation = str(parameter.annotation)
    return isinstance(parameter.default, int | float) or ("float" in annotation and "str" not in annotation)


def _replay_state(buffer: Any) -> dict[str, Any]:
    """Return the part of a checkpoint that holds the filled rows of a replay buffer."""
    arrays = {}
    for name in _REPLAY_ARRAYS:
        if hasattr(buffer, name):
            arrays[name] = torch.tensor(getattr(buffer, name)[: buffer.size()])
    return {"replay": arrays, "position": buffer.pos, "full": buffer.full}


def _restore_replay(buffer: Any, state: dict[str, Any]) -> None:
    for name, values in state["replay"].items():
        getattr(buffer, name)[: len(values)] = values.numpy()
    buffer.pos = state["position"]
    buffer.full = state["full"]
    # The interruption truncated every episode at the last stored slot.
    buffer.dones[buffer.pos - 1] = 1
    buffer.timeouts[buffer.pos - 1] = 1
