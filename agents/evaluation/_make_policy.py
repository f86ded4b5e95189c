"""From what a user names to a policy: a name, a run's folder, `module:object`, or the object itself."""

import inspect
import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..optimum import index_policy, optimal_policy
from ..policies import RULES, Policy, Predictor, Rule, UnsuitedError, as_predictor, import_object, names_an_object
from ..storage import load_policy
from ._tuning import tuned

OPTIMAL, INDEX = "optimal", "index"
LANDMARKS = ("greedy", "to", "tdma", "max-weight", "aloha", INDEX, OPTIMAL)  # drawn beside learning curves


POLICIES = RULES | {
    OPTIMAL: Rule(optimal_policy, "the least long-run cost, by dynamic programming", sees_all_nodes=True)
}
POLICIES[INDEX] = Rule(
    index_policy, "priority access: bid what sending gains, by the bound's values", sees_all_nodes=True
)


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
        return tuned(rule, scenario) if rule.search else rule.build(scenario, **constants)
    except UnsuitedError as error:
        raise UnsuitedError(f"the policy {name} does not suit {scenario.name}. {error}") from None


def make_policy(
    source: Any, scenario: ScenarioLike, *, trust: bool = False, deterministic: bool | None = None, **constants: float
) -> Predictor:
    """A policy for `scenario`, from any of these:

    - a name, with its constants as keywords or in brackets: `"mto(c=0.2)"`;
    - a run's folder. One whose policy is a pickle, which can run any code, is read only with `trust`;
    - `"module:object"`, or that object: something with `predict`, a class or function that makes one from
      an argument called `scenario`, or a function from a batch of observations to their energies.

    A stochastic model gives its most likely action, with a warning where nodes collide unless `deterministic` is True.
    With `deterministic=False` it samples. Its draws from the global generators of Python, NumPy and torch then follow
    the evaluation's seed, and leave those generators as they were.
    """
    scenario = as_scenario(scenario)
    if isinstance(source, str) and is_named(source):
        return _make_named(source, scenario, **constants)
    if constants:
        raise InputError(f"constants apply to named policies only: {unknown('policy', source, POLICIES)}")
    if isinstance(source, str | os.PathLike):
        source = load_source(source, trust)
    return as_predictor(source, scenario, deterministic)


def load_source(source: str | os.PathLike[str], trust: bool, also: Iterable[str] = ()) -> Any:
    """The policy in a run's folder, or the object that `module:object` names. `also` are other names to suggest."""
    text = os.fspath(source)
    if names_an_object(text):
        return import_object(text)
    if Path(text).exists() or len(Path(text).parts) > 1:
        return load_policy(Path(text), trust)
    raise InputError(f"{unknown('policy', text, [*POLICIES, *also])}; or give a run's folder, or module:object")
