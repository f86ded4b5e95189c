"""log and exp for compiled loops.

A call into the C library stops a loop from being vectorised, and these two would take most of a step.
Written out, they run several times faster, to within a few units in the last place. Plain Python uses `math`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from ._jit import INLINED

_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10  # the first multiplies exactly
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ODD_RECIPROCALS = tuple(1 / n for n in range(21, 0, -2))
_FACTORIAL_RECIPROCALS = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


def log(x: float) -> float:
    """For finite x above 1e-307."""
    return math.log(x)


def exp(x: float) -> float:
    """For x within ±700."""
    return math.exp(x)


def _compiled_log(x: Any) -> Callable[[Any], Any]:
    def series(x: Any) -> Any:
        bits = np.float64(x).view(np.int64)
        power = (bits - _ROOT_HALF) >> 52
        rest = np.int64(bits - (power << 52)).view(np.float64)  # x / 2^power, between √½ and √2
        ratio, total = (rest - 1.0) / (rest + 1.0), 0.0
        for coefficient in _ODD_RECIPROCALS:  # log = 2 atanh(ratio)
            total = total * (ratio * ratio) + coefficient
        return np.int32(power) * math.log(2.0) + 2.0 * ratio * total

    return series


def _compiled_exp(x: Any) -> Callable[[Any], Any]:
    def series(x: Any) -> Any:
        power = np.floor(x * (1 / math.log(2.0)) + 0.5)
        rest, total = x - power * _LN2_HIGH - power * _LN2_LOW, 0.0
        for coefficient in _FACTORIAL_RECIPROCALS:
            total = total * rest + coefficient
        return total * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)

    return series


overload(log, jit_options=INLINED)(_compiled_log)
overload(exp, jit_options=INLINED)(_compiled_exp)
