"""Calling an actor from any library as SB3's `predict` is called."""

import inspect
from contextlib import ExitStack
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ._generators import generators_restored, seed_global_generators

_KEYWORDS = ("state", "episode_start", "deterministic")
_SB3_LIBRARIES = ("stable_baselines3", "sb3_contrib", "sbx")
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
        self.last_actions: Any = None
        self._keywords = _keywords_taken(model, by_keyword)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """The actions as the model gives them, and its state."""
        if self.deterministic is not None:
            deterministic = not self.samples
        arguments = dict(zip(_KEYWORDS, (state, episode_start, deterministic), strict=True))
        with ExitStack() as stack:
            if self.samples:
                stack.enter_context(generators_restored())
                seed_global_generators(int(self.seeds.integers(2**32)))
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
    """Those of SB3's arguments that the model's `predict` takes by name, or None if it takes all three in order."""
    if not hasattr(model, "predict") or _is_an_estimator(model):
        return ()
    try:
        signature = inspect.signature(model.predict)
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return _KEYWORDS if by_keyword else None
    named = tuple(name for name in _KEYWORDS if name in signature.parameters)
    takes_keywords = _accepts(signature, None, **dict.fromkeys(_KEYWORDS))
    if takes_keywords and (by_keyword or named == _KEYWORDS):
        return _KEYWORDS
    if _accepts(signature, None, None, None, None):
        return None
    return _KEYWORDS if takes_keywords else named


def _is_an_estimator(model: Any) -> bool:
    """Whether `predict` is that of a supervised model, whose other arguments mean something else than SB3's."""
    return _library_of_predict(model) in _ESTIMATOR_LIBRARIES


def _library_of_predict(model: Any) -> str:
    return str(getattr(model.predict, "__module__", "")).partition(".")[0]


def _accepts(signature: inspect.Signature, *arguments: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def takes_sb3s_arguments(model: Any) -> bool:
    """Whether its `predict` can be called with four arguments in order, as SB3's can."""
    try:
        return _accepts(inspect.signature(model.predict), None, None, None, None) and not _is_an_estimator(model)
    except (TypeError, ValueError):
        return True


def without_training_state(model: Any) -> Any:
    """Of an SB3 algorithm, the network that predicts, without its environment and buffers.

    An algorithm whose `predict` a user has replaced stays whole, since its network alone would act differently.
    """
    if not hasattr(model, "get_vec_normalize_env"):
        return model
    return model.policy if _library_of_predict(model) in _SB3_LIBRARIES else model


def is_stochastic(model: Any) -> bool:
    """Whether it is an SB3 model that learned a distribution over its actions, or one of our wrappers of such."""
    policy = getattr(model, "policy", model)
    holders = (policy, getattr(policy, "actor", None))
    return any(hasattr(one, "action_dist") for one in holders) or getattr(model, "wraps_stochastic", False) is True
