"""A policy for a node whose harvest is a chain over the phases of a day and a few levels, by backward induction."""

import warnings
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array

from ...policies import Situations
from ..grids._axes import gain_cells, lattice, stretched
from ..grids._draws import Arrivals, Draws
from ..grids._queue_axis import queues_up_to
from ._interpolating_backup import Backup

_QUEUE_CELLS, _ENERGY_CELLS, _MENU = 32, 64, 24
_TOP, _DRAINING = 300, 0.2  # in slots of data; and the share of the load at which a backlog is taken to drain
_MOST_BACKUPS, _FEWEST_DAYS, _SETTLED = 8000, 4, 5e-3


class Move(NamedTuple):
    source: int
    target: int
    chance: float
    harvest: Array  # a row of values and one of probabilities, as all the draws here


class Phase(NamedTuple):
    slots: int
    data: Array
    sensing: Array
    moves: list[Move]  # between levels, in each of its slots


class Chain(NamedTuple):
    """A situation's values are the mean of those of the levels that the node may be in."""

    phases: list[Phase]
    situations: Situations  # that the node can tell apart
    beliefs: Array  # by phase and situation, the chance of each of the chain's levels


class Induced(NamedTuple):
    values: Array  # W, by phase, level, channel state, queue and energy
    queues: Array
    energies: Array
    channel: Array  # a row of gains and one of their chances
    cost: float


def induce(model: Model, phases: list[Phase], levels: int) -> Induced:
    """Go back day by day until the values keep their shape. The model's processes only size the grid."""
    queues = queues_up_to(model, _TOP * model.units.queue, _QUEUE_CELLS)
    energies = lattice(model) if model.quantised and model.battery <= 2 * _ENERGY_CELLS else None
    if energies is None:
        knee = (model.units.energy * model.battery) ** 0.5
        energies = stretched(model.battery, knee, _ENERGY_CELLS, 0, model.mean_sensing / (1 - model.leakage))
    channel = np.array(gain_cells(model, 0))
    backup, beyond = (
        Backup(model, queues, channel, _MENU),
        queues[-1] / (model.units.queue * _DRAINING) ** (not model.ages),
    )
    draws = []
    for phase in phases:
        data = Arrivals.of(model, queues, phase.data, beyond)
        draws.append([Draws.of(model, data, move.harvest, phase.sensing, energies, energies) for move in phase.moves])

    day = sum(phase.slots for phase in phases)
    values = np.zeros((levels, backup.states, len(queues), len(energies)))
    after, added = np.zeros((len(phases), *values.shape)), values
    most_days = max(_MOST_BACKUPS // (day * levels), _FEWEST_DAYS)
    for _ in range(most_days):
        tomorrow = values
        for k, phase in reversed(list(enumerate(phases))):
            for _ in range(phase.slots):
                after[k] = 0
                for move, own in zip(phase.moves, draws[k], strict=True):
                    after[k, move.source] += move.chance * (own.losses + own.expect(values[move.target]))
                values = np.array([backup(table, energies, k) for table in after[k]])
        added = (values - tomorrow) / day
        if np.ptp(added) < _SETTLED * max(abs(added.mean()), model.units.cost):
            break
    else:
        warnings.warn(
            f"Backward induction on the fitted harvest did not converge in {most_days * day:,} slots, so the policy "
            "looks only that far ahead. This happens when the battery or the queue takes longer than that to drain.",
            stacklevel=1,
        )
    return Induced(after, queues, energies, channel, float(np.median(added)))
