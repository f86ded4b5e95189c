"""Checking the wrappers of the environment that an SB3 model was trained on, and still holds.

Scoring applies none of them but `VecNormalize`. So a wrapper that changes observations or actions makes a score wrong.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from ._actors import is_sb3_algorithm
from ._base import PolicyWarning, UnsuitedError

# Each message about a wrapper ends with this advice.
APPLY_WRAPPERS_YOURSELF = (
    "Otherwise give a function that applies your wrappers, as examples/scripts/wrapped_model.py shows"
)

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
_HARMLESS_NAMES = set().union(*_HARMLESS.values())
# A subclass that replaces one of these methods may change observations or actions.
_ACTING_METHODS = {"reset", "step", "step_async", "step_wait", "observation", "action", "normalize_obs"}


def check_wrappers(model: Any) -> None:
    """Refuse a wrapper that is there to change observations or actions, and warn of one that may do so."""
    if not is_sb3_algorithm(model):
        return
    layers = list(_layers(getattr(model, "env", None)))
    normalisers = [layer for layer in layers if "norm_obs" in _own_attributes(layer)]
    if any(inner.norm_obs for inner in normalisers[1:]):  # Only the outermost one is applied.
        raise UnsuitedError(
            f"this model was trained under more than one VecNormalize. Train it under one. {APPLY_WRAPPERS_YOURSELF}"
        )

    suspects = []
    for layer in layers:
        if not _is_harmless(type(layer)):
            name = type(layer).__name__
            if isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper):
                raise UnsuitedError(f"this model was trained under {name}. Train it without. {APPLY_WRAPPERS_YOURSELF}")
            suspects.append(name)
        suspects += [name for name in _names_in_subprocesses(layer) if name not in _HARMLESS_NAMES]
    if suspects:
        distinct = dict.fromkeys(suspects)
        warnings.warn(
            f"this model was trained under {', '.join(distinct)}, but will act without that. "
            f"Its score is right only if no observation or action was changed there. {APPLY_WRAPPERS_YOURSELF}",
            PolicyWarning,
            stacklevel=4,
        )


def _own_attributes(env: Any) -> dict[str, Any]:
    """Return the attributes of this layer alone. A wrapper's `getattr` would also find those of what it wraps."""
    return getattr(env, "__dict__", {})


def _layers(env: Any) -> Iterator[Any]:
    """Yield an environment and all that it wraps in this process, from the outside in."""
    if env is None:
        return
    yield env
    attributes = _own_attributes(env)
    if isinstance(env, gym.Wrapper):
        yield from _layers(env.env)
    elif "venv" in attributes:  # This is a `VecEnvWrapper`.
        yield from _layers(attributes["venv"])
    else:
        for inner in attributes.get("envs", ()):  # A `DummyVecEnv` has such a list.
            yield from _layers(inner)


def _is_harmless(layer_class: type) -> bool:
    """Whether the class is listed as harmless, or inherits from one that is and replaces no method that acts."""
    for ancestor in layer_class.__mro__:
        library = ancestor.__module__.partition(".")[0]
        if ancestor.__name__ in _HARMLESS.get(library, ()):
            return True
        if _ACTING_METHODS & vars(ancestor).keys():
            return False
    return False


def _names_in_subprocesses(env: Any) -> list[str]:
    """Return the names of the wrappers inside a `SubprocVecEnv`, if `env` is one and can still answer.

    They are read from text such as `<Monitor<TimeLimit<SensorNodeEnv<id>>>>`.
    """
    attributes = _own_attributes(env)
    if "remotes" not in attributes or attributes.get("closed") or attributes.get("waiting"):
        return []
    try:
        texts = env.env_method("__str__")
    except (OSError, EOFError):  # Its processes have ended.
        return []
    return re.findall(r"<(\w+)(?=<)", " ".join(texts))
