"""The minimum in the Bellman equation (eq. 10) on a whole grid at once. Backward induction needs it thousands of times.

At each point, that is the least of W(the queue that is left, the energy that is kept) over the energies to spend.
W is the table of values after the decision.

Each energy on a *menu* is tried at every point. That shifts whole rows of the table, which is several times quicker
than a search at each point. A finer grid gets a longer menu, so refining removes the menu's error with the grid's.

A menu lists the energies at which something changes, such as the radio's levels. If the radio can use any energy, the
menu also has a *ladder* of energies that fall geometrically from the most that a slot can spend.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import (
    LEEWAY,
    Array,
    Physics,
    compiled,
    corners,
    deliverable,
    emptying_energy,
    has_few_energies,
    jitable,
    left_after,
    listed_energies,
    physics_at,
)

from ...policies import GOLDEN, Decision, locate, value_after
from ..grids import ChannelStates, costs_of

_LEAST_SPENT = 0.02  # The ladder ends at this share of a typical transmission's energy.
# A longer list of energies is thinned out, unless it holds the radio's levels, or just one for each corner of the rate.
_MOST_LISTED = 64

# `Menus.work` counts in tries of one energy at one gain.
_WORK_OF_LIMITS = 20  # The exact limits take as long as this many more energies,
_WORK_OF_PAYING = 2  # and paying for an energy as long as this many more gains.


class _Scratch(NamedTuple):
    """Working space for compiled code, which runs with Numba's memory management turned off."""

    cells: NDArray[np.int64]  # By stored energy, this is the cell in which the kept energy lies,
    parts: Array  # and this is how far through that cell.
    paid: Array  # This is W after paying for the transmission, by the queue that is left and the stored energy.
    mean: Array  # This adds up the value over a hidden channel's gains. It is reset after each energy is tried.


@jitable
def _pay(values: Array, energies: Array, drawn: float, scratch: _Scratch) -> int:
    """Fill `scratch.paid` for a transmission that draws this much. Return the first column that can afford it."""
    cells, parts = scratch.cells, scratch.parts
    first = 0
    for j in range(len(energies)):
        if energies[j] * LEEWAY < drawn:
            first += 1
        cells[j], parts[j] = locate(energies, max(energies[j] - drawn, 0.0))
    for row in range(len(values)):
        source = values[row]
        target = scratch.paid[row]
        for j in range(first, len(energies)):
            cell = np.uint64(cells[j])  # An unsigned index spares Numba's check for a negative one.
            target[j] = source[cell] + parts[j] * (source[cell + np.uint64(1)] - source[cell])
    return first


@jitable
def _allowing_for_errors(node: Physics, if_delivered: float, if_failed: float) -> float:
    return (1 - node.error_rate) * if_delivered + node.error_rate * if_failed


@jitable
def _send(
    node: Physics, queues: Array, bits: float, fee: float, paid: Array, first: int, chance: float, out: Array
) -> None:
    """Find the value of a transmission that carries `bits` and costs `fee`, at every point from column `first` on.

    `out` is lowered to that value. If the channel is hidden, `chance` times the value is added to `out` instead.
    """
    cell = 0
    for row in range(len(queues)):
        left = left_after(node, queues[row], bits)
        while cell < len(queues) - 2 and queues[cell + 1] <= left:  # What is left never falls from row to row.
            cell += 1
        part = (left - queues[cell]) / (queues[cell + 1] - queues[cell])
        below = paid[cell][first:]
        above = paid[cell + 1][first:]
        unchanged = paid[row][first:]
        target = out[row][first:]
        for j in range(len(target)):
            if_delivered = below[j] + part * (above[j] - below[j])
            value = _allowing_for_errors(node, if_delivered, unchanged[j]) + fee
            if node.hidden:
                target[j] += chance * value
            else:
                target[j] = value if value < target[j] else target[j]  # This form of `min` vectorises.


@jitable
def _take_mean(mean: Array, first: int, least: Array) -> None:
    """Lower `least` to `mean` from column `first` on, and clear `mean`."""
    for row in range(len(mean)):
        source = mean[row][first:]
        target = least[row][first:]
        for j in range(len(target)):
            target[j] = source[j] if source[j] < target[j] else target[j]
            source[j] = 0.0


@compiled
def _try_menu(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, chances: Array,
    menu: Array, fee: float, scratch: _Scratch, least: Array,
) -> None:  # fmt: skip
    """Lower `least` to the value of each energy on the menu.

    `least` has a table for each of `gains`, or only one if the channel is hidden.
    """
    node = physics_at(constants, 0)
    for spent in menu:
        first = _pay(values, energies, spent + node.circuit_energy, scratch)
        for k in range(len(gains)):
            bits = deliverable(node, math.inf, gains[k] * spent)
            chance = chances[k] if node.hidden else 1.0
            out = scratch.mean if node.hidden else least[k]
            _send(node, queues, bits, fee, scratch.paid, first, chance, out)
        if node.hidden:
            _take_mean(scratch.mean, first, least[0])


@compiled
def _try_limits(
    constants: Array, values: Array, queues: Array, energies: Array, gains: Array, chances: Array,
    reserve: float, least: Array,
) -> None:  # fmt: skip
    """Also try what empties the queue, or else all that is above `reserve`. No menu has those energies exactly.

    `reserve` is the energy that the node needs in order to keep sensing until the harvest returns.
    """
    node = physics_at(constants, 0)
    for k in range(len(least)):
        possible_gains = gains if node.hidden else gains[k : k + 1]
        assumed_gain = node.least_gain if node.hidden else gains[k]
        for i in range(len(queues)):
            emptying = emptying_energy(node, queues[i], assumed_gain)
            row = locate(queues, queues[i])
            for j in range(len(energies)):
                spent = min(emptying, energies[j] - reserve - node.circuit_energy)
                if 0 < spent <= node.peak_energy:
                    at = Decision(values, queues, energies, possible_gains, chances, queues[i], row, energies[j])
                    least[k, i, j] = min(least[k, i, j], value_after(node, at, spent))


class _Group(NamedTuple):
    """Gains that share a menu, and so the work of paying for each energy on it."""

    states: slice  # These are the channel's seen states.
    gains: Array
    listed: Array  # These are the energies at which something changes at those gains.


def _group_of(model: Model, gains: Array, states: slice) -> _Group:
    listed = listed_energies(model, gains[states])
    most = max(_MOST_LISTED, len(corners(model)))
    if len(listed) > most and not model.has_levels:
        listed = listed[:: math.ceil(len(listed) / most)]
    return _Group(states, gains[states], listed)


class Menus:
    """The menus of one node, whose ladder has about `rungs` energies."""

    def __init__(self, model: Model, channel: ChannelStates, rungs: int) -> None:
        self._model = model
        self._channel = channel
        self._fee = costs_of(model).of_a_transmission

        # A gain needs a group of its own if it has its own table of W, as on a Markov channel. It also does if the
        # rate has corners, since the energy that reaches one depends on the gain.
        if not model.hidden and (len(channel.mixing) > 1 or corners(model).size):
            self._groups = [_group_of(model, channel.gains, slice(k, k + 1)) for k in range(len(channel.gains))]
        else:
            self._groups = [_group_of(model, channel.gains, slice(None))]

        self._has_ladder = not has_few_energies(model)
        self._spacing = 0.0  # This is the logarithm of the ratio of two neighbouring rungs.
        self._ladder = np.empty(0)
        if self._has_ladder:
            self._spacing = math.log(model.max_spend / (_LEAST_SPENT * model.units.energy)) / rungs
            # The ladder starts one rung above the most that a slot can spend, because `_menu` shifts it downwards.
            self._ladder = model.max_spend * np.exp(-self._spacing * np.arange(-1, rungs))

    def _menu(self, group: _Group, phase: int) -> Array:
        """The ladder shifts from phase to phase, so that what it misses by averages out, even on a steady node."""
        shift = phase * GOLDEN % 1
        ladder = self._ladder * math.exp(-self._spacing * shift)
        menu = np.append(group.listed, ladder).clip(max=self._model.max_spend)
        return np.unique(np.ceil(menu / LEEWAY)) if self._model.quantised else menu

    @property
    def error(self) -> float:
        """The share of the bits that may be lost by spending the nearest rung instead of the best energy.

        That rung is at most half a spacing s away. A curvature of ¼, which is the most that ln(1 + x) has against
        ln x, then loses ½ × ¼ × (s / 2)².
        """
        return self._spacing**2 / 32

    @property
    def work(self) -> int:
        """The work for each point of a table, in tries of one energy at one gain."""
        return sum(
            (len(self._menu(group, 0)) + _WORK_OF_LIMITS) * (len(group.gains) + _WORK_OF_PAYING)
            for group in self._groups
        )

    def minimise(self, after: Array, queues: Array, energies: Array, phase: int, reserve: float) -> Array:
        """Return a table of minima for each gain, or a single table if the channel is hidden.

        `after` holds W. It has a table for each gain of a Markov channel that the node sees, and otherwise only one.
        `phase` is the index of the slot's phase in the cycle.
        """
        constants = self._model.constants
        chances = self._channel.chances_within_a_state
        table_shape = after.shape[1:]
        least = np.empty((len(self._channel.seen_chances), *table_shape))
        least[:] = after  # This is the value of keeping silent.
        scratch = _Scratch(
            cells=np.empty(len(energies), np.int64),
            parts=np.empty(len(energies)),
            paid=np.empty(table_shape),
            mean=np.zeros(table_shape),
        )
        for index, group in enumerate(self._groups):
            values = after[index if len(after) > 1 else 0]
            menu = self._menu(group, phase)
            out = least[group.states]
            _try_menu(constants, values, queues, energies, group.gains, chances, menu, self._fee, scratch, out)
            if self._has_ladder and not self._model.quantised:
                _try_limits(constants, values, queues, energies, group.gains, chances, reserve, out)
        return least
