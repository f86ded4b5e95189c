"""Reading which keywords a user's function or an SB3 algorithm takes."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any


def named_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return the parameters of a function or a class by name, without `*args` and `**kwargs`."""
    parameters = inspect.signature(function).parameters
    variadic = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return {name: parameter for name, parameter in parameters.items() if parameter.kind not in variadic}


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    """Whether a function or a class has `**kwargs`."""
    parameters = inspect.signature(function).parameters
    return any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters.values())


def takes_keyword(function: Callable[..., Any], name: str) -> bool:
    return name in named_parameters(function) or takes_any_keyword(function)


def constructor_parameters(algorithm: type) -> dict[str, Parameter]:
    """Return a class's named parameters, and those of the base classes to which it hands on its `**kwargs`."""
    parameters: dict[str, Parameter] = {}
    for base in algorithm.__mro__:
        parameters = named_parameters(base) | parameters
        if not takes_any_keyword(base):
            break
    return parameters


def default_policy_of(algorithm: Any) -> str:
    """Return the name of the policy class that an SB3 algorithm is given, unless the user names another."""
    names: list[str] = list(algorithm.policy_aliases)
    return "MlpPolicy" if "MlpPolicy" in names else names[0]


def keywords_for_learning(sb3_model: Any) -> dict[str, Any]:
    """Return the keywords that the `learn` method of an SB3 model needs in our environments."""
    if "use_masking" in named_parameters(sb3_model.learn):
        return {"use_masking": False}  # MaskablePPO would ask for action masks, which our environments lack.
    return {}
