"""`make_policy`, which turns a name, a run's folder, `module:object` or a user's object into a policy.

`POLICIES` is the table of names. It adds the solver's two policies to the rules of `policies/`.
"""

import inspect
import math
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

# These are the names of the solver's policies, for a lone node and for a network.
OPTIMAL = "optimal"
INDEX = "index"

POLICIES = RULES | {
    OPTIMAL: Rule(optimal_policy, "the least long-run cost, by dynamic programming", sees_all_nodes=True),
    INDEX: Rule(index_policy, "priority access: bid what sending gains, by the bound's values", sees_all_nodes=True),
}

# The scores of these policies are drawn beside learning curves.
LANDMARKS = ("greedy", "to", "tdma", "max-weight", "aloha", INDEX, OPTIMAL)


def make_policy(
    source: Any, scenario: ScenarioLike, *, trust: bool = False, deterministic: bool | None = None, **constants: float
) -> Predictor:
    """Return a policy for `scenario`. The source is any of these:

    - a name, with its constants as keywords or in brackets: `"mto(c=0.2)"`;
    - a run's folder. One whose policy is a pickle, which can run any code, is read only with `trust`, and so is one
      whose own dynamics are of another class than those of `scenario`;
    - `"module:object"`, or that object: something with `predict`, a class or function that makes one from
      an argument called `scenario`, or a function from a batch of observations to their energies.

    A stochastic model gives its most likely action, with a warning where nodes collide unless `deterministic` is True.
    With `deterministic=False` it samples. The random numbers that it takes from the global generators of Python, NumPy
    and torch then follow the evaluation's seed, and those generators are left as they were.
    """
    scenario = as_scenario(scenario)
    if isinstance(source, str) and is_named(source):
        return _make_named(source, scenario, **constants)
    if constants:
        raise InputError(f"constants apply to named policies only: {unknown('policy', source, POLICIES)}")
    if isinstance(source, str | os.PathLike):
        source = load_source(source, trust, named=scenario)
    return as_predictor(source, scenario, deterministic)


def make_policy_for_a_life(source: Any, scenario: Scenario, trust: bool) -> Predictor:
    """Do as `make_policy` does, but accept a policy that was trained on the scenario's test period."""
    if isinstance(source, str) and is_named(source):
        return _make_named(source, scenario)
    if isinstance(source, str | os.PathLike):
        source = load_source(source, trust, named=scenario)
    return as_predictor(source, scenario, for_a_life=True)


def is_named(source: str) -> bool:
    """Whether the text is a name in `POLICIES`, with or without constants in brackets."""
    return source.partition("(")[0] in POLICIES


def parse_name(source: str, **constants: float) -> tuple[str, dict[str, float]]:
    """Return the name and the checked constants of a text like `greedy` or `mto(c=0.2)`. Keywords override the text."""
    name, _, in_brackets = source.partition("(")
    constants = _parse_constants(in_brackets) | constants
    known = _constants_of(POLICIES[name])
    for key, value in constants.items():
        if not known:
            raise InputError(f"{name}: takes no constants")
        if key not in known:
            raise InputError(f"{name}: {unknown('constant', key, known)}")
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"{name}: {key} should be finite and not negative, not {value}")
    return name, constants


def load_source(
    source: str | os.PathLike[str], trust: bool, also: Iterable[str] = (), named: Scenario | None = None
) -> Any:
    """Return the policy in a run's folder, or the object that `module:object` names.

    Any other text is taken for a misspelt name. The error suggests one of `POLICIES`, or of `also`.
    `named` is the scenario that the policy is for, if that is known.
    """
    text = os.fspath(source)
    if names_an_object(text):
        return import_object(text)
    path = Path(text)
    if path.exists() or len(path.parts) > 1:
        return load_policy(path, trust, named)
    if "," in text:
        raise InputError(f"unknown policy {text!r}. To score several, repeat --policy, or in Python give a list")
    raise InputError(f"{unknown('policy', text, [*POLICIES, *also])}; or give a run's folder, or module:object")


def _make_named(source: str, scenario: Scenario, **constants: float) -> Policy:
    name, constants = parse_name(source, **constants)
    rule = POLICIES[name]
    try:
        if rule.search:
            return tuned(rule, scenario)
        return rule.build(scenario, **constants)
    except UnsuitedError as error:
        raise UnsuitedError(f"the policy {name!r} does not suit {scenario.name}. {error}") from None


def _parse_constants(text: str) -> dict[str, float]:
    """Read what follows a name's opening bracket, such as `c=0.2, boost=0.01)`."""
    constants = {}
    for pair in text.removesuffix(")").split(","):
        if not pair.strip():
            continue
        try:
            key, value = pair.split("=")
            constants[key.strip()] = float(value)
        except ValueError:
            raise InputError(f"constants should look like mto(c=0.2, boost=0.01), not ({text}") from None
    return constants


def _constants_of(rule: Rule) -> list[str]:
    """Return the names of the constants that a user may set. A tuned rule has none, because it finds its own."""
    if rule.search:
        return []
    _scenario, *keywords = inspect.signature(rule.make).parameters
    return [keyword for keyword in keywords if keyword != "csi"]  # The rule's name decides that, as in `mto-csi`.
