"""Errors that mean bad input, and the wording they share."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency. The message names the extra."""


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is not among `choices`, and suggest the nearest."""
    known = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {known[nearest[0]]!r}?" if nearest else ""
    return f"unknown {what} {name!r}.{hint} Choose from: {', '.join(known.values())}"


def require(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs the extra eh-gym[{extra}] ({error}). "
            f'In your clone of eh-gym, run: pip install ".[{extra}]"'
        ) from error
