"""Errors that mean bad input, and the wording they share."""

import difflib
import importlib
import traceback
from collections.abc import Iterable
from importlib import metadata
from types import ModuleType

_MOST_FRAMES = 12


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause."""


class NaNActionError(InputError):
    """An action is NaN. In training, that means that the learner has diverged."""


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
            f"{feature} needs the extra eh-gym[{extra}] ({error}). Run: pip install {_packages_of(extra)}"
        ) from error


def _packages_of(extra: str) -> str:
    """The extra's own requirements, which install alike beside a clone, a wheel or a git URL."""
    try:
        listed = [line.partition(";") for line in metadata.requires("eh-gym") or ()]
    except metadata.PackageNotFoundError:
        listed = []
    packages = [package.strip() for package, _, marker in listed if f'"{extra}"' in marker]
    return " ".join(f'"{package}"' for package in packages or [f"eh-gym[{extra}]"])


def with_users_frames(error: BaseException) -> str:
    """An error that a user's code raised, with the lines that led to it, less ours and the import system's."""
    frames = [
        # Code that was sent to a worker keeps its file's name in its globals only.
        traceback.FrameSummary(frame.f_globals.get("__file__") or frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("eh_gym", "eh_agents", "importlib")
    ]
    lines = traceback.format_list(frames[-_MOST_FRAMES:])
    return f"{type(error).__name__}: {error}\n{''.join(lines)}".rstrip()
