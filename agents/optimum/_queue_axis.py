"""Finding how far the queue's grid must reach, and how its points are spread."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import POINT, Array

from ..policies import UnsuitedError
from ._axes import stretched
from ._iteration import Solved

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


class QueueAxis(NamedTuple):
    top: float
    knee: float
    cells: int  # none, for a queue that is kept full
    beyond: float  # what a bit that passes the top costs
    anchor: float = 0.0  # constant arrivals land here exactly
    grain: float = 0.0  # if set, every queue is a multiple of it

    def points(self, level: int) -> Array:
        if not self.cells:
            return np.array([0, self.top])
        if self.grain and self.top <= _ALL_GRAINS * self.grain:
            return self.grain * np.arange(np.ceil(self.top / self.grain - 1e-9) + 1)
        return _in_grains(stretched(self.top, self.knee, self.cells, level, self.anchor), self.grain)


def _in_grains(points: Array, grain: float) -> Array:
    return grain * np.union1d((points / grain).round(), [1.0]) if grain else points


def grain_of(model: Model) -> float:
    """The age is whole. So is a queue, in some unit, if its data and the rate's steps come in whole packets; else 0."""
    if model.ages or model.quantised:
        return 1.0
    if not model.steps or model.data.kind != POINT:
        return 0.0
    amounts = np.concatenate(
        [model.data.atoms()[0], model.table_bits, [model.data_buffer] * (model.data_buffer < np.inf)]
    )
    grains = amounts / (least := amounts[amounts > 0].min())
    return float(least) if np.allclose(grains, grains.round(), 0, 1e-9) else 0.0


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
    return _in_grains(stretched(top, knee, cells, 0, model.load * (not model.data.variance)), grain_of(model))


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
    if not (model.quantised or (model.harvest.independent and model.channel.independent)):  # bad spells last
        top, knee, cells = 4 * top, 2 * knee, cells + _CELLS // 2

    def tail_power(cells: int, top_over_knee: float) -> float:
        """Cells that widen with the queue give it a tail like a power, which no higher top would cure."""
        return float(8 * cells * slack / ((load + spread) * np.log1p(top_over_knee)))

    for _ in range(0 if hopeless else _ATTEMPTS):
        top = min(top, buffer)
        crowded = top == buffer and slack < load / _CROWDED
        knee = top if crowded else min(max(knee, top / _LOWEST_KNEE), top)
        axis = QueueAxis(top, knee, cells, top / slack, 0.0 if spread else load, grain_of(model))
        solved = attempt(axis)
        if solved.near_edge < NEAR_EDGE:
            return axis, solved
        power = tail_power(cells, top / knee)
        if buffer == np.inf and not model.quantised and tail_power(_MOST_CELLS, _EVEN_KNEE) < _FUTILE_TAIL:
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
