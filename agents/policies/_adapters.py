"""Turning whatever a user gives as a policy into something with SB3's `predict`.

`import_object` finds what `module:object` names. `as_predictor` makes a policy of a function, a class or a model, and
checks that it suits the scenario. `ready_to_run` prepares that policy for one run.
"""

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
from eh_gym.simulator import actions_of, columns_of

from ._actors import Actor, takes_sb3s_arguments
from ._base import Policy, Predictor, UnsuitedError, check_node_actions, inherits_predict
from ._perceptron import NetworkPolicy
from ._scaled_policy import ScaledPolicy
from ._trained_models import as_trained

_MODULE_AND_OBJECT = re.compile(r"[\w.]+:[\w.]+")


def names_an_object(text: str) -> bool:
    """Whether the text has the form `module:object`, and is not the path of a file or a folder."""
    return bool(_MODULE_AND_OBJECT.fullmatch(text)) and not Path(text).exists()


def import_object(text: str) -> Any:
    """Return what `module:object` names. The module may be in the working folder."""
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
    """A user's function from a batch of physical observations to their energies, and any bids."""

    def __init__(self, scenario: Scenario, function: Callable[[Array], Any]) -> None:
        super().__init__(scenario)
        self.function = function

    @cached_property
    def _actor(self) -> Actor:
        return Actor(self.function)

    def energy(self, observations: Array) -> Array:
        answer, _ = self._actor.predict(observations.copy())  # The function may write to its argument.
        energies = np.asarray(answer, dtype=np.float64)
        rows = len(observations)
        if self.scenario.model.networked:
            check_node_actions(self.scenario.model, energies.shape, rows)
            return energies
        if energies.shape not in ((rows,), (rows, 1)):
            raise InputError(f"action should hold one number for each of {rows} rows, not shape {energies.shape}")
        return energies.reshape(-1)


def actor_of(policy: Any) -> Actor | None:
    """Return the user's actor that a policy calls, or None unless the policy is one of our adapters."""
    if isinstance(policy, FunctionPolicy | ScaledPolicy):
        return policy._actor
    return policy if isinstance(policy, Actor) else None


def _with_actor(policy: Any, actor: Actor) -> Predictor:
    """Return a copy of one of our adapters that calls another actor."""
    if isinstance(policy, Actor):
        return actor
    changed: FunctionPolicy | ScaledPolicy = copy.copy(policy)
    changed._actor = actor
    return changed


def ready_to_run(policy: Predictor, seed: int = 0) -> Predictor:
    """Return the policy with exactly SB3's `predict`. One that samples is copied, and seeded with `seed`."""
    actor = actor_of(policy)
    if actor is None:
        return policy if inherits_predict(policy) else Actor(policy)
    if not actor.samples:
        return policy
    actor = copy.copy(actor)
    actor.seeds = np.random.default_rng(seed)
    return _with_actor(policy, actor)


def as_predictor(
    source: Any, scenario: Scenario, deterministic: bool | None = None, *, for_a_life: bool = False
) -> Predictor:
    """Return a policy for the scenario's physical observations, or raise `InputError` if `source` does not suit it.

    `source` has `predict`, or is a function from observations to energies, or makes one of those from `scenario`.
    `deterministic` is as in `Actor`. A life has no test period, so `for_a_life` accepts a policy from any fold.
    """
    policy = _built(source, scenario)
    if isinstance(policy, Actor):  # It was made for some scenario before, so its model is checked against this one.
        if deterministic is None:
            deterministic = policy.deterministic
        policy = policy.model
    if isinstance(policy, Policy):
        _check_transfer(policy.scenario, scenario)
        if not for_a_life:
            _check_test_period_is_unseen(policy.scenario, scenario)
    policy = as_trained(policy, scenario, scaled=False)

    if deterministic is None and takes_sb3s_arguments(policy):
        return policy
    # What is left needs an `Actor`, which adapts the arguments of `predict` and applies `deterministic`.
    if type(policy) is NetworkPolicy and not (deterministic or policy.by_chance):
        raise InputError(
            "deterministic: a policy of plain arrays holds no distribution to sample from; "
            "give the model that it was made from, such as a run's model.zip"
        )
    if actor := actor_of(policy):
        return _with_actor(policy, Actor(actor.model, deterministic=deterministic, by_keyword=True))
    return Actor(policy, scenario, deterministic)


def _check_transfer(made_for: Scenario, scored_on: Scenario) -> None:
    """Raise `UnsuitedError` unless a policy that was made for one scenario can act in the other."""
    if _access(made_for) != _access(scored_on):
        raise UnsuitedError(
            f"network.access: the policy is for {_access(made_for)}, but {scored_on.name} has {_access(scored_on)}"
        )
    if _kind_of_actions(made_for) != _kind_of_actions(scored_on):
        raise UnsuitedError(
            f"dynamics: the policy chooses {_kind_of_actions(made_for)}, as on {made_for.name}, but {scored_on.name} "
            f"takes {_kind_of_actions(scored_on)}"
        )
    expected = _column_names(made_for)
    shown = _column_names(scored_on)
    if expected != shown:
        raise UnsuitedError(f"the policy observes {expected}, as on {made_for.name}, but {scored_on.name} has {shown}")


def _check_test_period_is_unseen(made_for: Scenario, scored_on: Scenario) -> None:
    trained = made_for.model.timeline
    scored = scored_on.model.timeline
    if trained and scored and trained.trains_on_test_of(scored):
        raise UnsuitedError(
            "split: the policy was made with other slots held out, so it has seen this test period. "
            "Give its agent, or what makes it from `scenario`"
        )


def _access(scenario: Scenario) -> str:
    """Return a phrase that says how the scenario's nodes share their channels."""
    return f"{scenario.network.access} access" if scenario.network else "a lone node"


def _kind_of_actions(scenario: Scenario) -> str:
    layout = actions_of(scenario.model)
    if layout.names:
        return f"one of {', '.join(layout.names)}"
    return "an energy" if layout.is_energy else "a number in a range"


def _column_names(scenario: Scenario) -> str:
    return ", ".join(column.name for column in columns_of(scenario.model))


def _built(source: Any, scenario: Scenario) -> Predictor:
    """Call `source` if it makes a policy, and give the result a `predict` if it is a plain function."""
    if _makes_a_policy(source):
        source = _call_maker(source, scenario)
    if _is_plain_function(source):
        return FunctionPolicy(scenario, source)
    if not callable(getattr(source, "predict", None)):
        raise InputError(f"policy: {source!r:.60} has no predict method")
    policy: Predictor = source
    return policy


def _is_plain_function(source: Any) -> bool:
    return callable(source) and not hasattr(source, "predict")


def _makes_a_policy(source: Any) -> bool:
    """Whether `source` is a class, or a function that takes `scenario` or takes nothing."""
    if inspect.isclass(source):
        return True
    if not _is_plain_function(source):
        return False
    parameters = inspect.signature(source).parameters
    return not parameters or "scenario" in parameters


def _call_maker(maker: Callable[..., Any], scenario: Scenario) -> Any:
    takes_scenario = "scenario" in inspect.signature(maker).parameters
    try:
        return maker(scenario=scenario) if takes_scenario else maker()
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"cannot make a policy from {maker!r}, whose only argument may be `scenario`. {with_users_frames(error)}"
        ) from error
