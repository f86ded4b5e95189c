"""`Stamps`, the time of every row in seconds, and the small functions that build and describe them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...errors import InputError
from ..common import DAY, Floats, Ints, Mask, option

_SHORTEST_DATED_STEP = 1e-3  # In seconds. Counted from 1970, a shorter step would lose digits in a float.


@dataclass(frozen=True)
class Stamps:
    """Each row's time, in the order of the file.

    Attributes:
        seconds: the time since the start of 1970 or, if `kind` is "elapsed", since some midnight.
        line_numbers: the line of each row.
        kind: "wall" stamps have dates and may change for summer time, "fixed" ones have dates and never do, and
            "elapsed" ones have no dates.
    """

    seconds: Floats
    line_numbers: Ints
    kind: Literal["wall", "fixed", "elapsed"]


def dated_stamps(days: Floats, seconds: Floats, line_numbers: Ints, kind: Literal["wall", "fixed"]) -> Stamps:
    """Stamps from the days since 1970 and the seconds since each day began. Very close ones lose their date."""
    since_first_day = (days - days.min()) * DAY + seconds
    gaps = np.abs(np.diff(since_first_day))
    if len(gaps) and 0 < np.median(gaps) < _SHORTEST_DATED_STEP:
        return Stamps(since_first_day, line_numbers, "elapsed")
    return Stamps(days * DAY + seconds, line_numbers, kind)


def runs_backwards(seconds: Floats) -> bool:
    """Whether time falls from row to row more often than it rises."""
    gaps = np.diff(seconds)
    return bool(np.sum(gaps < 0) > np.sum(gaps > 0))


def typical_step(seconds: Floats) -> float:
    """The median of the times from one stamp to the next that are above 0, or 0 if there are none."""
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]
    return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 0.0


def require_valid_rows(is_valid: Mask, line_numbers: Ints, fault: str) -> None:
    """Refuse the first row whose time is not valid. `fault` completes the sentence "line 7 has ..."."""
    if not is_valid.all():
        line = line_numbers[np.argmin(is_valid)]
        raise InputError(f"line {line} has {fault}. Fix it, or check {option('time_column')}.")
