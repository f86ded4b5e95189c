"""Eq. 10's minimum on a whole grid at once, for backward induction, which needs it thousands of times.

Each energy on a menu is tried at every point. That shifts whole rows of the table, which is several times quicker than
a search at each point. A finer grid gets a longer menu, so refining removes its error with the grid's.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array, compiled, deliverable, emptying_energy, left_after, physics_at

from ...policies import Decision, locate, value_after
from ..grids._axes import thresholds
from ..grids._draws import holding_costs

_LEAST_SPENT = 0.02  # of the usual energy
_MOST_THRESHOLDS = 64
_GOLDEN = (math.sqrt(5) - 1) / 2


@compiled
def _try_menu(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, chances: Array, menu: Array,
    columns: NDArray[np.int64], scratch: Array, best: Array,
) -> None:  # fmt: skip
    """Lower `best`, which has a table for each gain, or one for a hidden channel."""
    node, width = physics_at(constants, 0), len(energies)
    kept, total, parts = scratch[0], scratch[1], scratch[2, 0]
    for spent in menu:
        drawn, first = spent + node.circuit_energy, 0
        for j in range(width):
            first += energies[j] * LEEWAY < drawn
            columns[j], parts[j] = locate(energies, max(energies[j] - drawn, 0.0))
        for i in range(len(queues)):
            source, target = values[i], kept[i]
            for j in range(first, width):
                place = np.uint64(columns[j])  # unsigned, which spares a check for a negative index
                target[j] = source[place] + parts[j] * (source[place + np.uint64(1)] - source[place])
        for h in range(len(gains)):
            bits, row = deliverable(node, math.inf, gains[h] * spent), 0
            for i in range(len(queues)):
                left = left_after(node, queues[i], bits)
                while row < len(queues) - 2 and queues[row + 1] <= left:
                    row += 1
                part, sure = (left - queues[row]) / (queues[row + 1] - queues[row]), 1 - node.error_rate
                below, above, failed = kept[row][first:], kept[row + 1][first:], kept[i][first:]
                mean, least = total[i][first:], best[0 if node.hidden else h, i][first:]
                for j in range(len(mean)):
                    value = sure * (below[j] + part * (above[j] - below[j])) + node.error_rate * failed[j]
                    value += node.transmission_price
                    if node.hidden:
                        mean[j] = chances[h] * value + (mean[j] if h else 0.0)
                        value = mean[j] if h == len(gains) - 1 else least[j]
                    least[j] = value if value < least[j] else least[j]


@compiled
def _try_limits(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, chances: Array, reserve: float,
    best: Array,
) -> None:  # fmt: skip
    """Also try what empties the queue, or else all that is above the reserve, which no menu has exactly."""
    node = physics_at(constants, 0)
    for k in range(len(best)):
        possible, weights = (gains, chances) if node.hidden else (gains[k : k + 1], chances)
        for i in range(len(queues)):
            emptying = emptying_energy(node, queues[i], node.least_gain if node.hidden else gains[k])
            row = locate(queues, queues[i])
            for j in range(len(energies)):
                spent = min(emptying, energies[j] - reserve - node.circuit_energy)
                if 0 < spent <= node.peak_energy:
                    at = Decision(values, queues, energies, possible, weights, queues[i], row, energies[j])
                    best[k, i, j] = min(best[k, i, j], value_after(node, at, spent))


def _listed(model: Model, gains: Array) -> Array:
    """The energies at which something changes at these gains: levels, steps, an update, or a table's corners."""
    live, most = gains[gains > 0], model.max_spend
    if model.has_levels:
        return np.array(model.levels[model.levels <= most])
    corners = model.table_received[1:] if model.tabled and not (model.steps or model.ages) else thresholds(model)
    listed = np.unique(np.outer(corners, 1 / live))
    listed = listed[listed <= most * LEEWAY]
    return listed[:: math.ceil(max(len(listed) / max(_MOST_THRESHOLDS, len(corners)), 1))]


class Backup:
    """From W to V, averaged over the gain. Each has a table for every channel state that is remembered."""

    def __init__(self, model: Model, queues: Array, channel: Array, menu_length: int) -> None:
        self._model, self._queues, (self._gains, chances) = model, queues, channel
        self._chances, transitions = chances if model.hidden else np.ones(1), model.channel.transitions
        self._mixing = np.ones((1, 1)) if model.hidden else chances[None] if transitions is None else transitions
        self.states = len(self._mixing)
        apart = not model.hidden and (self.states > 1 or model.tabled or model.ages)
        parts = [slice(k, k + 1) for k in range(len(self._gains))] if apart else [slice(None)]
        self._listed = [(part, _listed(model, self._gains[part])) for part in parts]
        self._any_energy = not (model.has_levels or model.steps or model.ages)
        self.spacing = math.log(model.max_spend / (_LEAST_SPENT * model.units.energy)) / menu_length * self._any_energy
        self._ladder = model.max_spend * np.exp(-self.spacing * np.arange(-1, menu_length) if self._any_energy else [])

    def _menu(self, listed: Array, slot: int) -> Array:
        """The ladder shifts from slot to slot, so that what it misses by averages out, even on a steady node."""
        ladder = self._ladder * math.exp(-self.spacing * (slot * _GOLDEN % 1))
        menu = np.append(listed, ladder).clip(max=self._model.max_spend)
        return np.unique(np.ceil(menu / LEEWAY)) if self._model.quantised else menu

    @property
    def work(self) -> int:
        """For each point of the grid, in tries of one energy at one gain."""
        return sum((len(self._menu(own, 0)) + 20) * (len(self._gains[part]) + 2) for part, own in self._listed)

    def __call__(self, after: Array, energies: Array, slot: int, reserve: float = 0.0) -> Array:
        model, queues = self._model, self._queues
        best = np.array(np.broadcast_to(after, (self._mixing.shape[1], *after.shape[1:])), order="C")  # silence
        columns, scratch = np.empty(len(energies), np.int64), np.empty((3, *after.shape[1:]))
        for k, (part, listed) in enumerate(self._listed):
            grid = (
                model.constants,
                after[k if self.states > 1 else 0],
                queues,
                energies,
                self._gains[part],
                self._chances,
            )
            _try_menu(*grid, self._menu(listed, slot), columns, scratch, best[part])
            if self._any_energy and not model.quantised:
                _try_limits(*grid, reserve, best[part])
        mixed = (self._mixing @ best.reshape(len(best), -1)).reshape(after.shape)
        return np.asarray(mixed + holding_costs(model, queues, energies))
