"""Any algorithm of Stable-Baselines3 or sb3-contrib, with its own defaults, on the scaled id or the discrete one."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stable_baselines3.common.vec_env import VecEnv

from eh_gym import InputError, Scenario

from ..policies import Predictor, ScaledPolicy
from ._arrays import as_arrays
from ._base import users_errors
from ._settings import Algorithm
from ._stable_baselines import StableBaselinesLearner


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
        return self._batch("Discrete" if self._discrete else "Scaled")

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        aliases = list(self.algorithm.policy_aliases)
        return {"policy": "MlpPolicy" if "MlpPolicy" in aliases else aliases[0]} | keywords

    def _learn_keywords(self) -> dict[str, Any]:
        return {"use_masking": False} if "use_masking" in inspect.signature(self._model.learn).parameters else {}

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        with users_errors(self.algorithm.__name__):
            super().learn(between_updates, logs)

    def policy(self) -> Predictor:
        return as_arrays(ScaledPolicy(self._model.policy, self.scenario, discrete=self._discrete), self.scenario)
