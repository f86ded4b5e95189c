"""The types, limits and wording that the readers share."""

import math
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from eh_gym.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

HOUR = 3600.0
DAY = 86400.0
MAX_BYTES = 10**9
MAX_ROWS = 12_000_000


def option(name: str) -> str:
    """Name an option both as a scenario's key and as the command's flag."""
    return f"`{name}` (--{name.replace('_', '-')})"


def seconds(value: float, name: str) -> float:
    """Check that `value` is a duration."""
    try:
        duration = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        duration = math.nan
    if not 0 < duration < math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}")
    return duration


def words(name: str) -> list[str]:
    """The words of a name, whatever their case, width and punctuation."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


def fold(name: str) -> str:
    return "".join(words(name))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """Text from a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
