"""The optimum of a node that knows every slot of its traces, but not its other draws: a bound for any real node.

It is found by backward induction, round and round the test period, as scores go. Such a node runs its battery down to
just what it needs to sense until the sun returns, and the value jumps there. A fixed grid blurs that jump a little
more in each slot, and so converges slowly. This one moves with the reserve.

With levels, steps, the age, a circuit or random sensing, the value jumps or bends sharply in many more places. Then
`_stepped_bound` takes over, or gives a second estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array

from ..grids._axes import gain_cells, stretched
from ..grids._draws import Arrivals, Draws
from ..grids._queue_axis import has_packets, queues_up_to
from ..iteration._refinement import Extrapolated
from ._interpolating_backup import Backup
from ._loop import ENOUGH_SLOTS, SETTLED, SlotCost, atoms_by_slot, cost_of_a_slot, too_long
from ._stepped_bound import (
    can_round_finely,
    cost_with_fine_levels,
    has_sharp_corners,
    is_stepped,
    rough_stepped_cost,
    stepped_costs,
)

_SIZES = (128, 96, 64, 48)  # cells a side of the finest grid, which is the largest that the work allows
_MOST_WORK, _MOST_SLOTS = 1.2e11, 100_000  # the first is about a minute
_LEAST_TOP = 200  # slots of data, or usual ages
_GOOD = 3e-3  # relative error
_FASTEST, _REGULAR, _SLOWEST = 1 / 4, 1 / 3, 2 / 3  # ratios by which an error may fall from one grid to the next


def _reserves(model: Model, harvests: Sequence[Array], sensings: Sequence[Array]) -> Array:
    """For each slot, the least energy to keep so as to have no outage that a full battery would avoid."""
    reserves, needed = np.zeros(len(harvests)), 0.0
    for slot in [*reversed(range(len(harvests)))] * 2 if model.mean_sensing else ():
        sensing = float(sensings[slot][0] @ sensings[slot][1]) * (1 + 1e-9)  # so that rounding never falls short
        needed = (needed + sensing - model.efficiency * harvests[slot][0].min()) / (1 - model.leakage)
        if sensing and (excess := needed + sensing - model.battery) > 0:
            needed -= sensing * math.ceil(excess / sensing)
        reserves[slot] = needed = min(max(needed, 0.0), 0.999 * model.battery)
    return reserves


class _Induction:
    """On grids of one size."""

    def __init__(self, model: Model, cells: int, gain_level: int) -> None:
        self._model, self._cells = model, cells
        self._data, self._harvests = atoms_by_slot(model, "data", 2000), atoms_by_slot(model, "harvest", 100)
        self._sensings, self._slots = atoms_by_slot(model, "sensing", 30), len(self._data)
        self._reserves = _reserves(model, self._harvests, self._sensings)
        # What passes the top is dropped for nothing, which can only lower the cost.
        self._queues = queues_up_to(model, model.units.queue * max(_LEAST_TOP, self._slots / 4), cells)
        self._above = stretched(model.battery, (model.units.energy * model.battery) ** 0.5, cells, 0)
        self._backup = Backup(model, self._queues, np.array(gain_cells(model, gain_level)), cells // 2)
        self._arrivals: Arrivals | None = None
        self.menu_error = self._backup.spacing**2 / 32  # the share of bits that its nearest energy may lose
        self.work = max(self._slots, ENOUGH_SLOTS // 4) * len(self._queues) * cells * self._backup.work

    def _energies(self, slot: int) -> Array:
        reserve, battery = self._reserves[slot], self._model.battery
        below = np.linspace(0, reserve, min(math.ceil(reserve / self._above[1]), self._cells // 4), endpoint=False)
        above = reserve + self._above
        return np.concatenate([below, above[above < battery * (1 - 1e-6)], [battery]])

    def _step_back(self, values: Array, slot: int) -> Array:
        model, later = self._model, (slot + 1) % self._slots
        if self._arrivals is None or self._data[slot] is not self._data[later]:
            self._arrivals = Arrivals.of(model, self._queues, self._data[slot], 0.0)
        energies, next_energies = self._energies(slot), self._energies(later)
        draws = Draws.of(model, self._arrivals, self._harvests[slot], self._sensings[slot], energies, next_energies)
        return self._backup(draws.losses + draws.expect(values), energies, slot, self._reserves[slot])

    def cost(self) -> SlotCost:
        values = np.zeros((self._backup.states, len(self._queues), len(self._energies(0))))
        return cost_of_a_slot(self._model, self._step_back, values)


def _extrapolated(costs: list[float], jumps: bool, least_error: float) -> Extrapolated:
    """The rest of the error is taken to fall as the square of the spacing, or as slowly as it is seen to."""
    first, second, third = costs[-3:]
    ratio = (second - third) / (first - second or math.inf)
    regular, ratio = 0 <= ratio <= _REGULAR and not jumps, min(max(ratio, _FASTEST), _SLOWEST)
    rest = (second - third) * ratio / (1 - ratio)
    doubt = abs(rest) / 2 if regular else max(abs(rest), abs(second - third))
    return Extrapolated(third - rest, max(doubt, abs(first - second) / 32) + (SETTLED + least_error) * abs(third))


def _check_length(model: Model) -> None:
    assert model.timeline
    if model.timeline.test_slots > _MOST_SLOTS:
        raise too_long(model)


def _finest(model: Model) -> int:
    if not (cells := next((size for size in _SIZES if _Induction(model, size, 1).work <= _MOST_WORK), 0)):
        raise too_long(model)
    return cells


def rough_known_weather_cost(scenario: Scenario) -> float:
    model = scenario.model
    _check_length(model)
    if is_stepped(model):
        return rough_stepped_cost(model)
    return _Induction(model, _finest(model) // 3, 0).cost().least


def _stepped_cost(model: Model) -> tuple[Extrapolated, float]:
    costs = stepped_costs(model)
    least, unsettled = costs[-1]
    if len(costs) > 1:
        return _extrapolated([cost.least for cost in costs], jumps=True, least_error=_GOOD), unsettled
    # `least` is a bound already. The estimate is put above it by the error, which the caller takes off.
    error = SETTLED * float(max(abs(least), model.units.cost))
    return Extrapolated(least + error, error), unsettled


def known_weather_cost(scenario: Scenario) -> tuple[Extrapolated, float]:
    """From three grids, each twice as fine as the last, and a fourth if those leave much doubt.

    Beside it is how much too low it may be, where a battery or a queue takes too many passes to settle.
    """
    model = scenario.model
    _check_length(model)
    if is_stepped(model):
        return _stepped_cost(model)
    lower = cost_with_fine_levels(model)
    if lower is None and has_sharp_corners(model):
        if can_round_finely(model):
            return _stepped_cost(model)
        model = replace(model, circuit_energy=0.0)  # this can only lower the cost, and leaves a smoother value
    cells, costs = _finest(model), []
    for halvings in (3, 2, 1, 0):
        induction = _Induction(model, cells >> halvings, 1 - halvings)
        least, unsettled = induction.cost()
        costs.append(least)
        if len(costs) >= 3:
            found = _extrapolated(costs, model.jumps or has_packets(model), induction.menu_error)
            if found.error < max(_GOOD * abs(found.value), unsettled):
                break
    if lower is not None and lower < found.value - found.error:
        found = Extrapolated(found.value, found.value - lower)
    return found, unsettled
