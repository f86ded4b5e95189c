"""Write the API page from the docstrings: python docs/api.py"""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MODULES = ("eh_gym", "eh_gym.envs", "eh_gym.limits", "eh_gym.traces", "eh_agents", "eh_agents.rl_zoo")
INTRODUCTION = """# API

Everything on this page keeps working in later releases. It is made from the docstrings, by `python docs/api.py`.
A scenario may be given as a name, a file, a dict or a `Scenario` wherever one is taken."""

# These members serve the package itself. Leaving them off the page keeps them out of its promise.
INTERNAL = {"best_gain", "jumps", "members", "mean_load", "node_spaces", "calendar", "curves"}


def call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    kept = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    return f"`{name}{signature.replace(parameters=kept, return_annotation=signature.empty)}`"


def text(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "").replace("\n## ", "\n#### ")


def is_listed(name: str, member: Any) -> bool:
    if name.startswith("_") or name in INTERNAL:
        return False
    return (inspect.isfunction(member) or isinstance(member, property)) and bool(member.__doc__)


def members(kind: type) -> Iterator[str]:
    """Yield a line for each documented method and property, except those inherited from `Policy` or a library."""
    for base in kind.__mro__:
        is_ours = base.__module__.startswith("eh_") and base.__name__ != "Policy"
        if base is not kind and not is_ours:
            continue
        for name, member in vars(base).items():
            if is_listed(name, member):
                head = call(name, member) if inspect.isfunction(member) else f"`{name}`"
                yield f"- {head}: {' '.join(text(member).split())}"


def entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}"
    is_record = dataclasses.is_dataclass(thing)
    if not is_record and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        yield call(name, thing)
    yield text(thing)
    if is_record and name != "Model":  # its docstring lists what may be relied on
        names = [field.name for field in dataclasses.fields(thing)]
        yield "Fields: " + ", ".join(f"`{name}`" for name in names if name[0] != "_" and name not in INTERNAL) + "."
    if inspect.isclass(thing):
        yield "\n".join(members(thing))


def page() -> str:
    parts = [INTRODUCTION]
    for module in map(importlib.import_module, MODULES):
        parts += [
            f"## {module.__name__}",
            text(module).partition("\n\n")[0] if hasattr(module, "__path__") else text(module),
        ]
        for name in (name for name in module.__all__ if callable(getattr(module, name))):
            parts += entry(name, getattr(module, name))
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
