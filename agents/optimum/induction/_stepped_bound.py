"""The known-weather bound of a node whose value jumps with its energy: choosing the grids for `_interval_backup`.

The energy is always rounded in the node's favour. So are the queue and the gain wherever that can be done finely
enough, and the result is then a bound as it stands. Otherwise the queue is interpolated, on three grids whose costs
the caller extrapolates. The intervals of energy are as narrow as a fixed amount of work allows.
"""

import math
from dataclasses import replace

import numpy as np

from eh_gym import Model
from eh_gym.physics import LEEWAY, POINT, Array, has_few_energies

from ..grids import (
    ROUNDING,
    ChannelStates,
    common_unit,
    energies_that_levels_must_hit,
    gain_edges,
    levels_every,
    possible_amounts,
    state_axis_of,
)
from ._choices import choices_by_state
from ._interval_backup import IntervalAxes, IntervalBackup
from ._loop import ENOUGH_SLOTS, TraceCost, cost_on_trace, slots_of_trace, too_long

_MOST_WORK = 6e10  # This many operations take about 15 seconds.
_TYPICAL_PASSES = 1.5

# These are multiples of that work.
_ROUGH_WORK = 0.05
_WIDE_WORK = 0.4  # The finest of three interpolating grids gets this much.
_REFUSED_WORK = 2.0  # A long trace is refused if even the fewest intervals would take more.

_FEWEST_INTERVALS = 48
_MOST_INTERVALS = 8192
_INTERVALS_A_HARVEST = 200  # Narrower intervals would change the bound by under half a percent.
_INTERVALS_A_TRANSMISSION = 25  # With fewer, rounding gives the node several percent more energy.

# The shorter the test period, the finer the grids that can be afforded. These are its slots.
_SHORT = 500
_LONG = 5000

_LEAST_TOP = 100  # The queue's axis reaches this many slots of data,
_LARGEST_PACKETS = 8  # and this many of the largest packets.
_QUEUE_CELLS = 32  # The coarsest interpolating grid has this many cells, or half as many on a long trace.
_BEYOND_THE_LAST_CELL = 10  # The last cell of a continuous gain has no end, so it is raised to this many means.

# These are refinements of a continuous gain whose cells are raised to their upper ends.
_GAIN_REFINEMENT = 3
_GAIN_REFINEMENT_IF_SHORT = 4
_GAIN_REFINEMENT_WITH_TWO_ROWS = 5

# A radio without levels is given at most so many.
_MOST_LEVELS = 64
_MOST_LEVELS_WITH_TWO_ROWS = 512
_MOST_PARTS = 4  # Where the rate is straight between its corners, their common unit is cut into at most this many.


def is_stepped(model: Model) -> bool:
    """Whether the node's value jumps as the stored energy rises, with no continuous harvest to smooth that."""
    return has_few_energies(model) and not model.harvest.continuous


def has_sharp_corners(model: Model) -> bool:
    """Whether a circuit, or sensing in a few random amounts, makes interpolation unsafe for a radio without levels."""
    senses_at_random = model.sensing.kind == POINT and model.sensing.variance > 0
    return bool(model.circuit_energy or senses_at_random) and not model.harvest.continuous


def _is_short(model: Model) -> bool:
    return slots_of_trace(model) <= _SHORT


def _favourable_channel(model: Model) -> ChannelStates:
    """Return the channel, with each cell of a continuous gain raised to its upper end."""
    if state_axis_of(model).has_only_two_rows:
        refinement = _GAIN_REFINEMENT_WITH_TWO_ROWS if is_stepped(model) else _GAIN_REFINEMENT
    else:
        refinement = _GAIN_REFINEMENT_IF_SHORT if _is_short(model) else _GAIN_REFINEMENT
    channel = ChannelStates.of(model, refinement)
    if not model.channel.continuous:
        return channel
    edges = gain_edges(model, refinement)
    upper_ends = np.append(edges, _BEYOND_THE_LAST_CELL * max(channel.gains[-1], edges[-1]))
    gains = upper_ends[edges.searchsorted(channel.gains, "right")]
    return replace(channel, gains=gains / LEEWAY**2)  # They stop just short of any threshold at that end.


def _top_of_queue(model: Model) -> float:
    """Return how far the queue's axis reaches. Any top gives a bound, and a higher one would only tighten it."""
    slots = slots_of_trace(model)
    longest_backlog = slots if _is_short(model) else slots / 4
    top = model.units.queue * max(_LEAST_TOP, longest_backlog)
    if not model.data.continuous:
        top = max(top, _LARGEST_PACKETS * model.data.means.max())
    return min(top, model.data_buffer)


def _all_axes(model: Model) -> list[IntervalAxes]:
    """Return one set of axes that errs only downwards, or else three that interpolate, from coarse to fine."""
    state_axis = state_axis_of(model)
    top = _top_of_queue(model)
    favourable = state_axis.favourable(top, _is_short(model))
    if favourable is not None:
        return [IntervalAxes(favourable.queues, favourable.step, _favourable_channel(model))]
    cells = _QUEUE_CELLS if slots_of_trace(model) <= _LONG else _QUEUE_CELLS // 2
    return [
        IntervalAxes(state_axis.up_to(top, cells * 2**refinement), 0.0, ChannelStates.of(model, refinement))
        for refinement in range(3)
    ]


def _middle(all_axes: list[IntervalAxes]) -> IntervalAxes:
    return all_axes[len(all_axes) // 2]


def _sensing_energies(model: Model) -> Array:
    """Return the amounts that sensing can take, or none if they cannot be listed."""
    return np.empty(0) if model.sensing.continuous else possible_amounts(model, "sensing")


def _charges(model: Model) -> Array:
    """Return the amounts that a harvest can add to an empty battery without filling it."""
    charges = model.efficiency * possible_amounts(model, "harvest")
    return np.asarray(charges[charges < model.battery])


def _energies_drawn(model: Model, axes: IntervalAxes) -> Array:
    by_state = choices_by_state(model, axes.channel, queue_step=0.0)
    return np.array([choice.drawn for choices in by_state for choice in choices])


def _exact_width(model: Model, axes: IntervalAxes, most_intervals: int) -> float:
    """Return a width of the intervals at which no energy is rounded, or 0 if there is none."""
    if model.leakage or model.sensing.continuous:
        return 0.0
    energies = np.concatenate([_energies_drawn(model, axes), _sensing_energies(model), _charges(model)])
    return min(common_unit(energies, model.battery / most_intervals), model.battery)


def _width(model: Model, axes: IntervalAxes, most_intervals: int) -> float:
    """Return the intervals' width. As many energies as possible are multiples of it, since those are not rounded."""
    most_intervals = max(most_intervals, _FEWEST_INTERVALS)
    exact_width = _exact_width(model, axes, most_intervals)
    if exact_width:
        return exact_width

    typical_energy = min(model.efficiency * model.mean_harvest, model.units.energy)
    narrow_enough = min(typical_energy / _INTERVALS_A_HARVEST, model.battery / _FEWEST_INTERVALS)
    narrowest = max(model.battery / most_intervals, narrow_enough)
    drawn = _energies_drawn(model, axes)
    for energies in (np.append(drawn, _sensing_energies(model)), drawn):
        unit = common_unit(energies, narrowest)
        if unit:
            return unit / math.floor(unit / narrowest + ROUNDING)
    return narrowest


def _affordable_intervals(model: Model, axes: IntervalAxes, share_of_work: float = 1.0) -> int:
    slots = max(_TYPICAL_PASSES * slots_of_trace(model), ENOUGH_SLOTS)
    work_of_an_interval = IntervalBackup(model, axes, model.battery).work * slots
    return int(np.clip(share_of_work * _MOST_WORK / work_of_an_interval, 1, _MOST_INTERVALS))


def _affordable_width(model: Model, axes: IntervalAxes, share_of_work: float = 1.0) -> float:
    if not _is_short(model) and _affordable_intervals(model, axes, _REFUSED_WORK) < _FEWEST_INTERVALS:
        raise too_long(model)
    return _width(model, axes, _affordable_intervals(model, axes, share_of_work))


def can_round_finely(model: Model) -> bool:
    """Whether the intervals that can be afforded are narrow beside the energy of a typical transmission."""
    width = model.battery / _affordable_intervals(model, _middle(_all_axes(model)))
    return width * _INTERVALS_A_TRANSMISSION <= model.units.energy + model.circuit_energy


def _cost_on(model: Model, axes: IntervalAxes, width: float) -> TraceCost:
    return cost_on_trace(model, IntervalBackup(model, axes, width))


def rough_stepped_cost(model: Model) -> float:
    """Return the cost on the coarsest axes and with wide intervals."""
    axes = _all_axes(model)[0]
    return _cost_on(model, axes, _affordable_width(model, axes, _ROUGH_WORK)).least


def stepped_costs(model: Model) -> list[TraceCost]:
    """Return one cost that is a bound, or else those of three ever finer grids of the queue, to extrapolate.

    The three are solved with wide intervals, which is quicker. The middle one is then solved again with narrow ones,
    and what that adds to its cost is added to all.
    """
    all_axes = _all_axes(model)
    middle = _middle(all_axes)
    narrow = _affordable_width(model, middle)
    if len(all_axes) == 1:
        return [_cost_on(model, middle, narrow)]
    wide = _affordable_width(model, all_axes[-1], _WIDE_WORK)
    costs = [_cost_on(model, axes, wide) for axes in all_axes]
    if narrow >= wide:
        return costs
    added = _cost_on(model, middle, narrow).least - costs[1].least
    return [TraceCost(cost.least + added, cost.unsettled) for cost in costs]


def _spacing_of_few_levels(model: Model) -> float:
    """Return the wider spacing for `cost_with_fine_levels`, or 0 if no affordable one has a level at every corner.

    If it can, it also divides the harvests and the sensing energies, so that nothing needs to be rounded.
    """
    has_only_two_rows = state_axis_of(model).has_only_two_rows
    must_hit = energies_that_levels_must_hit(model, possible_amounts(model, "data"))
    most_parts = _MOST_PARTS
    if must_hit is None:  # The rate is curved, which takes more levels than a node with a queue can afford.
        if not has_only_two_rows or model.channel.continuous:
            return 0.0
        must_hit = np.array([model.max_spend])
        most_parts = _MOST_LEVELS_WITH_TWO_ROWS

    most_levels = _MOST_LEVELS_WITH_TWO_ROWS if has_only_two_rows else _MOST_LEVELS
    narrowest = 2 * model.max_spend / most_levels
    for energies in (np.concatenate([must_hit, _sensing_energies(model), _charges(model)]), must_hit):
        unit = common_unit(energies, narrowest)
        if unit:
            return unit / min(math.floor(unit / narrowest + ROUNDING), most_parts)
    return 0.0


def cost_with_fine_levels(model: Model) -> float | None:
    """Return a second estimate for a radio without levels, from below, or None where none can be afforded.

    The value of such a node can have corners and jumps too, from packets, a circuit or sensing, and interpolation may
    overstate it. So it is also solved with evenly spaced levels, and with twice as many. What the levels still lose is
    at most about what that doubling saved, and twice as much is taken off.
    """
    if model.data.continuous or model.harvest.continuous:
        return None
    spacing = _spacing_of_few_levels(model)
    if not spacing:
        return None
    with_few = replace(model, has_levels=True, levels=levels_every(model, spacing))
    with_many = replace(model, has_levels=True, levels=levels_every(model, spacing / 2))
    axes = _all_axes(with_many)[-1]
    intervals = _affordable_intervals(with_many, axes)
    if not _is_short(model) and not _exact_width(with_many, axes, intervals):
        return None  # The intervals would be so wide that the estimate says little.
    width = _width(with_many, axes, intervals)
    cost = _cost_on(with_many, axes, width).least
    saving = max(_cost_on(with_few, axes, width).least - cost, 0.0)
    return cost - 2 * saving
