"""A logarithm and an exponential for compiled loops.

A call into the C library stops a loop from being vectorised, and these two calls would take most of a step. So compiled
code evaluates a series instead, which is several times faster and is right to a few units in the last place.
Plain Python uses `math`.
"""

import math
from typing import Any

import numpy as np

from ._jit import with_compiled_form

# A float64 keeps its power of 2 above the bits of its fraction, with a bias added.
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))

# These two add up to ln 2. The first ends in zeros, so that multiplying it by a whole number is exact.
_LN2_HIGH = 0.693147180369123816490
_LN2_LOW = 1.90821492927058770002e-10

# These are the coefficients of the two series, from the highest power down.
_ODD_RECIPROCALS = tuple(1 / n for n in range(21, 0, -2))
_FACTORIAL_RECIPROCALS = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


def log(x: float) -> float:
    """Return the natural logarithm of a finite x above 1e-307."""
    return math.log(x)


def exp(x: float) -> float:
    """Return e to the power x, for x between -700 and 700."""
    return math.exp(x)


def _log_by_series(x: Any) -> Any:
    """Write x as m × 2^power with m between √½ and √2, and use ln m = 2 artanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
    mantissa = np.int64(bits - (power << _FRACTION_BITS)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = 0.0
    for coefficient in _ODD_RECIPROCALS:
        series = series * (ratio * ratio) + coefficient
    return np.int32(power) * math.log(2.0) + 2.0 * ratio * series


def _exp_by_series(x: Any) -> Any:
    """Write x as power × ln 2 + rest with a small rest, and multiply the Taylor series of the rest by 2^power."""
    power = np.floor(x * (1 / math.log(2.0)) + 0.5)
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    series = 0.0
    for coefficient in _FACTORIAL_RECIPROCALS:
        series = series * rest + coefficient
    biased_power = np.int64(np.int32(power)) + _EXPONENT_BIAS  # Only a conversion to 32 bits can be vectorised.
    return series * np.int64(biased_power << _FRACTION_BITS).view(np.float64)


with_compiled_form(log, _log_by_series)
with_compiled_form(exp, _exp_by_series)
