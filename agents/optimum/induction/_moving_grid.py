"""The grids of the known-weather bound, for a node whose value is smooth apart from one jump.

A node that knows its traces runs its battery down to just what it needs to sense until the sun returns. That amount
is its *reserve*, and the value jumps there. A fixed grid would blur the jump a little more in each slot, and so
converge slowly. Here the points of energy move with the reserve, so that one of them always lies on it.
"""

import math

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array

from ..grids import ChannelStates, Phase, energy_points_for_induction, phases_of_trace, state_axis_of
from ._interpolating_backup import EnergyAxis, InterpolatingBackup
from ._loop import ENOUGH_SLOTS, TraceCost, cost_on_trace, too_long

_SIZES = (128, 96, 64, 48)  # The finest grid has the first of these numbers of cells a side that the work allows.
FINEST_GAIN_REFINEMENT = 1
_MOST_WORK = 1.2e11  # This many tries of an energy take about a minute.
_LEAST_TOP = 200  # The queue's axis reaches this many slots of data or typical ages, or a quarter of the trace.
_HARVEST_ATOMS = 100
_SENSING_ATOMS = 30

_ROUNDED_UP = 1 + 1e-9  # The reserve must never fall short by a rounding error.
_HIGHEST_RESERVE = 0.999  # The reserve is at most this share of the battery,
_NEARLY_FULL = 1 - 1e-6  # and above this share a point would only repeat the last.


def _reserve_before(model: Model, phase: Phase, next_reserve: float) -> float:
    """Return the least energy to keep in a slot, so as to sense in it and still have the next slot's reserve."""
    sensing = float(phase.sensing[0] @ phase.sensing[1]) * _ROUNDED_UP
    least_harvest = phase.moves[0].harvest[0].min()
    needed = (next_reserve + sensing - model.efficiency * least_harvest) / (1 - model.leakage)
    excess = needed + sensing - model.battery
    if sensing and excess > 0:  # Even a full battery has outages, so the node gives up sensing in that many slots.
        needed -= sensing * math.ceil(excess / sensing)
    return float(min(max(needed, 0.0), _HIGHEST_RESERVE * model.battery))


def _reserves(model: Model, phases: list[Phase]) -> Array:
    """Return, for each slot, the least energy to keep so as to have no outage that a full battery would avoid."""
    reserves = np.zeros(len(phases))
    if not model.mean_sensing:
        return reserves
    reserve = 0.0
    for _ in range(2):  # The trace repeats, so its end needs the reserve that the first pass finds for its start.
        for slot in reversed(range(len(phases))):
            reserve = _reserve_before(model, phases[slot], reserve)
            reserves[slot] = reserve
    return reserves


class MovingGrids:
    """Backward induction over one node's trace, on grids of any size. `cells` is the number of cells on each side."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._phases = phases_of_trace(model, _HARVEST_ATOMS, _SENSING_ATOMS)
        self._reserves = _reserves(model, self._phases)

    def _energy_axis(self, slot: int, above_reserve: Array) -> EnergyAxis:
        """Shift the points `above_reserve` up by the slot's reserve, and put a few even ones below it."""
        reserve = self._reserves[slot]
        battery = self._model.battery
        first_cell = above_reserve[1]
        most_below = (len(above_reserve) - 1) // 4
        below = np.linspace(0, reserve, min(math.ceil(reserve / first_cell), most_below), endpoint=False)
        above = reserve + above_reserve
        return EnergyAxis(np.concatenate([below, above[above < battery * _NEARLY_FULL], [battery]]), reserve)

    def backup(self, cells: int, gain_refinement: int) -> InterpolatingBackup:
        model = self._model
        top = model.units.queue * max(_LEAST_TOP, len(self._phases) / 4)
        above_reserve = energy_points_for_induction(model, cells)
        return InterpolatingBackup(
            model,
            self._phases,
            state_axis_of(model).up_to(top, cells),
            lambda slot: self._energy_axis(slot, above_reserve),
            ChannelStates.of(model, gain_refinement),
            rungs=cells // 2,
            beyond=0.0,  # What passes the top is dropped for nothing, which can only lower the cost.
        )

    def most_cells(self) -> int:
        """Return the size of the finest grid that can be afforded. Refuse a trace that is too long for any."""
        slots = max(len(self._phases), ENOUGH_SLOTS // 4)
        for cells in _SIZES:
            backup = self.backup(cells, FINEST_GAIN_REFINEMENT)
            if slots * len(backup.queues) * cells * backup.menus.work <= _MOST_WORK:
                return cells
        raise too_long(self._model)

    def rough_cost(self) -> TraceCost:
        """Return the cost on one coarse grid."""
        return cost_on_trace(self._model, self.backup(self.most_cells() // 3, gain_refinement=0))
