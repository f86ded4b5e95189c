"""Finding how far the queue's grid must reach, and how its points are spread."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import POINT, Array

from ...policies import UnsuitedError
from ..iteration._policy_iteration import Solved
from ._axes import common_unit, stretched, with_points_at

NEAR_EDGE = 3e-4  # the share of the mean queue that may come from the top third of the grid

# The rest were found by trial. They decide how soon a grid is found; NEAR_EDGE alone decides if it will do.
_CELLS, _MOST_CELLS = 32, 96  # on the coarsest level
_ATTEMPTS = 5
_FIRST_TOP = 25  # typical queues
_EVEN_LOADS = 4  # points are evenly spaced up to this many slots of data, or a typical queue
_LOWEST_KNEE, _EVEN_KNEE = 100, 6  # the top, over the knee
_MOST_UNSTEADINESS = 0.1  # the battery smooths all but about this much of the service's squared variation
_HOPELESS_TOP = 4000  # slots of data
_CROWDED = 20  # with less slack than the load over this, a buffer is often nearly full
_THIN_TAIL, _HOPELESS_TAIL = 4, 2  # powers at which the grid's queue distribution falls off
_FUTILE_TAIL = 3  # if the best grid has less, several times NEAR_EDGE stays near its edge
_FAR_TOO_LOW = 0.02  # with this much near the edge, doubling the top is not enough
_HIGHEST_KNEE = 8  # usual queues, where the top is given
_FIRST_AGES = 12  # the first top, in usual ages
_ALL_GRAINS = 128  # the top up to which every age or packet has a point
_MOST_GRAINS_A_PACKET = 100
_MOST_PACKET_SIZES = 4


class QueueAxis(NamedTuple):
    top: float
    knee: float
    cells: int  # none, for a queue that is kept full
    beyond: float  # what a bit that passes the top costs
    anchor: float = 0.0  # constant arrivals land here exactly
    grain: float = 0.0  # if set, every queue is a multiple of it
    packets: tuple[float, ...] = ()  # queues at which the value has a corner

    def points(self, level: int) -> Array:
        if not self.cells:
            return np.array([0, self.top])
        if self.grain and self.top <= _ALL_GRAINS * self.grain:
            return self.grain * np.arange(np.ceil(self.top / self.grain - 1e-9) + 1)
        points = stretched(self.top, self.knee, self.cells, level, self.anchor)
        return _in_grains(with_points_at(points, np.array(self.packets)), self.grain)


def has_packets(model: Model) -> bool:
    """Whether data arrives at random in only a few sizes."""
    data = model.data
    sizes = int(np.count_nonzero(data.means))
    return data.kind == POINT and data.variance > 0 and sizes <= _MOST_PACKET_SIZES


def _queues_of_packets(model: Model, top: float) -> tuple[float, ...]:
    """The queues below `top` that one or two packets make. A lightly loaded node is nearly always at one of them."""
    if not has_packets(model):
        return ()
    sizes = np.append(model.data.means, 0)
    queues = np.unique(np.add.outer(sizes, sizes))
    is_distinct = np.diff(queues, prepend=0) > 1e-4 * queues
    return tuple(queues[is_distinct & (queues < 0.999 * top)].tolist())


def _in_grains(points: Array, grain: float) -> Array:
    return grain * np.union1d((points / grain).round(), [1.0]) if grain else points


def amounts_sent(model: Model) -> Array | None:
    """All that a transmission can carry, if the rate's steps or the radio's levels leave only a few amounts."""
    if model.steps:
        return model.table_bits
    if model.has_levels and not model.channel.continuous:
        return model.rate(np.outer(model.channel.means, model.levels[model.levels <= model.max_spend])).ravel()
    return None


def grain_of(model: Model, data: Array | None = None) -> float:
    """The amount of which every queue is a multiple, or 0 if there is none. An age is a multiple of one slot.

    `data` lists the amounts that can arrive, if the model's own distribution does not.
    """
    if model.ages or model.quantised:
        return 1.0
    if data is None and model.data.kind == POINT:
        data = model.data.atoms()[0]
    sent = amounts_sent(model)
    if data is None or sent is None or not data.any():
        return 0.0
    amounts = np.concatenate([data, sent, [model.data_buffer]])
    amounts = amounts[np.isfinite(amounts) & (amounts <= model.data_buffer)]  # a larger one empties or fills the queue
    return common_unit(amounts, min(data[data > 0].min(), model.data_buffer) / _MOST_GRAINS_A_PACKET)


def full_queue(model: Model) -> QueueAxis:
    """Longer than a slot can send."""
    best_gain = model.best_gain if model.best_gain < np.inf else model.channel.atoms()[0].max()
    top = 2 * float(model.rate(best_gain * min(model.max_spend, 1e5 * model.mean_harvest)))
    return QueueAxis(top, top, 0, 0.0)


def queues_up_to(model: Model, top: float, cells: int) -> Array:
    """An axis whose top is given, unless the buffer is lower."""
    if model.saturated:
        return full_queue(model).points(0)
    top = min(top, model.data_buffer)
    knee = min((model.units.queue * top) ** 0.5, (1 if model.ages else _HIGHEST_KNEE) * model.units.queue)
    points = stretched(top, knee, cells, 0, model.load * (not model.data.variance))
    return _in_grains(with_points_at(points, np.array(_queues_of_packets(model, top))), grain_of(model))


def fit_age(model: Model, attempt: Callable[[QueueAxis], Solved]) -> tuple[QueueAxis, Solved]:
    top = np.ceil(_FIRST_AGES * model.units.queue / (1 - model.error_rate))
    for _ in range(_ATTEMPTS):
        solved = attempt(axis := QueueAxis(top, top / _EVEN_KNEE, _CELLS, top, grain=1))
        if solved.near_edge < NEAR_EDGE:
            return axis, solved
        top *= 4 if solved.near_edge > _FAR_TOO_LOW else 2
    raise UnsuitedError("objective.update_size: updates are too rare for the solver, since the age outgrows its grid")


def fit_queue(scenario: Scenario, slack: float, attempt: Callable[[QueueAxis], Solved]) -> tuple[QueueAxis, Solved]:
    """Raise the top of the queue's grid, and add cells, until the solution keeps away from it."""
    model = scenario.model
    load, buffer, spread = model.load, model.data_buffer, model.data.variance**0.5
    unsteadiness = min(sum(law.variance / law.mean**2 for law in (model.harvest, model.channel)), _MOST_UNSTEADINESS)
    typical = load + (model.data.variance + unsteadiness * load**2) / (2 * slack)  # Kingman's heavy-traffic mean
    top, knee = _FIRST_TOP * typical + model.data.atoms()[0].max() / 2, min(typical, _EVEN_LOADS * load)
    cells, evened = _CELLS, False
    hopeless = _FIRST_TOP * typical > _HOPELESS_TOP * max(load, spread) and buffer > top
    if not (model.harvest.independent and model.channel.independent):  # bad spells last
        top, knee, cells = 4 * top, 2 * knee, cells + _CELLS // 2

    def tail_power(cells: int, top_over_knee: float) -> float:
        """Cells that widen with the queue give it a tail like a power, which no higher top would cure."""
        return float(8 * cells * slack / ((load + spread) * np.log1p(top_over_knee)))

    for _ in range(0 if hopeless else _ATTEMPTS):
        top = min(top, buffer)
        crowded = top == buffer and slack < load / _CROWDED
        knee = top if crowded else min(max(knee, top / _LOWEST_KNEE), top)
        anchor = 0.0 if spread else load
        axis = QueueAxis(top, knee, cells, top / slack, anchor, grain_of(model), _queues_of_packets(model, top))
        solved = attempt(axis)
        if solved.near_edge < NEAR_EDGE:
            return axis, solved
        power = tail_power(cells, top / knee)
        if buffer == np.inf and tail_power(_MOST_CELLS, _EVEN_KNEE) < _FUTILE_TAIL:
            break
        if power < _THIN_TAIL and not evened:
            knee, cells, evened = top / _EVEN_KNEE, _MOST_CELLS, True
        elif power < _HOPELESS_TAIL:
            break
        else:
            top, knee = top * (4 if solved.near_edge > _FAR_TOO_LOW else 2), 2 * knee
            cells = min(cells + _CELLS // 2, _MOST_CELLS)
    raise UnsuitedError(
        f"data.mean: too large for the solver, since the queue outgrows its grid. The load is "
        f"{load / (load + slack):.1%} of the limit, {load + slack:.4g}; lower it, or give a data_buffer"
    )
