"""A user's function as a learner.

The function is called once, as `learn(scenario, *, seed, steps, report, **settings)`, and returns a policy. It may call
`report(steps_done, policy)` meanwhile, which gives the learning curve. The method and the stopping rule are the
function's own, and it is trusted to keep to `steps`.
"""

import inspect
import math
import sys
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown

from ..policies import Predictor, UnsuitedError, as_predictor, scaled_if_trained_so, seed_global_generators
from ._base import Learner
from ._settings import UserFunction, plain_numbers
from ._signatures import named_parameters, takes_any_keyword, takes_keyword
from ._user_errors import users_errors

_RESERVED_KEYWORDS = ("seed", "report")  # Training passes these itself, so they cannot be settings.
_PLAIN_TYPES = int | float | str | np.integer | np.floating | np.bool_


def is_learning_function(function: Any) -> bool:
    """Whether it can be called with the keywords `seed` and `steps`."""
    return callable(function) and takes_keyword(function, "seed") and takes_keyword(function, "steps")


def plain_defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """Return those of the function's default settings that are numbers or strings. They are stored with the run."""
    defaults = {}
    for name, parameter in named_parameters(function).items():
        if name not in _RESERVED_KEYWORDS and isinstance(parameter.default, _PLAIN_TYPES):
            defaults[name] = plain_numbers(parameter.default)
    return defaults


def check_function_settings(agent_name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    """Raise `InputError` if the function does not take one of the settings, or needs one that is not given.

    `given` holds all settings but `steps`.
    """
    scenario_parameter = next(iter(inspect.signature(function).parameters))
    own_settings = named_parameters(function)
    for name in (scenario_parameter, "steps", *_RESERVED_KEYWORDS):
        own_settings.pop(name, None)

    for name in given:
        is_taken = name in own_settings or takes_any_keyword(function)
        if name in _RESERVED_KEYWORDS or not is_taken:
            raise InputError(f"settings of {agent_name}: {unknown('setting', name, ['steps', *own_settings])}")
    for name, parameter in own_settings.items():
        if name not in given and parameter.default is inspect.Parameter.empty:
            raise InputError(f"settings of {agent_name}: {name} has no default, so set it")


class FunctionLearner(Learner):
    resumable = False  # A function cannot be entered in the middle, so an interrupted run starts again.

    def __init__(self, scenario: Scenario, settings: UserFunction, seed: int, function: Callable[..., Any]) -> None:
        super().__init__(scenario, settings, seed)
        self._function = function
        self._steps = 0
        self._latest_policy: Any = None  # This is whatever the function last reported or returned.

    @property
    def steps(self) -> int:
        return self._steps

    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        def report(steps_done: float, policy: Any) -> None:
            if not isinstance(steps_done, Real) or not self._steps <= float(steps_done) < math.inf:
                raise InputError(f"report: steps_done should be a number that never falls, not {steps_done!r:.60}")
            self._steps = int(steps_done)
            self._latest_policy = policy
            between_updates()

        keywords = self.settings.model_dump() | {"seed": self.seed}
        if takes_keyword(self._function, "report"):
            keywords["report"] = report
        self._seed_generators()
        with users_errors("the learner"):
            self._latest_policy = self._function(self.scenario, **keywords)
        if self._latest_policy is None:
            raise InputError("the learner returned None; it should return its policy")
        self._steps = max(self._steps, self.settings.steps)

    def _seed_generators(self) -> None:
        seed = self._spread_seed()
        seed_global_generators(seed)
        torch = sys.modules.get("torch")
        if torch is not None:
            torch.manual_seed(seed)  # This seeds the generators of torch's other devices too.

    def policy(self) -> Predictor:
        try:
            policy = as_predictor(scaled_if_trained_so(self._latest_policy, self.scenario), self.scenario)
        except UnsuitedError as error:  # This is the learner's fault, and not the scenario's.
            raise InputError(f"the learner's policy cannot be scored. {error}") from error
        if "stable_baselines3" not in sys.modules:  # Then it is no SB3 model, and torch need not be imported.
            return policy
        from ._torch_to_arrays import as_arrays

        return as_arrays(policy, self.scenario)
