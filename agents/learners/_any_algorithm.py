"""Any algorithm of Stable-Baselines3 or sb3-contrib as a learner, with the algorithm's own method and defaults.

It trains on the scaled id, or on the discrete id if it refuses continuous actions. It stops at the end of the rollout
in which `steps` slots have been simulated.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from eh_gym import InputError, Scenario

from ..policies import Predictor, ScaledPolicy, generators_restored, without_training_state
from ._settings import AnyAlgorithm
from ._signatures import default_policy_of, keywords_for_learning
from ._stable_baselines import DISCRETE_ID, SCALED_ID, StableBaselinesLearner
from ._torch_to_arrays import as_arrays
from ._user_errors import users_errors

# A restored model must repeat the saved one's actions, within the tolerance, at so many fixed random observations.
_PROBES = 32
_PROBE_RANGE = (-1, 2)  # Each scaled feature of those observations is drawn from this range.
_TOLERANCE = 1e-4


class AlgorithmLearner(StableBaselinesLearner):
    reserved_keywords = StableBaselinesLearner.reserved_keywords - {"policy", "policy_kwargs", "use_sde"}

    def __init__(self, scenario: Scenario, settings: AnyAlgorithm, seed: int, algorithm: Any) -> None:
        self.algorithm = algorithm
        self._discrete = False
        try:
            super().__init__(scenario, settings, seed)
        except InputError as error:
            # An algorithm tells which action spaces it supports only in the message with which it refuses another.
            if "Discrete" not in str(error):
                raise
            self._discrete = True
            super().__init__(scenario, settings, seed)

    def _make_environment(self) -> VecEnv:
        return self._make_batch(DISCRETE_ID if self._discrete else SCALED_ID)

    def _complete_keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        return {"policy": default_policy_of(self.algorithm)} | keywords

    def _learn_keywords(self) -> dict[str, Any]:
        return keywords_for_learning(self._sb3_model)

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        with users_errors(self.algorithm.__name__):
            super().learn(between_updates, logs)

    def policy(self) -> Predictor:
        actor = without_training_state(self._sb3_model)
        return as_arrays(ScaledPolicy(actor, self.scenario, discrete=self._discrete), self.scenario)

    def state(self) -> dict[str, Any]:
        return super().state() | {"actions": self._probed_actions()}

    def restore(self, state: dict[str, Any]) -> None:
        """Restore the model, and raise `InputError` if it then acts differently from the one that was saved."""
        if not state["parameters"]:  # This happens with sbx, whose neural networks are written in JAX.
            raise self._incomplete_checkpoint()
        super().restore(state)
        if isinstance(getattr(self._sb3_model, "weights", None), torch.Tensor):
            # ARS searches around this vector, and overwrites its policy with it at every update.
            weights = torch.nn.utils.parameters_to_vector(self._sb3_model.policy.parameters())
            self._sb3_model.weights = weights.detach()
        if "actions" not in state:  # The checkpoints of earlier releases lack them.
            return
        if not torch.allclose(self._probed_actions(), state["actions"], atol=_TOLERANCE, rtol=0):
            raise self._incomplete_checkpoint()

    def _probed_actions(self) -> torch.Tensor:
        """Return the model's actions at the fixed observations."""
        shape = (_PROBES, *(self._env.observation_space.shape or ()))
        observations = np.random.default_rng(0).uniform(*_PROBE_RANGE, shape).astype(np.float32)
        with generators_restored():
            actions, _ = self._sb3_model.predict(observations, deterministic=True)
        return torch.tensor(np.asarray(actions, dtype=np.float64))

    def _incomplete_checkpoint(self) -> InputError:
        return InputError(
            f"cannot resume: {self.algorithm.__name__} keeps some of what it learns outside SB3's get_parameters, "
            "so the checkpoint lacks it; train a new run"
        )
