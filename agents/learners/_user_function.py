"""A user's function as a learner."""

import inspect
import sys
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ..policies import Predictor, UnsuitedError, as_predictor, scaled_if_trained_so, seed_global_generators
from ._base import Learner, users_errors
from ._settings import Given


class FunctionLearner(Learner):
    """`learn(scenario, *, seed, steps, report, **settings)` returns a policy, and may `report(steps_done, policy)`."""

    resumable = False

    def __init__(self, scenario: Scenario, settings: Given, seed: int, function: Callable[..., Any]) -> None:
        super().__init__(scenario, settings, seed)
        self._function, self._steps = function, 0
        self._latest: Any = None

    @property
    def steps(self) -> int:
        return self._steps

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        def report(steps_done: float, policy: Any) -> None:
            if not isinstance(steps_done, Real) or not self._steps <= float(steps_done) < np.inf:
                raise InputError(f"report: steps_done should be a number that never falls, not {steps_done!r:.60}")
            self._steps, self._latest = int(steps_done), policy
            between_updates()

        seed_global_generators(self._spread_seed())
        if torch := sys.modules.get("torch"):
            torch.manual_seed(self._spread_seed())  # This seeds the generators of its other devices too.
        keywords = self.settings.model_dump() | {"seed": self.seed}
        parameters = inspect.signature(self._function).parameters
        if "report" in parameters or any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
            keywords["report"] = report
        with users_errors("the learner"):
            self._latest = self._function(self.scenario, **keywords)
        if self._latest is None:
            raise InputError("the learner returned None; it should return its policy")
        self._steps = max(self._steps, self.settings.steps)

    def policy(self) -> Predictor:
        try:
            policy = as_predictor(scaled_if_trained_so(self._latest, self.scenario), self.scenario)
        except UnsuitedError as error:  # the learner's fault, not the scenario's
            raise InputError(f"the learner's policy cannot be scored. {error}") from error
        if "stable_baselines3" not in sys.modules:
            return policy
        from ._torch_to_arrays import as_arrays

        return as_arrays(policy, self.scenario)

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """A function cannot be entered in the middle, so it starts again."""
