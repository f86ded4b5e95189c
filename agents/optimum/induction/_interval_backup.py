"""One slot of backward induction, in a form that can only err downwards.

With levels, steps or the age, the value jumps wherever one more transmission can be paid for, now or in any later slot.
Interpolating across those jumps can overstate the cost on every grid alike. So the stored energy is cut into equal
intervals instead, and each interval keeps a lower bound on the value of every energy in it. When spending or charging
moves an interval onto several others, the node is given the best of them.

If all energies are multiples of the intervals' width, each interval moves onto exactly one other, and nothing is lost.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array, compiled, deliverable, jitable, left_after, physics_at, recharge

from ...policies import locate
from ..grids._axes import stretched, thresholds
from ..grids._draws import Arrivals
from ._loop import atoms_by_slot

Indices = NDArray[np.int64]

_ROUNDING = 1e-8  # of an interval's width; an energy that is this close to the start of an interval lies in it
_SENSING_RANGES = 24  # into which a continuous sensing energy is cut
_RANGES_WITH_A_QUEUE, _RANGES_WITHOUT_A_QUEUE = 48, 256  # into which the energies of a radio without levels are cut
_MOST_KEPT_ARRIVALS = 64


class Choice(NamedTuple):
    """A transmission that the node can make."""

    drawn: float  # from the battery
    cost: float
    bits: Array  # that it may carry
    chances: Array


class Choices(NamedTuple):
    """The choices at several gains that the node can tell apart, as flat arrays for compiled code."""

    weights: Array  # by gain, its probability
    first_choices: Indices  # by gain, where its choices start; a last entry gives the end
    widths_drawn: Array  # by choice, the energy drawn, in widths of an interval
    costs: Array
    first_outcomes: Indices  # by choice, where its outcomes start; a last entry gives the end
    bits: Array  # by outcome
    chances: Array

    @classmethod
    def of(cls, weights: Array, by_gain: list[list[Choice]], width: float) -> "Choices":
        choices = [choice for own in by_gain for choice in own]
        return cls(
            weights,
            np.cumsum([0] + [len(own) for own in by_gain]),
            np.array([choice.drawn / width for choice in choices]),
            np.array([choice.cost for choice in choices]),
            np.cumsum([0] + [len(choice.bits) for choice in choices]),
            np.array([bits for choice in choices for bits in choice.bits]),
            np.array([chance for choice in choices for chance in choice.chances]),
        )


def _ranges_of_energy(model: Model, gains: Array) -> tuple[Array, Array]:
    """The lower and the upper ends of the ranges of T that are worth spending when the gain is one of `gains`.

    With levels, steps or the age, each range is a single energy. Any other radio's energies are cut into ranges.
    """
    if model.has_levels:
        energies = model.levels
    elif model.steps or model.ages:
        energies = np.unique(np.outer(thresholds(model), 1 / gains[gains > 0]))
    else:
        count = _RANGES_WITHOUT_A_QUEUE if model.saturated else _RANGES_WITH_A_QUEUE
        ends = stretched(model.max_spend, model.units.energy, count, 0)
        return ends[:-1], ends[1:]
    energies = energies[energies <= model.max_spend * LEEWAY]
    return energies.clip(max=model.max_spend), energies


def _choices_at(model: Model, gains: Array, chances: Array, queue_step: float) -> list[Choice]:
    """Each choice pays for the least of its range and sends with the most. Its bits are rounded up to `queue_step`."""
    choices = []
    for paid, spent in zip(*_ranges_of_energy(model, gains), strict=True):
        drawn = paid + model.circuit_energy
        cost = model.energy_price * drawn + model.transmission_price
        bits = np.array([deliverable(model, math.inf, gain * spent) for gain in gains] + [0.0])
        odds = np.append(chances * (1 - model.error_rate), model.error_rate)
        if model.saturated:  # the bits are the reward, and change nothing else
            cost -= float(bits @ odds)
            bits = np.zeros_like(bits)
        elif queue_step:
            bits = queue_step * np.ceil(bits / queue_step - _ROUNDING)
        distinct, which = np.unique(bits[odds > 0], return_inverse=True)
        choices.append(Choice(drawn, cost, distinct, np.bincount(which, odds[odds > 0]).astype(np.float64)))
    return choices


def choices_by_gain(model: Model, channel: Array, queue_step: float) -> list[list[Choice]]:
    """A list for each gain of `channel`, or a single list if the channel is hidden."""
    gains, chances = channel
    if model.hidden:
        return [_choices_at(model, gains, chances, queue_step)]
    return [_choices_at(model, np.array([gain]), np.ones(1), queue_step) for gain in gains]


@jitable
def _add_transmission(
    constants: Array, choices: Choices, choice: int, after: Array, queues: Array, row: int, total: Array
) -> None:
    """Put the mean value after one choice into `total`, by the interval of the energy that is kept."""
    node = physics_at(constants, 0)
    for j in range(len(total)):
        total[j] = choices.costs[choice]
    for outcome in range(choices.first_outcomes[choice], choices.first_outcomes[choice + 1]):
        cell, part = locate(queues, left_after(node, queues[row], choices.bits[outcome]))
        below, above, chance = after[cell], after[cell + 1], choices.chances[outcome]
        for j in range(len(total)):
            total[j] += chance * (below[j] + part * (above[j] - below[j]))


@compiled
def _choose(constants: Array, choices: Choices, after: Array, queues: Array, scratch: Array, out: Array) -> None:
    """Eq. 10's minimum over silence and the choices, averaged over the gains and added to `out`."""
    count, best = after.shape[1], scratch[0]
    for row in range(len(queues)):
        for gain in range(len(choices.weights)):
            for j in range(count):
                best[j] = after[row, j]
            for choice in range(choices.first_choices[gain], choices.first_choices[gain + 1]):
                shift = int(choices.widths_drawn[choice] + _ROUNDING)
                total, paying = scratch[1][: count - shift], best[shift:]
                _add_transmission(constants, choices, choice, after, queues, row, total)
                for j in range(len(paying)):
                    paying[j] = total[j] if total[j] < paying[j] else paying[j]
                if choices.widths_drawn[choice] > shift + _ROUNDING:  # part of each interval lands one lower
                    paying = paying[1:]
                    for j in range(len(paying)):
                        paying[j] = total[j] if total[j] < paying[j] else paying[j]
            for j in range(count):
                out[row, j] += choices.weights[gain] * best[j]


@compiled
def _find_landings(constants: Array, width: float, harvest: float, sensing: Array, landings: Indices) -> None:
    """Eq. 2 for each interval of the kept energy, when sensing takes between `sensing[0]` and `sensing[1]`.

    The rows of `landings` get the first and the last interval that a sensed slot can end in, and then the same for
    an outage. The last is below the first where that case cannot happen.
    """
    node = physics_at(constants, 0)
    least_needed, most_needed = sensing[0] / width, sensing[1] / width
    for j in range(landings.shape[1]):
        top_of_interval = min((j + 1 - 10 * _ROUNDING) * width, node.battery)
        low = recharge(node, j * width, harvest, 0.0)[0] / width + _ROUNDING
        high = recharge(node, top_of_interval, harvest, 0.0)[0] / width + _ROUNDING
        landings[0, j] = int(max(low - most_needed, 0.0))
        landings[1, j] = int(high - least_needed) if high >= least_needed else -1
        landings[2, j] = int(low)
        landings[3, j] = int(min(high, most_needed - _ROUNDING)) if low < most_needed else -1


@compiled
def _add_best_landings(landings: Indices, chance: float, if_sensed: Array, if_outage: Array, out: Array) -> None:
    for row in range(len(out)):
        sensed, outage = if_sensed[row], if_outage[row]
        for j in range(out.shape[1]):
            least = math.inf
            for k in range(landings[0, j], landings[1, j] + 1):
                least = min(least, sensed[k])
            for k in range(landings[2, j], landings[3, j] + 1):
                least = min(least, outage[k])
            out[row, j] += chance * least


def _sensing_ranges(model: Model) -> list[Array]:
    """For each slot, a row for each range of the sensing energy: its two ends and its probability."""
    by_slot = atoms_by_slot(model, "sensing", 2000)
    if not model.sensing.continuous:
        return [atoms[[0, 0, 1]].T.copy() for atoms in by_slot]
    amounts, chances = by_slot[0]
    ends = np.linspace(0, min(amounts[-1], model.battery), _SENSING_RANGES)
    probabilities = np.bincount(ends.searchsorted(amounts, "right") - 1, chances, len(ends))
    ranges = np.column_stack([ends, np.append(ends[1:], max(amounts[-1], ends[-1])), probabilities])
    return [ranges[probabilities > 0]] * len(by_slot)


class IntervalBackup:
    """The values are by the last slot's channel state if it is Markov, then by queue and interval of energy.

    `channel` has a row of gains and a row of their probabilities. With a `queue_step`, all `queues` are multiples of
    it, and arrivals are rounded down to it and departures up. Without one, values are interpolated between `queues`.
    """

    def __init__(self, model: Model, queues: Array, queue_step: float, channel: Array, width: float) -> None:
        self._model = model
        self._queues = queues
        self._queue_step = queue_step
        self._width = width
        self._data = atoms_by_slot(model, "data", 2000)
        self._harvests = atoms_by_slot(model, "harvest", 1)
        self._sensings = _sensing_ranges(model)
        self._arrivals_by_data: dict[bytes, tuple[Any, Array]] = {}

        by_gain = choices_by_gain(model, channel, queue_step)
        if model.channel.transitions is None:
            self._choices = [Choices.of(np.ones(1) if model.hidden else channel[1], by_gain, width)]
        else:
            self._choices = [Choices.of(np.ones(1), [own], width) for own in by_gain]
        self.shape = (len(self._choices), len(queues), int(model.battery / width + _ROUNDING) + 1)

    @property
    def work(self) -> float:
        """Roughly the arithmetic operations that a slot takes for each interval of energy."""
        choosing = sum(len(own.bits) + 2 * len(own.costs) + 2 * len(own.weights) for own in self._choices)
        charging = 10 * self._harvests[0].shape[1] * len(self._sensings[0])
        arriving = min(2 * self._data[0].shape[1], len(self._queues) / 4)
        for_each_state = charging + arriving + 15
        return float(len(self._queues) * (choosing + len(self._choices) * for_each_state))

    def _arrivals(self, data: Array) -> tuple[Any, Array]:
        """The matrix by which these arrivals move the queue, and the cost of what each queue loses."""
        key = data.tobytes()
        if key in self._arrivals_by_data:
            return self._arrivals_by_data[key]
        if len(self._arrivals_by_data) == _MOST_KEPT_ARRIVALS:
            self._arrivals_by_data.clear()
        if self._queue_step:
            data = np.array([self._queue_step * np.floor(data[0] / self._queue_step + _ROUNDING), data[1]])
        # What passes the top of the queues is dropped for nothing, which can only lower the cost.
        arrivals = Arrivals.of(self._model, self._queues, data, beyond=0.0)
        is_sparse = np.count_nonzero(arrivals.matrix) < arrivals.matrix.size / 8
        matrix = sparse.csr_array(arrivals.matrix) if is_sparse else arrivals.matrix
        self._arrivals_by_data[key] = matrix, arrivals.costs[:, None]
        return self._arrivals_by_data[key]

    def _after_deciding(self, values: Array, slot: int) -> Array:
        """From one channel state's values at the start of the next slot to those before this slot's draws."""
        model = self._model
        data = self._data[slot]
        arrivals, losses = self._arrivals(data)
        if_sensed = arrivals @ values + losses
        if not model.mean_sensing:
            if_outage = if_sensed
        elif model.objective == "queue":
            if_outage = values + (model.loss_penalty * (data[0] @ data[1]) + model.outage_penalty)
        else:
            if_outage = if_sensed + model.outage_penalty
        after = np.zeros_like(values)
        landings = np.empty((4, values.shape[1]), np.int64)
        for harvest, chance in self._harvests[slot].T:
            for sensing in self._sensings[slot]:
                _find_landings(model.constants, self._width, harvest, sensing, landings)
                _add_best_landings(landings, chance * sensing[2], if_sensed, if_outage, after)
        if model.mean_sensing and not model.has_levels:  # such a radio can waste any energy, to starve the sensor
            np.minimum.accumulate(after, axis=1, out=after)
        return after

    def __call__(self, values: Array, slot: int) -> Array:
        model = self._model
        earlier = np.zeros(self.shape)
        scratch = np.empty((2, self.shape[2]))
        for choices, later, out in zip(self._choices, values, earlier, strict=True):
            _choose(model.constants, choices, self._after_deciding(later, slot), self._queues, scratch, out)
        if model.channel.transitions is not None:
            earlier = np.tensordot(model.channel.transitions, earlier, axes=1)
        if not model.saturated:
            earlier += self._queues[:, None]
        return earlier
