"""The points that stand for a queue or an age, and the search for how far they must reach.

A queue has no upper limit, but a grid has a top. An axis will do if the node that is solved on it keeps away from the
top: under `NEAR_EDGE` of its mean queue may come from the top third. The search starts from a heavy-traffic estimate,
and raises the top or adds cells until that holds. An axis is spaced about evenly up to its *knee*, and geometrically
above it. The search's other constants were found by trial, and decide only how soon an axis is found or the node is
refused.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from eh_gym import Model
from eh_gym.physics import POINT, Array

from ...policies import UnsuitedError
from ._axes import ROUNDING, SAME_POINT, stretched, with_points_at
from ._costs import costs_of

NEAR_EDGE = 3e-4  # At most this share of the mean queue may come from the top third of an axis.

_ATTEMPTS = 5
_FAR_TOO_LOW = 0.02  # With this share near the edge, doubling the top is not enough.

# These count the cells of the coarsest grid.
_FIRST_CELLS = 32
_ADDED_CELLS = 16
_MOST_CELLS = 96

_FIRST_TOP = 25  # The first top is this many typical queues,
_FIRST_TOP_AGE = 12  # or this many typical ages.
_HOPELESS_TOP = 4000  # A node whose first top holds more slots of data than this is refused at once.
_MOST_UNSTEADINESS = 0.1  # The service's variance over its squared mean is capped at this, as the battery smooths it.

_EVEN_LOADS = 4  # The first knee is at this many slots of data, or at a typical queue if that is less.
_MOST_TOP_OVER_KNEE = 100  # The top is at most this many times the knee,
_EVEN_KNEE = 6  # and this many times on an axis that is nearly even.
_CROWDED = 20  # If the load is over this many times the slack, a finite buffer is often nearly full.

# These are values of `_tail_power`. The lower it is, the heavier is the false tail that a grid gives the queue.
_THIN_TAIL = 4  # Below this, more even cells help more than a higher top.
_FUTILE_TAIL = 3  # If even the largest and most even axis is below this, no second attempt is made.
_HOPELESS_TAIL = 2  # Below this, a higher top does not help at all.

_MOST_GRAINS = 128  # Up to a top of this many grains, every multiple of the grain has a point.
_MOST_PACKET_SIZES = 4
_BELOW_THE_TOP = 0.999  # A packet gets a point only below this share of the top.


class QueueAxis(NamedTuple):
    """An axis that can be refined. `stretched` explains `top`, `knee`, `cells` and `anchor`."""

    top: float
    knee: float
    cells: int  # If this is 0, the axis has only its two ends at every refinement.
    beyond: float  # This is the cost of each unit that passes the top.
    anchor: float = 0.0
    grain: float = 0.0  # If this is set, every queue is a multiple of it.
    packets: tuple[float, ...] = ()  # The value has a corner at each of these queues.

    def points(self, refinement: int) -> Array:
        if not self.cells:
            return np.array([0, self.top])
        if self.grain and self.top <= _MOST_GRAINS * self.grain:
            return self.grain * np.arange(np.ceil(self.top / self.grain - ROUNDING) + 1)
        return self.stretched_points(refinement)

    def stretched_points(self, refinement: int) -> Array:
        """Return points that widen with the queue, even where every grain could have one."""
        points = stretched(self.top, self.knee, self.cells, refinement, self.anchor)
        points = with_points_at(points, np.array(self.packets))
        if not self.grain:
            return points
        return self.grain * np.union1d((points / self.grain).round(), [1.0])


class Attempt(Protocol):
    """A solution on some axis."""

    @property
    def near_edge(self) -> float:
        """The share of its mean queue that comes from the top third of the axis."""


AttemptT = TypeVar("AttemptT", bound=Attempt)


class _Size(NamedTuple):
    top: float
    knee: float
    cells: int


def has_packets(model: Model) -> bool:
    """Whether data arrives at random in only a few sizes."""
    data = model.data
    sizes = int(np.count_nonzero(data.means))
    return data.kind == POINT and data.variance > 0 and sizes <= _MOST_PACKET_SIZES


def shaped_for_data(model: Model, axis: QueueAxis) -> QueueAxis:
    """Give the axis points at the queues where a lightly loaded node nearly always is.

    These are the queue that constant arrivals make, or else the queues that one or two packets make.
    """
    if not model.data.variance:
        return axis._replace(anchor=model.load)
    if not has_packets(model):
        return axis
    sizes = np.append(model.data.means, 0)
    queues = np.unique(np.add.outer(sizes, sizes))
    is_distinct = np.diff(queues, prepend=0) > SAME_POINT * queues
    is_inside = queues < _BELOW_THE_TOP * axis.top
    return axis._replace(packets=tuple(queues[is_distinct & is_inside].tolist()))


def _raised(top: float, near_edge: float) -> float:
    return 4 * top if near_edge > _FAR_TOO_LOW else 2 * top


def fit_age(model: Model, solve_on: Callable[[QueueAxis], AttemptT]) -> tuple[QueueAxis, AttemptT]:
    """Return an axis of whole ages that will do, and the solution on it."""
    top = np.ceil(_FIRST_TOP_AGE * model.units.queue / (1 - model.error_rate))
    for _ in range(_ATTEMPTS):
        beyond = costs_of(model).of_waiting(top, slots=top)
        axis = QueueAxis(top, top / _EVEN_KNEE, _FIRST_CELLS, beyond, grain=1)
        solved = solve_on(axis)
        if solved.near_edge < NEAR_EDGE:
            return axis, solved
        top = _raised(top, solved.near_edge)
    raise UnsuitedError("objective.update_size: updates are too rare for the solver, since the age outgrows its grid")


def _outgrown(model: Model, slack: float) -> UnsuitedError:
    limit = model.load + slack
    return UnsuitedError(
        "data.mean: the load is too large for the solver, since the queue outgrows its grid. It is "
        f"{model.load / limit:.1%} of the limit, {limit:.4g}; lower it, or give a data_buffer"
    )


def _first_size(model: Model, slack: float) -> _Size:
    """Size the first axis by Kingman's heavy-traffic mean queue. Refuse a node for which that is far too long."""
    load = model.load
    squared_variation = sum(law.variance / law.mean**2 for law in (model.harvest, model.channel))
    service_variance = min(squared_variation, _MOST_UNSTEADINESS) * load**2
    typical_queue = load + (model.data.variance + service_variance) / (2 * slack)
    largest_batch = model.data.atoms()[0].max()
    top = _FIRST_TOP * typical_queue + largest_batch / 2

    data_of_a_slot = max(load, model.data.variance**0.5)
    if _FIRST_TOP * typical_queue > _HOPELESS_TOP * data_of_a_slot and model.data_buffer > top:
        raise _outgrown(model, slack)

    knee = min(typical_queue, _EVEN_LOADS * load)
    if model.harvest.independent and model.channel.independent:
        return _Size(top, knee, _FIRST_CELLS)
    return _Size(4 * top, 2 * knee, _FIRST_CELLS + _ADDED_CELLS)  # Bad spells last, so the queue grows longer.


def _axis_of_size(model: Model, slack: float, grain: float, size: _Size) -> QueueAxis:
    """Return the axis of this size, with its top kept within the buffer and its knee within bounds."""
    top = min(size.top, model.data_buffer)
    if top == model.data_buffer and slack < model.load / _CROWDED:
        knee = top
    else:
        knee = min(max(size.knee, top / _MOST_TOP_OVER_KNEE), top)
    beyond = costs_of(model).of_waiting(top, slots=top / slack)  # One more bit stays until the queue has drained.
    return shaped_for_data(model, QueueAxis(top, knee, size.cells, beyond, grain=grain))


def _tail_power(model: Model, slack: float, cells: int, top_over_knee: float) -> float:
    """Estimate the power at which the distribution of the queue falls off on a grid.

    Interpolation adds variance in proportion to a cell's width. So cells that widen with the queue give it a tail like
    a power, where the real queue's is exponential, and no higher top cures that.
    """
    spread = model.data.variance**0.5
    return float(8 * cells * slack / ((model.load + spread) * np.log1p(top_over_knee)))


def fit_queue(
    model: Model, slack: float, grain: float, solve_on: Callable[[QueueAxis], AttemptT]
) -> tuple[QueueAxis, AttemptT]:
    """Return an axis of queues that will do, and the solution on it. `slack` is the capacity less the load."""
    size = _first_size(model, slack)
    is_futile = model.data_buffer == np.inf and _tail_power(model, slack, _MOST_CELLS, _EVEN_KNEE) < _FUTILE_TAIL
    has_tried_even_cells = False
    for _ in range(_ATTEMPTS):
        axis = _axis_of_size(model, slack, grain, size)
        solved = solve_on(axis)
        if solved.near_edge < NEAR_EDGE:
            return axis, solved
        if is_futile:
            break
        power = _tail_power(model, slack, axis.cells, axis.top / axis.knee)
        if power < _THIN_TAIL and not has_tried_even_cells:
            size = _Size(axis.top, axis.top / _EVEN_KNEE, _MOST_CELLS)
            has_tried_even_cells = True
        elif power < _HOPELESS_TAIL:
            break
        else:
            cells = min(axis.cells + _ADDED_CELLS, _MOST_CELLS)
            size = _Size(_raised(axis.top, solved.near_edge), 2 * axis.knee, cells)
    raise _outgrown(model, slack)
