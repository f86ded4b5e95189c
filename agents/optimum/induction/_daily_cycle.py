"""The values of a node whose harvest is a chain over the phases of a day, as a learner fits it.

Backward induction goes back day by day on one fixed grid. It stops when a day adds the same to every value, to
within half a percent of the cost, and warns if it runs out of days first. There is no estimate of the grid's error.
"""

import warnings
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array, objective_of

from ..grids import (
    ChannelStates,
    Phase,
    costs_of,
    count_harvest_states,
    energy_points_for_induction,
    lattice,
    sensing_reserve,
    state_axis_of,
)
from ._interpolating_backup import EnergyAxis, InterpolatingBackup
from ._loop import Backup, Schedule, costs_of_passes

_MOST_WHOLE_ENERGIES = 128  # A quantised battery of up to this size has a point for every energy.
_TOP = 300  # The axis reaches this many slots of data, or typical ages.
_DRAINING = 0.2  # A backlog is taken to drain at this share of the load.

_FEWEST_DAYS = 4  # This many days are allowed, however many backups they take.
_SETTLED = 5e-3

# A radio with a few levels and little fading has such quick backups that it can afford more of them.
_LITTLE_WORK = 100  # This is in the units of `Menus.work`.
_MORE_BACKUPS = 4  # It gets this many times as many.


class Effort(NamedTuple):
    """How fine a plan's grid is, and how long the induction may run."""

    queue_cells: int
    energy_cells: int
    rungs: int  # The ladder of energies to try has this many.
    own_refinement: int  # This takes the place of the three above for a user's own dynamics.
    most_backups: int  # This limits the slots times the harvest's states.


THOROUGH = Effort(queue_cells=32, energy_cells=64, rungs=24, own_refinement=1, most_backups=8000)
# This is for a learner that plans again and again while it runs.
QUICK = Effort(queue_cells=24, energy_cells=24, rungs=16, own_refinement=0, most_backups=2000)


class NotConvergedWarning(UserWarning):
    """Backward induction ran out of days before its values had settled."""


class DailyValues(NamedTuple):
    after: Array  # This is W in each phase's first slot, by phase, harvest state, channel state, queue and energy.
    queues: Array
    energies: Array
    channel: ChannelStates
    cost: float  # This is the long-run cost of a slot.


def _energies(model: Model, cells: int) -> Array:
    if model.quantised and model.battery <= _MOST_WHOLE_ENERGIES:
        energies = lattice(model)
        assert energies is not None
        return energies
    return energy_points_for_induction(model, cells, anchor=sensing_reserve(model))


def fixed_queue_axis(model: Model, cells: int) -> tuple[Array, float]:
    """Return queues that reach far beyond the typical one, and the cost of each unit that passes their top.

    One more bit waits until the backlog has drained. One more slot of age costs about as much as the top.
    """
    queues = state_axis_of(model).up_to(_TOP * model.units.queue, cells)
    top = queues[-1]
    drain_rate = _DRAINING * model.units.queue if objective_of(model).takes_data else 1.0
    return queues, costs_of(model).of_waiting(top, slots=top / drain_rate)


def daily_backup(model: Model, phases: list[Phase], effort: Effort) -> InterpolatingBackup:
    """The phases give the data, the harvest and the sensing energy. The model's own only size the grid."""
    queues, beyond = fixed_queue_axis(model, effort.queue_cells)
    axis = EnergyAxis(_energies(model, effort.energy_cells))
    channel = ChannelStates.of(model, 0)
    return InterpolatingBackup(model, phases, queues, lambda phase: axis, channel, effort.rungs, beyond)


def solve_daily_cycle(model: Model, phases: list[Phase], effort: Effort = THOROUGH) -> DailyValues:
    """Return the values under these phases, on the grid of `daily_backup`."""
    backup = daily_backup(model, phases, effort)
    most_backups = effort.most_backups
    if backup.menus.work <= _LITTLE_WORK:
        most_backups *= _MORE_BACKUPS
    after, cost = values_over_a_day(model, backup, most_backups)
    return DailyValues(after, backup.queues, backup.energies_in(0), backup.channel, cost)


def values_over_a_day(model: Model, backup: Backup, most_backups: int) -> tuple[Array, float]:
    """Return W in the first slot of each phase, and the long-run cost of a slot."""
    phases = backup.phases
    day = sum(phase.slots for phase in phases)
    most_days = max(most_backups // (day * count_harvest_states(phases)), _FEWEST_DAYS)
    schedule = Schedule(most_slots=most_days * day, check_every=day, checks_first_pass=True)
    after = np.zeros((len(phases), *backup.zeros().shape))
    for added in costs_of_passes(backup, schedule, after):
        if np.ptp(added) < _SETTLED * max(abs(added.mean()), model.units.cost):
            break
    else:
        warnings.warn(
            f"Backward induction on the fitted harvest did not converge in {schedule.most_slots:,} slots, so the "
            "policy looks only that far ahead. This happens when the battery or the queue takes longer than that to "
            "drain. The policy's score is still right, so compare it with that of a tuned rule.",
            NotConvergedWarning,
            stacklevel=1,
        )
    return after, float(np.median(added))
