"""Any algorithm of Stable-Baselines3 or sb3-contrib, with its own defaults, on the scaled id."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import VecEnv

from eh_gym import InputError, Scenario

from ..policies import Predictor, ScaledPolicy, adapted
from ._arrays import as_arrays
from ._base import users_errors
from ._settings import Algorithm
from ._stable_baselines import StableBaselinesLearner
from ._vec_env import SB3VecEnv

_CHOICES = np.linspace(-1, 1, 16)


class _Choosing(SB3VecEnv):
    """Evenly spaced scaled actions, for an algorithm that takes only discrete ones."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.action_space = Discrete(len(_CHOICES))

    def step_async(self, actions: Any) -> None:
        super().step_async(_CHOICES[actions])


class AlgorithmLearner(StableBaselinesLearner):
    passes_through = ("policy", "policy_kwargs", "use_sde")

    def __init__(self, scenario: Scenario, settings: Algorithm, seed: int, algorithm: Any) -> None:
        self.algorithm, self._discrete = algorithm, False
        try:
            super().__init__(scenario, settings, seed)
        except InputError as error:
            if "Discrete" not in str(error):
                raise
            self._discrete = True
            super().__init__(scenario, settings, seed)

    def _environment(self) -> VecEnv:
        return self._batch(kind=_Choosing if self._discrete else SB3VecEnv)

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        aliases = list(self.algorithm.policy_aliases)
        return {"policy": "MlpPolicy" if "MlpPolicy" in aliases else aliases[0]} | keywords

    def _learn_keywords(self) -> dict[str, Any]:
        return {"use_masking": False} if "use_masking" in inspect.signature(self._model.learn).parameters else {}

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        with users_errors(self.algorithm.__name__):
            super().learn(between_updates, logs)

    def policy(self) -> Predictor:
        if self._discrete:
            return ScaledPolicy(adapted(self._model.policy, None, _CHOICES.take), self.scenario)
        return as_arrays(ScaledPolicy(self._model.policy, self.scenario), self.scenario)
