"""From what a user names to a policy: a name, a run's folder, `module:object`, or the object itself."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown, with_users_frames
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike, as_scenario
from eh_gym.simulator import columns_of

from ..optimum import solve
from ..policies import RULES, Policy, Predictor, Rule, UnsuitedError, as_trained
from ..storage import load_policy
from ._tuning import tuned

OPTIMAL = "optimal"
_IMPORT = re.compile(r"([\w.]+):([\w.]+)")


def _optimal(scenario: Scenario) -> Policy:
    policy = solve(scenario).policy if scenario.node.battery else None
    if policy is None:
        raise UnsuitedError("node.battery: with an unlimited battery there is only a bound (see `solve`)")
    return policy


POLICIES = RULES | {OPTIMAL: Rule(_optimal, "the least long-run cost, by dynamic programming")}


def parse_name(source: str, **constants: float) -> tuple[str, dict[str, float]]:
    """The name and checked constants of `greedy` or `mto(c=0.2)`."""
    name, bracket, rest = source.partition("(")
    try:
        pairs = [pair.split("=") for pair in rest.removesuffix(")").split(",") if pair.strip()]
        constants = {key.strip(): float(value) for key, value in pairs} | constants
    except ValueError:
        raise InputError(f"constants should look like mto(c=0.2, boost=0.01), not {bracket}{rest}") from None
    rule = POLICIES[name]
    known = [] if rule.search else [key for key in list(inspect.signature(rule.make).parameters)[1:] if key != "csi"]
    for key, value in constants.items():
        if key not in known:
            raise InputError(f"{name}: {unknown('constant', key, known) if known else 'takes no constants'}")
        if not isinstance(value, Real) or not 0 <= float(value) < float("inf"):
            raise InputError(f"{name}: {key} should be finite and not negative, not {value}")
    return name, constants


def is_named(source: str) -> bool:
    return source.partition("(")[0] in POLICIES


def _make_named(source: str, scenario: Scenario, **constants: float) -> Policy:
    name, constants = parse_name(source, **constants)
    rule = POLICIES[name]
    try:
        return tuned(rule.make, rule.search, scenario) if rule.search else rule.make(scenario, **constants)
    except UnsuitedError as error:
        raise UnsuitedError(f"the policy {name} does not suit {scenario.name}. {error}") from None


class _FunctionPolicy(Policy):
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
    scenario = as_scenario(scenario)
    if isinstance(source, str) and is_named(source):
        return _make_named(source, scenario, **constants)
    if constants:
        raise InputError(f"constants apply to named policies only: {unknown('policy', source, POLICIES)}")
    if isinstance(source, str | os.PathLike):
        source = load_source(source)
    policy = _as_predictor(source, scenario)
    if isinstance(policy, Policy) and (own := _column_names(policy.scenario)) != (shown := _column_names(scenario)):
        raise UnsuitedError(f"the policy observes {own}, as on {policy.scenario.name}, but {scenario.name} has {shown}")
    return as_trained(policy, scenario, scaled=False)


def _column_names(scenario: Scenario) -> str:
    return ", ".join(column.name for column in columns_of(scenario.model))


def load_source(source: str | os.PathLike[str], also: Iterable[str] = ()) -> Any:
    """The policy in a run's folder, or the object that `module:object` names. `also` are other names to suggest."""
    text = os.fspath(source)
    if not (parts := _IMPORT.fullmatch(text)) or Path(text).exists():
        if Path(text).exists() or len(Path(text).parts) > 1:
            return load_policy(Path(text))
        raise InputError(f"{unknown('policy', text, [*POLICIES, *also])}; or give a run's folder, or module:object")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(parts[1].removesuffix(".py"))
        for name in parts[2].split("."):
            found = getattr(found, name)
    except Exception as error:
        raise InputError(f"cannot load the policy {text}: {with_users_frames(error)}") from error
    return found


def _as_predictor(source: Any, scenario: Scenario) -> Predictor:
    if inspect.isclass(source) or (callable(source) and not hasattr(source, "predict")):
        parameters = inspect.signature(source).parameters
        if not inspect.isclass(source) and parameters and "scenario" not in parameters:
            return _FunctionPolicy(scenario, source)
        try:
            source = source(scenario=scenario) if "scenario" in parameters else source()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"cannot make a policy from {source!r}, whose only argument may be `scenario`. "
                + with_users_frames(error)
            ) from error
        if callable(source) and not hasattr(source, "predict"):
            return _FunctionPolicy(scenario, source)
    if not callable(getattr(source, "predict", None)):
        raise InputError(f"policy: {source!r:.60} has no predict method")
    policy: Predictor = source
    return policy
