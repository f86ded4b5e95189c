"""Finding the agent that a user names: one of ours, an algorithm of Stable-Baselines3 (SB3), or their own function."""

import importlib
import importlib.util
import inspect
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from eh_gym import InputError
from eh_gym.errors import unknown

from ..policies import Feature, Support, import_object, names_an_object
from ._agents import AGENTS, SB3_LIBRARIES, Agent, library_of
from ._settings import AnyAlgorithm, UserFunction
from ._user_function import is_learning_function, plain_defaults


def find_agent(source: Any, name: str | None = None) -> Agent:
    """Return the agent for a name of ours, an SB3 algorithm's name, a `module:object`, or that object itself.

    `name` is what runs and reports call the agent. By default it follows from `source`.
    """
    if isinstance(source, str):
        return _agent_for_text(source, name)
    if inspect.isclass(source) and is_sb3_algorithm(source):
        return _agent_for_algorithm(source, name)
    return _agent_for_function(source, name)


def is_ours_or_sb3s(name: str) -> bool:
    """Whether `find_agent` would import only our own code or SB3's for this name."""
    if name in AGENTS:
        return True
    library, _, algorithm = name.partition(":")
    return library in SB3_LIBRARIES and algorithm.isidentifier() and algorithm[0].isupper()


def is_sb3_algorithm(thing: Any) -> bool:
    return hasattr(thing, "policy_aliases")


def _agent_for_text(text: str, name: str | None) -> Agent:
    if text in AGENTS:
        return replace(AGENTS[text], name=name or text)
    if not names_an_object(text):
        text = full_name_of_algorithm(text, AGENTS)
    return find_agent(import_object(text), name or text)


def full_name_of_algorithm(short_name: str, other_names: Iterable[str]) -> str:
    """Return `library:Algorithm` for an algorithm of an installed SB3 library, such as `A2C`.

    The error for an unknown name also suggests the `other_names`.
    """
    library_by_algorithm = {}
    for library in SB3_LIBRARIES:
        if importlib.util.find_spec(library) is None:
            continue
        for name, member in vars(importlib.import_module(library)).items():
            if is_sb3_algorithm(member):
                library_by_algorithm[name] = library
    if short_name not in library_by_algorithm:
        names = [*library_by_algorithm, *other_names]
        raise InputError(f"{unknown('agent', short_name, names)}; or give module:object")
    return f"{library_by_algorithm[short_name]}:{short_name}"


def _agent_for_algorithm(algorithm: type, name: str | None) -> Agent:
    if not name:
        library = library_of(algorithm)
        name = f"{library}:{algorithm.__name__}" if library in SB3_LIBRARIES else algorithm.__name__
    return Agent(
        name=name,
        summary="an SB3 algorithm",
        settings=AnyAlgorithm,
        support=Support(name, Feature.BUILT_IN | Feature.ANY_DYNAMICS),
        learner="_any_algorithm:AlgorithmLearner",
        code=algorithm,
    )


def _agent_for_function(function: Any, name: str | None) -> Agent:
    if not name:
        unwrapped = getattr(function, "func", function)  # A `functools.partial` keeps its function there.
        name = str(getattr(unwrapped, "__name__", type(function).__name__))
    if not is_learning_function(function):
        raise InputError(
            f"agent: {name} should be an SB3 algorithm's class, or a function "
            "learn(scenario, *, seed, steps, report, **settings)"
        )
    return Agent(
        name=name,
        summary="a function",
        settings=UserFunction,
        support=Support(name, Feature.BUILT_IN | Feature.ANY_DYNAMICS),
        learner="_user_function:FunctionLearner",
        code=function,
        defaults=plain_defaults(function),
        told="the scenario",
    )
