"""From what a user names to a policy: a name, a run's folder, `module:object`, or the object itself."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.physics._jit import Array
from eh_gym.scenarios._loading import ScenarioLike, resolve

from ..policies._base import Policy, Predictor, UnsuitedError
from ..policies._table import POLICIES, is_named, named
from ..storage._runs import load_run_policy

_IMPORT = re.compile(r"([\w.]+):([\w.]+)")


class _Function(Policy):
    def __init__(self, scenario: Scenario, function: Callable[[Array], Any]) -> None:
        super().__init__(scenario)
        self._function = function

    def energy(self, observations: Array) -> Array:
        energies = np.asarray(self._function(observations.copy()), dtype=np.float64)
        if energies.shape not in ((len(observations),), (len(observations), 1)):
            raise InputError(
                f"action should hold one energy for each of {len(observations)} rows, not shape {energies.shape}"
            )
        return energies.reshape(-1)


def make_policy(source: Any, scenario: ScenarioLike, **constants: float) -> Predictor:
    """A policy for `scenario`, from any of these:

    - a name, with its constants as keywords or in brackets: `"mto(c=0.2)"`;
    - a run's folder, which is read without unpickling anything;
    - `"module:object"`, or that object: something with `predict`, a class or function that makes one from
      an argument called `scenario`, or a function from a batch of observations to their energies.
    """
    world = resolve(scenario)
    if isinstance(source, str) and is_named(source):
        return named(source, world, **constants)
    if constants:
        raise InputError(f"constants apply to named policies only: {unknown('policy', source, POLICIES)}")
    if isinstance(source, str | os.PathLike):
        source = find(source)
    policy = _built(source, world)
    if isinstance(policy, Policy) and policy._width != 3 + bool(world._slots_a_day):
        raise UnsuitedError(f"harvest: of {policy.scenario.name} and {world.name}, only one has a time of day")
    if np.min(getattr(getattr(policy, "action_space", None), "low", 0)) < 0:
        raise UnsuitedError("action_space: this model acts on a scaled id; wrap it in eh_agents.ScaledPolicy")
    return policy


def find(source: str | os.PathLike[str], also: Iterable[str] = ()) -> Any:
    """The policy in a run's folder, or the object that `module:object` names. `also` are other names to suggest."""
    text = os.fspath(source)
    if not (parts := _IMPORT.fullmatch(text)) or Path(text).exists():
        if Path(text).exists() or len(Path(text).parts) > 1:
            return load_run_policy(Path(text))
        raise InputError(f"{unknown('policy', text, [*POLICIES, *also])}; or give a run's folder, or module:object")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(parts[1].removesuffix(".py"))
        for name in parts[2].split("."):
            found = getattr(found, name)
    except Exception as error:
        raise InputError(f"cannot load the policy {text}: {type(error).__name__}: {error}") from error
    return found


def _built(source: Any, scenario: Scenario) -> Predictor:
    if inspect.isclass(source) or (callable(source) and not hasattr(source, "predict")):
        parameters = inspect.signature(source).parameters
        if not inspect.isclass(source) and parameters and "scenario" not in parameters:
            return _Function(scenario, source)
        try:
            source = source(scenario=scenario) if "scenario" in parameters else source()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"cannot make a policy from {source!r}, whose only argument may be `scenario`: {error!r}"
            ) from error
        if callable(source) and not hasattr(source, "predict"):
            return _Function(scenario, source)
    if not callable(getattr(source, "predict", None)):
        raise InputError(f"policy: {source!r:.60} has no predict method")
    policy: Predictor = source
    return policy
