"""Estimating a quantity, and its error, from three grids of which each is twice as fine as the last.

Sharing a state between two points adds variance, so a grid's cost is too high by an amount that falls as the square
of its spacing. Each refinement then leaves a quarter of the error, and Richardson's rule removes the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from eh_gym import Model
from eh_gym.physics import Array

from ._queue_axis import NEAR_EDGE

_Quantity = TypeVar("_Quantity", float, Array)

_DISAGREEMENT_MARGIN = 1.5
_DOUBTED_IF_SMOOTH = 0.1  # The error is at least this share of the last refinement's change,
_DOUBTED_IF_JUMPING = 0.5  # or this share where the value jumps, since the error need not then fall as the square.
_SMALLEST_COST = 0.1  # An error is relative to at least this share of a typical cost.


class Extrapolated(NamedTuple):
    value: float
    error: float

    @property
    def lower_limit(self) -> float:
        return self.value - self.error


def richardson(coarse: _Quantity, fine: _Quantity) -> _Quantity:
    """Return the limit of a quantity whose error falls to a quarter from `coarse` to `fine`."""
    return fine + (fine - coarse) / 3


def extrapolate(values: Sequence[float], jumps: bool) -> Extrapolated:
    """Extrapolate from the last three values. `jumps` says whether the node's value function has jumps.

    The error covers the disagreement of the last two extrapolations, and the cut at the top of the queue.
    """
    first, second, third = values[-3:]
    earlier = richardson(first, second)
    later = richardson(second, third)
    doubted = _DOUBTED_IF_JUMPING if jumps else _DOUBTED_IF_SMOOTH
    error = max(_DISAGREEMENT_MARGIN * abs(later - earlier), doubted * abs(third - second))
    return Extrapolated(float(later), float(error + NEAR_EDGE * abs(later)))


def relative_error(model: Model, cost: float, error: float) -> float:
    """Return the error as a share of the cost. A cost near 0, as when prices cancel a throughput, counts as larger."""
    return error / max(abs(cost), _SMALLEST_COST * model.units.cost)
