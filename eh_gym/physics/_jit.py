"""Compiling functions with Numba, and caching the result.

A function is marked in one of two ways. A `compiled` function is an entry point, which Python calls and Numba compiles
at the first call. A `jitable` function stays plain Python, but a compiled function may call it too, and it is then
compiled into its caller. Compiled code allocates no arrays, so callers pass in arrays for its results.
"""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload
from numpy.typing import NDArray

from ._compile_notice import NOTICE

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives infinity, as in NumPy, and Numba's memory management is turned off. Both keep loops vectorised.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

# For each function that compiled code may call, this has the function that runs in its place. The interpreter
# of a node's first steps reads it, so that it runs just what Numba would compile.
COMPILED_FORMS: dict[Callable[..., Any], Callable[..., Any]] = {}


def jitable(function: F) -> F:
    """Leave `function` as plain Python, and let compiled code call it too."""
    if function in COMPILED_FORMS:
        return function
    return with_compiled_form(function, function)


def with_compiled_form(function: F, form: Callable[..., Any], specialise: Callable[..., Any] | None = None) -> F:
    """Make compiled code run `form` wherever it calls `function`. Python still runs `function` itself.

    If `specialise` is given, Numba compiles what it returns instead of `form`. It gets the Numba types of a call's
    arguments, so it can return a shorter function that gives the same results for those types.
    """

    def choose(*types: Any, **keywords: Any) -> Any:
        return specialise(*types) if specialise else form

    COMPILED_FORMS[function] = form
    overload(function, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return function


@cache
def source_digest(package: str) -> str:
    """Return a digest of all the source of an imported package, and of eh_gym's, on which it builds."""
    digest = hashlib.sha256()
    if package != "eh_gym":
        digest.update(source_digest("eh_gym").encode())
    folder = Path(sys.modules[package].__path__[0])
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def compiled(function: F) -> F:
    """Compile `function` when it is first called, and cache the result wherever there is a writable place.

    Numba checks a cached function only against its own file, although it includes code from other files. So the name of
    the cache's file carries a digest of all of our source.
    """
    package = function.__module__.partition(".")[0]
    function.__qualname__ += f"_{source_digest(package)}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder can be written.
        dispatcher = numba.njit(**_OPTIONS)(function)
    if hasattr(dispatcher, "_cache"):  # It has none under NUMBA_DISABLE_JIT.
        _tolerate_failures(dispatcher._cache)
    NOTICE.watch(dispatcher)
    return cast(F, dispatcher)


def _tolerate_failures(store: Any) -> None:
    """Make a damaged file or a full disk cost only the time to compile again.

    Numba's cache files are pickles, and reading a damaged pickle can raise any exception.
    """
    load, save = store.load_overload, store.save_overload

    def load_if_intact(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                store.flush()  # This writes an empty index, so that the newly compiled code can be saved.
            return None

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(Exception):
            save(*arguments)

    store.load_overload = load_if_intact
    store.save_overload = save_if_possible


def without_type_checks(function: F, *examples: Any) -> F:
    """Return a compiled function for arguments of just the types of `examples`. This saves a microsecond a call.

    Nothing checks the types of later arguments, so the caller must make sure of them.
    """
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set.
        return function
    types = tuple(numba.typeof(example) for example in examples)
    return cast(F, function.compile(types))


class _NotCachedError(Exception):
    """Numba found nothing in its cache, and was about to compile."""


class _StopCompiling(event.Listener):  # type: ignore[misc]
    """Stops Numba from compiling one function. Numba announces a compilation only after it has tried its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self._function:
            raise _NotCachedError

    def on_end(self, compilation: Any) -> None:
        """Numba requires this method, but there is nothing to do."""


def load_if_cached(function: Callable[..., Any], *examples: Any) -> bool:
    """Return whether a `compiled` function can run on arguments like `examples` without being compiled first."""
    # Holding Numba's lock keeps other threads from compiling, so that the listener cannot stop one of them.
    with global_compiler_lock, event.install_listener("numba:compile", _StopCompiling(function)):
        try:
            without_type_checks(function, *examples)
        except _NotCachedError:
            return False
    return True
