"""From a user's object to something with `predict`, and from `module:object` to that object."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames
from eh_gym.physics import Array
from eh_gym.simulator import columns_of

from ._base import Policy, Predictor, UnsuitedError, check_node_actions
from ._models import as_trained

_IMPORT = re.compile(r"([\w.]+):([\w.]+)")


def names_an_object(text: str) -> bool:
    return bool(_IMPORT.fullmatch(text)) and not Path(text).exists()


def import_object(text: str) -> Any:
    """What `module:object` names. The module may be in the working folder."""
    module, _, path = text.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        for name in path.split("."):
            found = getattr(found, name)
    except Exception as error:
        raise InputError(f"cannot load {text}: {with_users_frames(error)}") from error
    return found


class FunctionPolicy(Policy):
    def __init__(self, scenario: Scenario, function: Callable[[Array], Any]) -> None:
        super().__init__(scenario)
        self.function = function

    def energy(self, observations: Array) -> Array:
        energies = np.asarray(self.function(observations.copy()), dtype=np.float64)
        if self.scenario.model.networked:
            check_node_actions(self.scenario.model, energies.shape, len(observations))
            return energies
        if energies.shape not in ((len(observations),), (len(observations), 1)):
            raise InputError(
                f"action should hold one energy for each of {len(observations)} rows, not shape {energies.shape}"
            )
        return energies.reshape(-1)


def as_predictor(source: Any, scenario: Scenario) -> Predictor:
    """`source` has `predict`, makes such a thing from `scenario`, or is a function from observations to energies."""
    policy = _built(source, scenario)
    if isinstance(policy, Policy) and (own := _access(policy.scenario)) != _access(scenario):
        raise UnsuitedError(f"network.access: the policy is for {own}, but {scenario.name} has {_access(scenario)}")
    if isinstance(policy, Policy) and (own := _column_names(policy.scenario)) != (shown := _column_names(scenario)):
        raise UnsuitedError(f"the policy observes {own}, as on {policy.scenario.name}, but {scenario.name} has {shown}")
    if isinstance(policy, Policy) and _has_seen_the_test_period(policy.scenario, scenario):
        raise UnsuitedError(
            "split: the policy was made with other slots held out, so it has seen this test period. "
            "Give its agent, or what makes it from `scenario`"
        )
    return as_trained(policy, scenario, scaled=False)


def _has_seen_the_test_period(own: Scenario, scored: Scenario) -> bool:
    first, second = own.model.timeline, scored.model.timeline
    return bool(first and second and first.trains_on_test_of(second))


def _access(scenario: Scenario) -> str:
    return f"{scenario.network.access} access" if scenario.network else "a lone node"


def _column_names(scenario: Scenario) -> str:
    return ", ".join(column.name for column in columns_of(scenario.model))


def _built(source: Any, scenario: Scenario) -> Predictor:
    if inspect.isclass(source) or (callable(source) and not hasattr(source, "predict")):
        parameters = inspect.signature(source).parameters
        if not inspect.isclass(source) and parameters and "scenario" not in parameters:
            return FunctionPolicy(scenario, source)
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
            return FunctionPolicy(scenario, source)
    if not callable(getattr(source, "predict", None)):
        raise InputError(f"policy: {source!r:.60} has no predict method")
    policy: Predictor = source
    return policy
