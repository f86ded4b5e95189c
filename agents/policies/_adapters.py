"""From a user's object to something with `predict`, and from `module:object` to that object."""

import copy
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames
from eh_gym.physics import Array
from eh_gym.simulator import columns_of

from ._actors import Actor, takes_sb3s_arguments
from ._base import Policy, Predictor, UnsuitedError, check_node_actions, inherits_predict
from ._perceptron import NetworkPolicy
from ._scaled_policy import ScaledPolicy, as_trained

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

    @cached_property
    def _actor(self) -> Actor:
        return Actor(self.function)

    def energy(self, observations: Array) -> Array:
        energies = np.asarray(self._actor.predict(observations.copy())[0], dtype=np.float64)
        if self.scenario.model.networked:
            check_node_actions(self.scenario.model, energies.shape, len(observations))
            return energies
        if energies.shape not in ((len(observations),), (len(observations), 1)):
            raise InputError(
                f"action should hold one energy for each of {len(observations)} rows, not shape {energies.shape}"
            )
        return energies.reshape(-1)


def actor_of(policy: Any) -> Actor | None:
    """The user's actor that a policy calls, if it is one of our adapters."""
    if isinstance(policy, FunctionPolicy | ScaledPolicy):
        return policy._actor
    return policy if isinstance(policy, Actor) else None


def _with_actor(policy: Any, actor: Actor) -> Predictor:
    """A copy of one of our adapters that calls another actor."""
    if isinstance(policy, Actor):
        return actor
    changed: FunctionPolicy | ScaledPolicy = copy.copy(policy)
    changed._actor = actor
    return changed


def ready_to_run(policy: Predictor, seed: int = 0) -> Predictor:
    """The policy with exactly SB3's `predict`. If it samples, this is a copy whose draws start from `seed`."""
    actor = actor_of(policy)
    if actor is None:
        return policy if inherits_predict(policy) else Actor(policy)
    if not actor.samples:
        return policy
    actor = copy.copy(actor)
    actor.seeds = np.random.default_rng(seed)
    return _with_actor(policy, actor)


def as_predictor(source: Any, scenario: Scenario, deterministic: bool | None = None) -> Predictor:
    """`source` has `predict`, makes such a thing from `scenario`, or is a function from observations to energies."""
    policy = _built(source, scenario)
    if isinstance(policy, Actor):  # It was made for some scenario before, so its model is checked against this one.
        deterministic = policy.deterministic if deterministic is None else deterministic
        policy = policy.model
    if isinstance(policy, Policy) and (own := _access(policy.scenario)) != _access(scenario):
        raise UnsuitedError(f"network.access: the policy is for {own}, but {scenario.name} has {_access(scenario)}")
    if isinstance(policy, Policy) and (own := _column_names(policy.scenario)) != (shown := _column_names(scenario)):
        raise UnsuitedError(f"the policy observes {own}, as on {policy.scenario.name}, but {scenario.name} has {shown}")
    if isinstance(policy, Policy) and _has_seen_the_test_period(policy.scenario, scenario):
        raise UnsuitedError(
            "split: the policy was made with other slots held out, so it has seen this test period. "
            "Give its agent, or what makes it from `scenario`"
        )
    policy = as_trained(policy, scenario, scaled=False)
    if deterministic is None and takes_sb3s_arguments(policy):
        return policy
    if type(policy) is NetworkPolicy and not (deterministic or policy.by_chance):
        raise InputError(
            "deterministic: a policy of plain arrays holds no distribution to sample from; "
            "give the model that it was made from, such as a run's model.zip"
        )
    if actor := actor_of(policy):
        return _with_actor(policy, Actor(actor.model, deterministic=deterministic, by_keyword=True))
    return Actor(policy, scenario, deterministic)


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
