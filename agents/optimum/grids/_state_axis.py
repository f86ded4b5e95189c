"""The first axis of a grid, for each kind of data source. No other file of the solver knows the kinds.

The axis is called `queues` everywhere, and its points are the *rows* of a table of values:

    queued data      The rows are the lengths of the queue.
    status updates   The rows are ages. An age is a queue that gains 1 in each slot, and that an update empties.
    endless data     The two rows are the ends of a queue that is filled again after every slot. What is missing
                     from it after a decision has been sent, so the table can hold the reward for those bits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import POINT, Array, EndlessData, QueuedData, StatusUpdates, objective_of, usable_levels

from ...policies import UnsuitedError
from . import _kernels
from ._axes import ROUNDING, common_unit
from ._chain import possible_amounts
from ._queue_axis import AttemptT, QueueAxis, fit_age, fit_queue, shaped_for_data

_SAME_TOP = 1e-8  # A top with this relative distance from the buffer's size is that size.
_MOST_GRAINS_A_PACKET = 100
_MOST_HARVESTS_A_SLOT = 1e5  # No slot is taken to spend more mean harvests than this.

# These size the axes of a lower bound. Where there are two numbers, the first is for a short trace.
_FINE_STEPS = 1024
_COARSE_STEPS = 128
_FEWEST_STEPS_A_PACKET = 16  # A queue that would be rounded more coarsely is better interpolated.
_FINE_AGE_CELLS = 128
_COARSE_AGE_CELLS = 48
_OLDEST = 2000  # The axis reaches this many typical ages.
_WHOLE_AGES = 4  # Up to this many typical ages, every age has a point,
_MOST_WHOLE_AGES = 200  # unless those are more than this.


class QueueMoves(NamedTuple):
    """What the arrivals of a sensed slot do to each row."""

    matrix: Array  # This is the probability of going from each row to each row.
    lost: Array  # These are the mean bits that overflow the buffer.
    past_the_top: Array  # This is the mean amount by which the state passes the top of the axis.


class FavourableAxis(NamedTuple):
    """Points on which a cost can only come out too low."""

    queues: Array
    step: float  # Amounts of data are rounded to this in the node's favour. If it is 0, values are interpolated.


class StateAxis(ABC):
    """How the axis of one node is built, fitted and refilled. Get one from `state_axis_of`."""

    first_row: int
    """The row of a node that has just been reset."""

    has_only_two_rows = False
    """Whether the axis needs no points between its ends, so that the other axes can afford to be finer."""

    _highest_knee: float
    """The points of `up_to` are evenly spaced for at most this many typical states."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @abstractmethod
    def fit(
        self, solve_on: Callable[[QueueAxis], AttemptT], find_slack: Callable[[], float]
    ) -> tuple[QueueAxis, AttemptT]:
        """Return an axis whose top the node keeps away from, and the solution on it.

        `find_slack` gives the node's capacity less its load. It is slow, and is called only if data arrives.
        """

    def up_to(self, top: float, cells: int) -> Array:
        """Return points up to a given top, or up to the buffer's size if that is less."""
        model = self._model
        top = min(top, model.data_buffer)
        knee = min((model.units.queue * top) ** 0.5, self._highest_knee * model.units.queue)
        axis = QueueAxis(top, knee, cells, beyond=0.0, grain=self.grain())
        return shaped_for_data(model, axis).stretched_points(0)

    @abstractmethod
    def favourable(self, top: float, is_short_trace: bool) -> FavourableAxis | None:
        """Return the axis for a lower bound on a trace, or None if none is affordable. A queue reaches `top`."""

    @abstractmethod
    def grain(self) -> float:
        """Return the amount of which every state is a multiple, or 0 if there is none."""

    def is_whole(self) -> bool:
        """Whether `whole_points` can stand for the states without any error."""
        return self.grain() > 0

    def count_whole_points(self, top: float) -> float:
        """Return the length of `whole_points`, which is infinite if `top` is."""
        return float(np.round(top / self.grain())) + 1

    def whole_points(self, top: float) -> Array:
        """Return every state up to `top`."""
        return np.linspace(0, top, int(self.count_whole_points(top)))

    def rows_in_reach(self) -> float:
        """Return roughly how many of the whole points one slot can lead to."""
        return 2.0

    def is_cut_short(self, top: float) -> bool:
        """Whether the real state can pass this top."""
        largest = objective_of(self._model).largest_state(self._model)
        return not np.isclose(top, largest, rtol=_SAME_TOP, atol=0)

    def states(self, queues: Array) -> Array:
        """Return the state that the node observes, and pays for, at each point."""
        return queues

    def bits_sent(self, queues: Array) -> Array:
        """Return the bits that a decision which leads to each point has delivered, or 0 if the point does not say."""
        return np.zeros(len(queues))

    def refill(self, queues: Array, data: Array) -> QueueMoves:
        """Apply eq. 1 to each point, for arrivals with the atoms `data`."""
        rows = len(queues)
        moves = QueueMoves(np.zeros((rows, rows)), np.zeros(rows), np.zeros(rows))
        _kernels.queue_step(self._model.constants, queues, data[0], data[1], *moves)
        return moves


class _QueuedAxis(StateAxis):
    first_row = 0
    _highest_knee = 8

    def fit(
        self, solve_on: Callable[[QueueAxis], AttemptT], find_slack: Callable[[], float]
    ) -> tuple[QueueAxis, AttemptT]:
        return fit_queue(self._model, find_slack(), self.grain(), solve_on)

    def favourable(self, top: float, is_short_trace: bool) -> FavourableAxis | None:
        most_steps = _FINE_STEPS if is_short_trace else _COARSE_STEPS
        step = self._even_step(finest=top / most_steps)
        if not step:
            return None
        steps = max(math.floor(top / step + ROUNDING), 1)
        return FavourableAxis(step * np.arange(steps + 1, dtype=np.float64), step)

    def _even_step(self, finest: float) -> float:
        """Return a step of at least `finest` that rounds the data on a trace little or not at all, or else 0."""
        if self._model.data.continuous or self._amounts_sent() is None:
            return 0.0
        data = possible_amounts(self._model, "data")
        grain = self._grain_for(data)
        if grain >= finest:
            return grain
        packet = common_unit(data, finest)
        if not packet:
            packet = float(data.mean())
        steps = math.floor(packet / finest)
        return packet / steps if steps >= _FEWEST_STEPS_A_PACKET else 0.0

    def grain(self) -> float:
        if self._model.data.kind != POINT:
            return 0.0
        return self._grain_for(self._model.data.atoms()[0])

    def _grain_for(self, data: Array) -> float:
        """Return the grain of the queue, if `data` lists the amounts that can arrive."""
        if self._model.quantised:
            return 1.0
        sent = self._amounts_sent()
        if sent is None or not data.any():
            return 0.0
        buffer = self._model.data_buffer
        amounts = np.concatenate([data, sent, [buffer]])
        amounts = amounts[np.isfinite(amounts) & (amounts <= buffer)]  # A larger one just empties or fills the queue.
        smallest_packet = min(data[data > 0].min(), buffer)
        return common_unit(amounts, smallest_packet / _MOST_GRAINS_A_PACKET)

    def _amounts_sent(self) -> Array | None:
        """Return all that a transmission can carry, if the rate's steps or the radio's levels leave a few amounts."""
        model = self._model
        if model.steps:
            return model.table_bits
        if model.has_levels and not model.channel.continuous:
            return model.rate(np.outer(model.channel.means, usable_levels(model))).ravel()
        return None

    def rows_in_reach(self) -> float:
        model = self._model
        most_sent = float(model.rate(model.channel.atoms()[0].max() * model.max_spend))
        return float((model.data.means.max() + most_sent) / self.grain())


class _AgeAxis(StateAxis):
    first_row = 1  # Row 0 is the age just after an update. No slot starts there.
    _highest_knee = 1

    def fit(
        self, solve_on: Callable[[QueueAxis], AttemptT], find_slack: Callable[[], float]
    ) -> tuple[QueueAxis, AttemptT]:
        return fit_age(self._model, solve_on)

    def favourable(self, top: float, is_short_trace: bool) -> FavourableAxis:
        """Under a linear cost the value is concave in the age, so interpolating between ages errs downwards."""
        model = self._model
        typical_age = model.units.queue
        has_few_gains = model.has_levels or not model.channel.continuous
        cells = _FINE_AGE_CELLS if is_short_trace and has_few_gains else _COARSE_AGE_CELLS
        young_ages = np.arange(min(_WHOLE_AGES * typical_age, _MOST_WHOLE_AGES))
        return FavourableAxis(np.union1d(self.up_to(_OLDEST * typical_age, cells), young_ages), 0.0)

    def grain(self) -> float:
        return 1.0


class _EndlessAxis(StateAxis):
    """The value is linear in the bits sent, so the two ends of the axis are exact whatever top is asked for."""

    first_row = 1
    has_only_two_rows = True

    def _ends(self) -> Array:
        """Return 0, and a queue that is longer than any slot can send."""
        model = self._model
        best_gain = model.best_gain if model.best_gain < np.inf else model.channel.atoms()[0].max()
        most_spent = min(model.max_spend, _MOST_HARVESTS_A_SLOT * model.mean_harvest)
        return np.array([0, 2 * float(model.rate(best_gain * most_spent))])

    def fit(
        self, solve_on: Callable[[QueueAxis], AttemptT], find_slack: Callable[[], float]
    ) -> tuple[QueueAxis, AttemptT]:
        top = float(self._ends()[-1])
        axis = QueueAxis(top, knee=top, cells=0, beyond=0.0)
        return axis, solve_on(axis)

    def up_to(self, top: float, cells: int) -> Array:
        return self._ends()

    def favourable(self, top: float, is_short_trace: bool) -> FavourableAxis:
        return FavourableAxis(self._ends(), 0.0)

    def grain(self) -> float:
        return 0.0

    def is_whole(self) -> bool:
        return True

    def count_whole_points(self, top: float) -> float:
        return 2

    def whole_points(self, top: float) -> Array:
        return self._ends()

    def is_cut_short(self, top: float) -> bool:
        return False

    def states(self, queues: Array) -> Array:
        return np.full_like(queues, EndlessData.first_state)

    def bits_sent(self, queues: Array) -> Array:
        return np.asarray(queues[-1] - queues)

    def refill(self, queues: Array, data: Array) -> QueueMoves:
        to_the_top = np.array([[0.0, 1.0], [0.0, 1.0]])
        return QueueMoves(to_the_top, lost=np.zeros(2), past_the_top=np.zeros(2))


_AXES: dict[type, Callable[[Model], StateAxis]] = {
    QueuedData: _QueuedAxis,
    StatusUpdates: _AgeAxis,
    EndlessData: _EndlessAxis,
}


def state_axis_of(model: Model) -> StateAxis:
    for source, axis in _AXES.items():
        if isinstance(objective_of(model), source):
            return axis(model)
    raise UnsuitedError(f"objective.kind: the solver does not know where the data of {model.objective} comes from")
