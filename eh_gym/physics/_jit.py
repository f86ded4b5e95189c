"""How functions are compiled and cached."""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

INLINED = {"error_model": "numpy", "forceinline": True, "_nrt": False}

_COMPILED_FORMS: dict[Callable[..., Any], Callable[..., Any]] = {}


@cache
def source_digest(package: str) -> str:
    """A digest of all the source of an imported package, and of eh_gym's, on which it builds."""
    digest = hashlib.sha256(b"" if package == "eh_gym" else source_digest("eh_gym").encode())
    for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def jitable(function: F) -> F:
    """Leave `function` plain Python, and let compiled code call it too."""
    if function not in _COMPILED_FORMS:
        with_compiled_form(function, function)
    return function


def with_compiled_form(function: F, form: Callable[..., Any]) -> F:
    """Make compiled code run `form` wherever it calls `function`. Python still runs `function` itself."""
    _COMPILED_FORMS[function] = form
    overload(function, jit_options=INLINED, strict=False)(lambda *arguments, **keywords: form)
    return function


def compiled(function: F) -> F:
    """Compile a function that allocates no array, caching it wherever there is a writable place.

    Numba checks a cached function against its own file only, but it freezes the functions and constants of
    others into it. So the cache's file is named after all of our source.
    """
    function.__qualname__ += f"_{source_digest(function.__module__.partition('.')[0])}"
    options = {"error_model": "numpy", "_nrt": False}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))
    if store := getattr(dispatcher, "_cache", None):
        _tolerate_failures(store)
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
    """A compiled function for arguments of just these types. Not checking them saves a microsecond a call."""
    compile_for = getattr(function, "compile", None)  # absent under NUMBA_DISABLE_JIT
    return cast(F, compile_for(tuple(map(numba.typeof, examples)))) if compile_for else function
