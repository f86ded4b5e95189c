"""Backward induction for a node with its own dynamics: the known-weather bound, and a learner's plan for a day.

A node that knows its harvest plans to have just enough energy, so its value jumps at many energies if its actions are
few or if its methods jump. Interpolating across those jumps can overstate the cost. So the bound of such a node rounds
the energy in its favour, on a very fine axis. Only where that cannot be afforded does it interpolate, and extrapolate
from ever finer grids. The queue, the gain and a range of actions are always refined in that second way.
"""

import math
from functools import partial

import numpy as np

from eh_gym import Model
from eh_gym.dynamics import methods_of
from eh_gym.physics import Array
from eh_gym.scenarios import typical_harvest

from ...policies import OwnTables, Situations, UnsuitedError
from ..grids import Chain, Phase, phases_of_trace, stretched
from ..induction import ENOUGH_SLOTS, Effort, TraceCost, cost_on_trace, values_over_a_day
from ._actions import listed_actions
from ._axes import Axes, Axis, has_an_age
from ._backup import OwnBackup, RoundingBackup
from ._size import FINEST_NEEDED, checked_axes, count_tries, is_finite
from ._slot import OwnSlot

_HARVEST_ATOMS = 100
_SENSING_ATOMS = 30
_FIRST_MENU = 8  # A range of actions has this many in the menu at refinement 0, and twice as many at each further one.

# Work is counted in tries of an action, over all slots.
_MOST_WORK = 2e10  # This takes about two minutes.
_QUICK_WORK = 4e9  # A fourth grid, or an axis for rounding, may take this much.
_PASSES = 2  # The induction is taken to need this many passes over a long trace.
_MOST_KEPT_TRIES = 2e7  # Menus are kept for each time of day if they have no more than this many tries in all.
_TABULATING = 30  # Tabulating an action takes about this many times as long as trying it.

# An axis for rounding has the first of these numbers of cells to each mean harvest that can be afforded.
_CELLS_A_HARVEST = (256, 128, 64)
_MOST_ROUNDING_CELLS = 8192

# Every age up to the first of these has a row, and the axis then stretches to the second.
_WHOLE_AGES = 48
_OLDEST = 4096
_OLD_AGE_CELLS = 12

Times = list[float | None]  # This has the time of day of each phase.


def own_costs_on_trace(model: Model) -> list[TraceCost]:
    """Return the cost of a node that knows its traces: one that is a bound as it is, or those on ever finer grids."""
    assert model.timeline
    axes = checked_axes(model, _WHOLE_AGES)
    phases = phases_of_trace(model, _HARVEST_ATOMS, _SENSING_ATOMS)
    times = model.timeline.periods["test"][0].tolist() if model.slots_per_day else [None] * len(phases)
    rounding_axes = _axes_for_rounding(model, axes, times)
    axes = rounding_axes or axes

    finest = _finest_needed(model, axes)
    work = _work_on_trace(model, axes, finest, times)
    if work > _MOST_WORK:
        raise UnsuitedError(
            f"dynamics: the node is too large for the known-weather bound: a test period of {len(phases):,} slots "
            f"needs {work:.1e} tries of an action, and the limit is {_MOST_WORK:.0e}. Make the slots longer or the "
            "trace shorter. Policies can still be scored, without a bound"
        )
    if finest and not rounding_axes and _work_on_trace(model, axes, finest + 1, times) <= _QUICK_WORK:
        finest += 1
    costs = []
    for refinement in range(finest + 1):
        backup = _backup(model, phases, times, axes, refinement, rounds_up=rounding_axes is not None)
        costs.append(cost_on_trace(model, backup))
    return costs


def own_tables_from_chain(model: Model, chain: Chain, effort: Effort) -> OwnTables:
    """Return the tables of a node whose harvest is a learner's chain over the phases of a day."""
    backup = own_daily_backup(model, chain.phases, effort)
    after, _ = values_over_a_day(model, backup, effort.most_backups)
    return own_tables_from_values(backup, chain.by_situation(after), chain.situations)


def own_daily_backup(model: Model, phases: list[Phase], effort: Effort) -> OwnBackup:
    """Return the backup for these phases, which make up a day if the node has a clock."""
    starts = np.cumsum([0] + [phase.slots for phase in phases])
    times = (starts[:-1] / starts[-1]).tolist() if model.slots_per_day else [None] * len(phases)
    return _backup(model, phases, times, checked_axes(model, _WHOLE_AGES), effort.own_refinement, rounds_up=False)


def own_tables_from_values(backup: OwnBackup, values: Array, situations: Situations) -> OwnTables:
    """Return the tables of the policy that is best against `values`, which hold W in each situation."""
    situations_of_a_phase = len(values) // len(backup.phases)
    best_actions = []
    for situation, tables in enumerate(values):
        slot = backup.slot_of(situation // situations_of_a_phase)
        actions = slot.first_actions()
        slot.improve(tables, actions)
        best_actions.append(actions)
    return slot.policy_tables(np.array(best_actions), values, situations, len(slot.queues))


def _backup(model: Model, phases: list[Phase], times: Times, axes: Axes, refinement: int, rounds_up: bool) -> OwnBackup:
    queues = _queue_points(model, axes, refinement)
    energies = axes.energy.points(refinement)
    channel = axes.channel(model, refinement)
    slot_at = partial(OwnSlot, model, queues, energies, channel, _menu_length(refinement), rounds_up=rounds_up)
    kept_menus = len(set(times)) if _keeps_all_menus(model, axes, refinement, times) else 1
    return (RoundingBackup if rounds_up else OwnBackup)(phases, times, slot_at, kept_menus)


def _finest_needed(model: Model, axes: Axes) -> int:
    """One grid is enough if no refinement would change it. The rows of old ages are always refined."""
    return 0 if is_finite(model, axes) and not has_an_age(model) else FINEST_NEEDED


def _axes_for_rounding(model: Model, axes: Axes, times: Times) -> Axes | None:
    """Return axes with very many energies, or None if the value does not jump or if they cannot be afforded."""
    has_jumps = bool(axes.energy.jumps) or listed_actions(model) is not None
    if axes.energy.whole_unit or not has_jumps or model.harvest.continuous or model.sensing.continuous:
        return None
    for cells_a_harvest in _CELLS_A_HARVEST:
        cells = cells_a_harvest * math.ceil(model.battery / typical_harvest(model))
        rounding = axes._replace(energy=Axis(model.battery, model.battery, whole_unit=model.battery / cells))
        work = _work_on_trace(model, rounding, _finest_needed(model, rounding), times)
        if cells <= _MOST_ROUNDING_CELLS and work <= _QUICK_WORK:
            return rounding
    return None


def _menu_length(refinement: int) -> int:
    return int(_FIRST_MENU * 2**refinement)


def _queue_points(model: Model, axes: Axes, refinement: int) -> Array:
    points = axes.queue.points(refinement)
    if not has_an_age(model):
        return points
    older = _WHOLE_AGES + stretched(_OLDEST - _WHOLE_AGES, _WHOLE_AGES / 4, _OLD_AGE_CELLS, refinement)
    return np.union1d(points, older.round())


def _keeps_all_menus(model: Model, axes: Axes, refinement: int, times: Times) -> bool:
    menus = len(set(times)) if "act" in methods_of(model).readers_of_the_time else 1
    return menus == 1 or menus * count_tries(model, axes, refinement, _menu_length(refinement)) <= _MOST_KEPT_TRIES


def _work_on_trace(model: Model, axes: Axes, refinement: int, times: Times) -> float:
    slots = max(_PASSES * len(times), ENOUGH_SLOTS // 4)
    work = slots * count_tries(model, axes, refinement, _menu_length(refinement))
    return work if _keeps_all_menus(model, axes, refinement, times) else _TABULATING * work
