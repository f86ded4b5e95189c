"""The errors for bad input and for missing optional packages, and helpers that word their messages."""

import difflib
import importlib
import traceback
from collections.abc import Iterable
from importlib import metadata
from types import ModuleType

_LEAST_SIMILARITY = 0.5  # A choice must be this similar to an unknown name to be suggested in its place.
_MOST_FRAMES = 12  # A user's traceback is cut to this many of its innermost frames.
_HIDDEN_PACKAGES = ("eh_gym", "eh_agents", "importlib")  # A user's traceback leaves out the frames of these.


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause."""


class NaNActionError(InputError):
    """An action is NaN. In training, that means that the learner has diverged."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency. The message names the extra."""


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """Return a message that `name` is not a known `what`. It suggests the most similar choice, and lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=_LEAST_SIMILARITY)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return f"unknown {what} {name!r}.{hint} Choose from: {', '.join(by_lower_case.values())}"


def require(module: str, extra: str, feature: str) -> ModuleType:
    """Import and return an optional module. If it is missing, say that the `feature` needs the `extra`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs the extra eh-gym[{extra}] ({error}). Run: pip install {_packages_of(extra)}"
        ) from error


def _packages_of(extra: str) -> str:
    """Return the packages of an extra, quoted as arguments for pip.

    Naming the packages works whether eh-gym was installed from a clone, a wheel or a git URL. The extra itself is named
    only if its packages cannot be found.
    """
    try:
        requirements = metadata.requires("eh-gym")
    except metadata.PackageNotFoundError:
        requirements = None

    packages = []
    for requirement in requirements or ():
        package, _, marker = requirement.partition(";")  # A requirement reads: pvlib>=0.11; extra == "weather"
        if f'"{extra}"' in marker:
            packages.append(package.strip())
    if not packages:
        packages = [f"eh-gym[{extra}]"]
    return " ".join(f'"{package}"' for package in packages)


def with_users_frames(error: BaseException) -> str:
    """Return the text of an error that a user's code raised, followed by the user's part of its traceback."""
    frames = []
    for frame, line_number in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in _HIDDEN_PACKAGES:
            continue
        # Code that was sent to a worker keeps the name of its file only in its globals.
        file_name = frame.f_globals.get("__file__") or frame.f_code.co_filename
        frames.append(traceback.FrameSummary(file_name, line_number, frame.f_code.co_name))
    lines = traceback.format_list(frames[-_MOST_FRAMES:])
    return f"{type(error).__name__}: {error}\n{''.join(lines)}".rstrip()
