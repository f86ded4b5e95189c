"""The known-weather bound of a node whose value jumps with its energy: choosing the grids for `_intervals`.

The energy is always rounded in the node's favour. So are the queue and the gain wherever that can be done finely
enough, and the result is then a bound as it stands. Otherwise the queue is interpolated, on several grids whose costs
the caller extrapolates.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import LEEWAY, POINT, Array

from ..grids._axes import common_unit, corner_energies, gain_cells, gain_edges, levels_every
from ..grids._queue_axis import amounts_sent, grain_of, queues_up_to
from ._interval_backup import IntervalBackup, choices_by_gain
from ._loop import ENOUGH_SLOTS, SlotCost, atoms_by_slot, cost_of_a_slot, too_long

_MOST_WORK = 6e10  # operations, which take about 15 seconds
_FEWEST_INTERVALS, _MOST_INTERVALS = 48, 8192
_INTERVALS_A_HARVEST = 200  # narrower intervals would change the bound by under half a percent
_INTERVALS_A_TRANSMISSION = 25  # with fewer, rounding gives the node several percent more energy
_SHORT, _LONG = 500, 5000  # slots of a test period; the shorter it is, the finer the grids that can be afforded
_LEVELS_WITH_A_QUEUE, _LEVELS_WITHOUT = 64, 512  # the most that a radio without levels is given
_LEAST_TOP = 100  # slots of data
_OLDEST = 2000  # typical ages
_MOST_WHOLE_AGES = 200
_STEPS_A_PACKET = 16  # a queue that is rounded more coarsely is better interpolated


class _Axes(NamedTuple):
    queues: Array
    queue_step: float  # 0 if the queue is interpolated
    channel: Array  # a row of gains and a row of their probabilities


def is_stepped(model: Model) -> bool:
    """Whether the node's value jumps as the stored energy rises, with no continuous harvest to smooth that."""
    return bool(model.has_levels or model.steps or model.ages) and not model.harvest.continuous


def has_sharp_corners(model: Model) -> bool:
    """Whether a circuit, or sensing in a few random amounts, makes interpolation unsafe for a radio without levels."""
    senses_at_random = model.sensing.kind == POINT and model.sensing.variance > 0
    return bool(model.circuit_energy or senses_at_random) and not model.harvest.continuous


def _all_amounts(model: Model, name: str) -> Array:
    return np.unique(np.concatenate([atoms[0] for atoms in atoms_by_slot(model, name, 1)]))


def _best_gains(model: Model, level: int) -> Array:
    """The channel, with each cell of a continuous gain raised to its upper end."""
    gains, chances = gain_cells(model, level)
    if model.channel.continuous:
        edges = gain_edges(model, level)
        upper_ends = np.append(edges, 10 * max(gains[-1], edges[-1]))
        gains = upper_ends[edges.searchsorted(gains, "right")] / LEEWAY**2  # just short of any threshold at that end
    return np.array([gains, chances])


def _queue_step(model: Model, top: float, most_rows: int) -> float:
    """The step of an even queue axis that is exact or at least fine, or 0 if none is affordable."""
    if model.data.continuous or amounts_sent(model) is None:
        return 0.0
    data = _all_amounts(model, "data")
    finest = top / most_rows
    if (grain := grain_of(model, data)) >= finest:
        return grain
    packet = common_unit(data, finest) or float(data.mean())
    steps = math.floor(packet / finest)
    return packet / steps if steps >= _STEPS_A_PACKET else 0.0


def _ages(model: Model, is_short: bool) -> Array:
    """The value is concave in the age, so interpolating between these ages errs downwards too."""
    typical = model.units.queue
    has_few_gains = model.has_levels or not model.channel.continuous
    ages = queues_up_to(model, _OLDEST * typical, 128 if is_short and has_few_gains else 48)
    return np.union1d(ages, np.arange(min(4 * typical, _MOST_WHOLE_AGES)))


def _axes(model: Model) -> list[_Axes]:
    """One set of axes that errs only downwards, or else three that interpolate, each twice as fine as the last."""
    assert model.timeline
    slots = model.timeline.test_slots
    is_short = slots <= _SHORT
    gain_level = 4 if is_short else 3
    longest_backlog = slots if is_short else slots / 4  # in slots of data; a higher top would only tighten the bound
    top = min(model.units.queue * max(_LEAST_TOP, longest_backlog), model.data_buffer)
    if model.saturated:
        return [_Axes(queues_up_to(model, top, 1), 0.0, _best_gains(model, 5 if is_stepped(model) else 3))]
    if model.ages:
        return [_Axes(_ages(model, is_short), 0.0, _best_gains(model, gain_level))]
    if not model.data.continuous:  # rare, large packets must fit too
        top = min(max(top, 8 * model.data.means.max()), model.data_buffer)
    if step := _queue_step(model, top, 1024 if is_short else 128):
        steps = max(math.floor(top / step + 1e-9), 1)
        queues = step * np.arange(steps + 1, dtype=np.float64)
        return [_Axes(queues, step, _best_gains(model, gain_level))]
    coarsest = 32 if slots <= _LONG else 16
    return [_Axes(queues_up_to(model, top, coarsest * 2**k), 0.0, np.array(gain_cells(model, k))) for k in range(3)]


def _sensing_and_harvests(model: Model) -> tuple[Array, Array]:
    """The amounts that sensing can take, if they can be listed, and those that a harvest can add without filling up."""
    sensing = np.empty(0) if model.sensing.continuous else _all_amounts(model, "sensing")
    harvests = model.efficiency * _all_amounts(model, "harvest")
    return sensing, harvests[harvests < model.battery]


def _energies_drawn(model: Model, axes: _Axes) -> Array:
    return np.array([choice.drawn for own in choices_by_gain(model, axes.channel, 0.0) for choice in own])


def _exact_width(model: Model, axes: _Axes, most_intervals: int) -> float:
    """A width at which no energy is rounded, or 0 if there is none."""
    if model.leakage or model.sensing.continuous:
        return 0.0
    energies = np.concatenate([_energies_drawn(model, axes), *_sensing_and_harvests(model)])
    return min(common_unit(energies, model.battery / most_intervals), model.battery)


def _width(model: Model, axes: _Axes, most_intervals: int) -> float:
    """The intervals' width. As many of the energies as possible are multiples of it, since those are not rounded."""
    if exact := _exact_width(model, axes, most_intervals):
        return exact
    narrowest = model.battery / most_intervals
    drawn, sensing = _energies_drawn(model, axes), _sensing_and_harvests(model)[0]
    typical = min(model.efficiency * model.mean_harvest, model.units.energy)
    narrowest = max(narrowest, min(typical / _INTERVALS_A_HARVEST, model.battery / _FEWEST_INTERVALS))
    unit = common_unit(np.append(drawn, sensing), narrowest) or common_unit(drawn, narrowest)
    return unit / math.floor(unit / narrowest + 1e-9) if unit else narrowest


def _affordable_intervals(model: Model, axes: _Axes, share_of_work: float) -> int:
    assert model.timeline
    work = IntervalBackup(model, *axes, model.battery).work * max(1.5 * model.timeline.test_slots, ENOUGH_SLOTS)
    return int(np.clip(share_of_work * _MOST_WORK / work, 1, _MOST_INTERVALS))


def _affordable_width(model: Model, axes: _Axes, share_of_work: float) -> float:
    """Refuses a long trace on which even the fewest intervals would take too long."""
    assert model.timeline
    if model.timeline.test_slots > _SHORT and _affordable_intervals(model, axes, 2.0) < _FEWEST_INTERVALS:
        raise too_long(model)
    return _width(model, axes, max(_affordable_intervals(model, axes, share_of_work), _FEWEST_INTERVALS))


def can_round_finely(model: Model) -> bool:
    """Whether the intervals that can be afforded are narrow beside the energy of a typical transmission."""
    all_axes = _axes(model)
    width = model.battery / _affordable_intervals(model, all_axes[len(all_axes) // 2], 1.0)
    return width * _INTERVALS_A_TRANSMISSION <= model.units.energy + model.circuit_energy


def _cost_on(model: Model, axes: _Axes, width: float) -> SlotCost:
    backup = IntervalBackup(model, *axes, width)
    return cost_of_a_slot(model, backup, np.zeros(backup.shape))


def rough_stepped_cost(model: Model) -> float:
    """On the coarsest axes and with wide intervals, for a search that needs many."""
    axes = _axes(model)[0]
    return _cost_on(model, axes, _affordable_width(model, axes, 0.05)).least


def stepped_costs(model: Model) -> list[SlotCost]:
    """One cost that is a bound, or else those of three ever finer grids of the queue, to extrapolate.

    The three are solved with wide intervals, which is quicker. The middle one is then solved again with narrow ones,
    and what that adds to its cost is added to all.
    """
    all_axes = _axes(model)
    middle = all_axes[len(all_axes) // 2]
    narrow = _affordable_width(model, middle, 1.0)
    if len(all_axes) == 1:
        return [_cost_on(model, middle, narrow)]
    wide = _affordable_width(model, all_axes[-1], 0.4)
    costs = [_cost_on(model, axes, wide) for axes in all_axes]
    added = _cost_on(model, middle, narrow).least - costs[1].least if narrow < wide else 0.0
    return [SlotCost(cost.least + added, cost.spread) for cost in costs]


def _spacing_of_levels(model: Model) -> float:
    """The spacing for `cost_with_fine_levels`, or 0 if no affordable one puts a level on every corner of the rate.

    If it can, it also divides the harvests and the sensing energies, so that nothing needs to be rounded.
    """
    narrowest = model.max_spend / (_LEVELS_WITHOUT if model.saturated else _LEVELS_WITH_A_QUEUE)
    corners = corner_energies(model, _all_amounts(model, "data"))
    is_curved = corners is None
    if corners is None:
        if not model.saturated or model.channel.continuous:
            return 0.0
        corners = np.array([model.max_spend])
    unit = common_unit(np.concatenate([corners, *_sensing_and_harvests(model)]), 2 * narrowest)
    unit = unit or common_unit(corners, 2 * narrowest)
    if not unit:
        return 0.0
    halves = math.floor(unit / (2 * narrowest) + 1e-9)
    return unit / (2 * (halves if is_curved else min(halves, 4)))


def cost_with_fine_levels(model: Model) -> float | None:
    """A second estimate for a radio without levels, from below. It is None where none can be afforded.

    The value of such a node can have corners and jumps too, from packets, a circuit or sensing, and interpolation may
    overstate it. So it is also solved with evenly spaced levels, and with twice as many. What the levels still lose is
    at most about what that doubling gained, and twice as much is taken off.
    """
    assert model.timeline
    if model.data.continuous or model.harvest.continuous or not (spacing := _spacing_of_levels(model)):
        return None
    with_few = replace(model, has_levels=True, levels=levels_every(model, 2 * spacing))
    with_many = replace(model, has_levels=True, levels=levels_every(model, spacing))
    axes = _axes(with_many)[-1]
    intervals = _affordable_intervals(with_many, axes, 1.0)
    if model.timeline.test_slots > _SHORT and not _exact_width(with_many, axes, intervals):
        return None  # the intervals would be so wide that this says little
    width = _width(with_many, axes, max(intervals, _FEWEST_INTERVALS))
    cost = _cost_on(with_many, axes, width).least
    gain = max(_cost_on(with_few, axes, width).least - cost, 0.0)
    return cost - 2 * gain
