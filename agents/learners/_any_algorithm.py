"""Any algorithm of Stable-Baselines3 or sb3-contrib, with its own defaults, on the scaled id or the discrete one."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from eh_gym import InputError, Scenario

from ..policies import Predictor, ScaledPolicy, generators_restored, without_training_state
from ._base import users_errors
from ._settings import Algorithm
from ._stable_baselines import StableBaselinesLearner
from ._torch_to_arrays import as_arrays

_PROBES = 32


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
        model = without_training_state(self._model)
        return as_arrays(ScaledPolicy(model, self.scenario, discrete=self._discrete), self.scenario)

    def _probed_actions(self) -> torch.Tensor:
        """Its actions at some fixed observations, by which a restored model is compared with the saved one."""
        shape = (_PROBES, *(self._env.observation_space.shape or ()))
        observations = np.random.default_rng(0).uniform(-1, 2, shape).astype(np.float32)
        with generators_restored():
            actions = self._model.predict(observations, deterministic=True)[0]
        return torch.tensor(np.asarray(actions, dtype=np.float64))

    def state(self) -> dict[str, Any]:
        return super().state() | {"actions": self._probed_actions()}

    def restore(self, state: dict[str, Any]) -> None:
        refusal = InputError(
            f"cannot resume: {self.algorithm.__name__} keeps some of what it learns outside SB3's get_parameters, "
            "so the checkpoint lacks it; train a new run"
        )
        if not state["parameters"]:  # as for sbx, whose networks are JAX's
            raise refusal
        super().restore(state)
        if isinstance(getattr(self._model, "weights", None), torch.Tensor):
            # ARS searches around this vector, and overwrites its policy with it at every update.
            self._model.weights = torch.nn.utils.parameters_to_vector(self._model.policy.parameters()).detach()
        if "actions" in state and not torch.allclose(self._probed_actions(), state["actions"], atol=1e-4, rtol=0):
            raise refusal
