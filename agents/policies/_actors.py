"""Calling an actor from any library in the way that SB3's `predict` is called.

An *actor* is whatever a user gives us to turn observations into actions: a function, or an object with a `predict`.
Libraries disagree on that method's arguments, so `Actor` reads its signature once, and passes only what it takes.
"""

import inspect
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ._generators import generators_restored, seed_global_generators

# SB3's `predict` takes these after the observation.
_KEYWORDS = ("state", "episode_start", "deterministic")
# The algorithms of these libraries predict by their `policy`.
_SB3_LIBRARIES = ("stable_baselines3", "sb3_contrib", "sbx")
# In these libraries of supervised models, the further arguments of `predict` mean something else than in SB3.
_ESTIMATOR_LIBRARIES = ("sklearn", "xgboost", "lightgbm", "catboost", "keras", "tf_keras", "statsmodels")


class Actor:
    """A user's function, or an object with any `predict`, behind SB3's `predict`. It converts no units.

    With `deterministic=False` the model is asked to sample, and for each call the global generators are seeded from
    `seeds` and then restored. Both True and None ask for the most likely action. None means that the user made no
    choice, so a stochastic model then gets a warning where nodes collide.
    If a `predict` would take SB3's arguments either by name or in order, `by_keyword` decides between the two.
    """

    def __init__(
        self, model: Any, scenario: Scenario | None = None, deterministic: bool | None = None, by_keyword: bool = False
    ) -> None:
        if deterministic not in (None, True, False):
            raise InputError(f"deterministic: should be True or False, not {deterministic!r:.60}")
        if not callable(getattr(model, "predict", model)):
            raise InputError(f"policy: {model!r:.60} is not a function, and has no predict method")
        self.samples = deterministic is not None and not deterministic
        # An SB3 algorithm may add exploration to what its policy samples, and only the policy is stored.
        self.model = without_training_state(model) if self.samples else model
        self.scenario = scenario  # This is set only if the model takes physical observations.
        self.deterministic = deterministic
        self.seeds = np.random.default_rng(0)
        self.last_actions: Any = None  # `ActionLog` reads this.
        self._keywords = _keywords_taken(model, by_keyword)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """Return the actions as the model gives them, and its state."""
        if self.deterministic is not None:
            deterministic = not self.samples
        arguments = dict(zip(_KEYWORDS, (state, episode_start, deterministic), strict=True))
        if self.samples:
            with generators_restored():
                seed_global_generators(int(self.seeds.integers(2**32)))
                answer = self._call(observation, arguments)
        else:
            answer = self._call(observation, arguments)
        if hasattr(self.model, "predict") and isinstance(answer, tuple) and len(answer) == 2:
            answer, state = answer
        self.last_actions = answer
        return answer, state

    def _call(self, observation: Any, arguments: dict[str, Any]) -> Any:
        if not hasattr(self.model, "predict"):
            return self.model(observation)
        if self._keywords is None:
            return self.model.predict(observation, *arguments.values())
        return self.model.predict(observation, **{name: arguments[name] for name in self._keywords})


def _keywords_taken(model: Any, by_keyword: bool) -> tuple[str, ...] | None:
    """Return those of SB3's arguments to pass to the model's `predict` by name, or None to pass all three in order."""
    if not hasattr(model, "predict") or _is_an_estimator(model):
        return ()
    try:
        signature = inspect.signature(model.predict)
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return _KEYWORDS if by_keyword else None
    named = tuple(name for name in _KEYWORDS if name in signature.parameters)
    takes_all_by_name = _accepts(signature, "observation", **dict.fromkeys(_KEYWORDS))
    if takes_all_by_name and (by_keyword or named == _KEYWORDS):
        return _KEYWORDS
    if _takes_all_in_order(signature):
        return None
    return _KEYWORDS if takes_all_by_name else named


def _is_an_estimator(model: Any) -> bool:
    """Whether the model's `predict` is that of a supervised model."""
    return _library_of_predict(model) in _ESTIMATOR_LIBRARIES


def _library_of_predict(model: Any) -> str:
    return str(getattr(model.predict, "__module__", "")).partition(".")[0]


def _takes_all_in_order(signature: inspect.Signature) -> bool:
    return _accepts(signature, "observation", *_KEYWORDS)


def _accepts(signature: inspect.Signature, *arguments: Any, **keywords: Any) -> bool:
    """Whether a function with this signature can be called so. The arguments' values do not matter."""
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def takes_sb3s_arguments(model: Any) -> bool:
    """Whether the model's `predict` can be called with four arguments in order, as SB3's can."""
    try:
        signature = inspect.signature(model.predict)
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return True
    return _takes_all_in_order(signature) and not _is_an_estimator(model)


def is_sb3_algorithm(model: Any) -> bool:
    """Whether the model is an algorithm such as SB3's `PPO`. This is told without importing SB3."""
    return hasattr(model, "get_vec_normalize_env")


def without_training_state(model: Any) -> Any:
    """Return an SB3 algorithm's neural network, without its environment and buffers. Return anything else as it is.

    An algorithm whose `predict` a user has replaced stays whole, since its neural network alone would act differently.
    """
    if is_sb3_algorithm(model) and _library_of_predict(model) in _SB3_LIBRARIES:
        return model.policy
    return model


def is_stochastic(model: Any) -> bool:
    """Whether the model is one of SB3's that learned a distribution over its actions, or our wrapper of such a one."""
    policy = getattr(model, "policy", model)
    actor = getattr(policy, "actor", None)  # SAC keeps its distribution here, and PPO keeps it in the policy.
    if hasattr(policy, "action_dist") or hasattr(actor, "action_dist"):
        return True
    return getattr(model, "wraps_stochastic", False) is True
