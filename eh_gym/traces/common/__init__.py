"""What every stage of the reader uses.

_types     array types, and lengths of time in seconds
_limits    the largest inputs that are read
_messages  the phrases that notes and errors share
"""

from . import _limits as limits
from ._messages import Remark, count, option, quote, some_of, unsupported_format
from ._types import DAY, HOUR, MINUTE, MOST_OF_A_YEAR, Floats, Ints, Mask

__all__ = [
    "DAY", "HOUR", "MINUTE", "MOST_OF_A_YEAR", "Floats", "Ints", "Mask", "Remark", "count", "limits", "option",
    "quote", "some_of", "unsupported_format",
]  # fmt: skip
