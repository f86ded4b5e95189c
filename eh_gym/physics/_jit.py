"""How functions are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

# Numba checks a cached function against its own file only, so code that it inlined from these would go stale.
_INLINED = (
    "_jit.py",
    "_dynamics.py",
    "_elementary.py",
    "_law.py",
    "../simulator/_scaling.py",
    "../simulator/_streams.py",
)
FINGERPRINT = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _INLINED))


def shared(function: F) -> F:
    """Leave `function` plain Python, and let compiled code call it too."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))


def compiled(function: F) -> F:
    """Compile a function that allocates no array, caching it wherever there is a writable place."""
    function.__qualname__ += f"_{FINGERPRINT:08x}"  # names the cache file
    options = {"error_model": "numpy", "_nrt": False}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))
