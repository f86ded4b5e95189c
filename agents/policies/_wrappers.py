"""The wrappers that an SB3 model was trained under. Scoring applies none of them but `VecNormalize`."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from ._base import PolicyWarning, UnsuitedError

BY_HAND = "Otherwise give a function that applies your wrappers, as the pipelines page shows"

# These classes pass on the observations and the actions of the environment inside them, or are that environment.
_HARMLESS = {
    "gymnasium": {
        "Wrapper", "RewardWrapper", "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "Autoreset",
        "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward",
        "TransformReward", "ClipReward", "FlattenObservation", "DtypeObservation", "ClipAction",
    },
    "stable_baselines3": {
        "Monitor", "VecEnv", "VecEnvWrapper", "DummyVecEnv", "SubprocVecEnv", "VecMonitor", "VecCheckNan",
        "VecVideoRecorder", "VecNormalize",
    },
    "sb3_contrib": {"ActionMasker"},
    "minari": {"DataCollector"},
    "eh_gym": {"SensorNodeEnv"},
    "eh_agents": {"SB3VecEnv"},
}  # fmt: skip
_ACTING_METHODS = {"reset", "step", "step_async", "step_wait", "observation", "action", "normalize_obs"}


def check_wrappers(model: Any) -> None:
    """Refuse a wrapper that is there to change observations or actions, and warn of one that may do so."""
    layers = list(_layers(getattr(model, "env", None))) if hasattr(model, "get_vec_normalize_env") else []
    normalisers = [layer for layer in layers if "norm_obs" in getattr(layer, "__dict__", {})]
    if any(inner.norm_obs for inner in normalisers[1:]):  # Only the outermost one is applied.
        raise UnsuitedError(f"this model was trained under more than one VecNormalize. Train it under one. {BY_HAND}")
    doubtful = []
    for layer in layers:
        if not _is_harmless(type(layer)):
            if isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper):
                raise UnsuitedError(f"this model was trained under {type(layer).__name__}. Train it without. {BY_HAND}")
            doubtful.append(type(layer).__name__)
        doubtful += [name for name in _names_in_subprocesses(layer) if name not in set().union(*_HARMLESS.values())]
    if doubtful:
        warnings.warn(
            f"this model was trained under {', '.join(dict.fromkeys(doubtful))}, but will act without that. "
            f"Its score is right only if no observation or action was changed there. {BY_HAND}",
            PolicyWarning,
            stacklevel=4,
        )


def _layers(env: Any) -> Iterator[Any]:
    """An environment and all that it wraps in this process, from the outside in."""
    if env is None:
        return
    yield env
    own = getattr(env, "__dict__", {})  # A wrapper's `getattr` would also find the attributes of what it wraps.
    if isinstance(env, gym.Wrapper):
        yield from _layers(env.env)
    elif "venv" in own:
        yield from _layers(own["venv"])
    else:
        for inner in own.get("envs", ()):
            yield from _layers(inner)


def _is_harmless(kind: type) -> bool:
    """Whether it is a harmless class, or inherits from one and replaces no method that acts."""
    for ancestor in kind.__mro__:
        if ancestor.__name__ in _HARMLESS.get(ancestor.__module__.partition(".")[0], ()):
            return True
        if _ACTING_METHODS & vars(ancestor).keys():
            return False
    return False


def _names_in_subprocesses(env: Any) -> list[str]:
    """The wrappers inside a `SubprocVecEnv`, read from text such as `<Monitor<TimeLimit<SensorNodeEnv<id>>>>`."""
    own = getattr(env, "__dict__", {})
    if "remotes" not in own or own.get("closed") or own.get("waiting"):
        return []
    try:
        texts = env.env_method("__str__")
    except (OSError, EOFError):  # Its processes have ended.
        return []
    return [name for text in texts for name in re.findall(r"<(\w+)(?=<)", text)]
