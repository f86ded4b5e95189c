"""One slot of backward induction, in a form that can only err downwards.

With levels, steps or the age, the value jumps wherever one more transmission can be paid for, now or in any later slot.
Interpolating across those jumps can overstate the cost on every grid alike. So the stored energy is cut into equal
intervals instead, and each interval keeps a lower bound on the value of every energy in it. When spending or charging
moves an interval onto several others, the node is given the best of them.

If all energies are multiples of the intervals' width, each interval moves onto exactly one other, and nothing is lost.

These values never become a policy. So each choice is charged its own prices and rewards, and W does not carry them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from eh_gym import Model
from eh_gym.physics import Array, Physics, compiled, jitable, left_after, objective_of, physics_at, recharge

from ...policies import locate
from ..grids import Arrivals, ChannelStates, Phase, costs_of, phases_of_trace, state_axis_of
from ._choices import ON_THE_EDGE, Choices, Indices, choices_by_state

_SENSING_ATOMS = 2000  # A continuous sensing energy is cut into this many atoms,
_SENSING_RANGES = 24  # which are then gathered into this many ranges.
_INSIDE_THE_EDGE = 10 * ON_THE_EDGE  # An energy this far below an interval's end is safely inside the interval.
_MOST_KEPT_ARRIVALS = 64
_SPARSE = 1 / 8  # A matrix of arrivals is stored as a sparse one if under this share of it is filled.


class IntervalAxes(NamedTuple):
    """The axes other than the energy's.

    With a `queue_step`, all `queues` are multiples of it, and arrivals are rounded down to it and departures up.
    If it is 0, values are interpolated between the `queues`.
    """

    queues: Array
    queue_step: float
    channel: ChannelStates


class _SensingRange(NamedTuple):
    least: float
    most: float
    chance: float


class _Landings(NamedTuple):
    """By interval of the kept energy, the first and the last interval in which the slot can end.

    The last is below the first where that case cannot happen.
    """

    first_if_sensed: Indices
    last_if_sensed: Indices
    first_if_outage: Indices
    last_if_outage: Indices


@jitable
def _value_of_choice(
    node: Physics, choices: Choices, choice: int, after: Array, queues: Array, row: int, out: Array
) -> None:
    """Put the mean value after one choice into `out`, by the interval of the energy that is kept."""
    for j in range(len(out)):
        out[j] = choices.costs[choice]
    for outcome in range(choices.first_outcomes[choice], choices.first_outcomes[choice + 1]):
        cell, part = locate(queues, left_after(node, queues[row], choices.bits[outcome]))
        below = after[cell]
        above = after[cell + 1]
        chance = choices.chances[outcome]
        for j in range(len(out)):
            out[j] += chance * (below[j] + part * (above[j] - below[j]))


@jitable
def _lower(least: Array, values: Array) -> None:
    """Lower each entry of `least` to the same entry of `values`, which may be longer."""
    for j in range(len(least)):
        least[j] = values[j] if values[j] < least[j] else least[j]  # This form of `min` vectorises.


@compiled
def _choose(constants: Array, choices: Choices, after: Array, queues: Array, scratch: Array, out: Array) -> None:
    """Add eq. 10's minimum over silence and the choices to `out`, averaged over the states of `choices`."""
    node = physics_at(constants, 0)
    intervals = after.shape[1]
    least = scratch[0]
    for row in range(len(queues)):
        for state in range(len(choices.weights)):
            for j in range(intervals):
                least[j] = after[row, j]
            for choice in range(choices.first_choices[state], choices.first_choices[state + 1]):
                shift = int(choices.widths_drawn[choice] + ON_THE_EDGE)
                by_kept_energy = scratch[1][: intervals - shift]
                _value_of_choice(node, choices, choice, after, queues, row, by_kept_energy)
                _lower(least[shift:], by_kept_energy)
                if choices.widths_drawn[choice] > shift + ON_THE_EDGE:  # Part of each interval lands one lower.
                    _lower(least[shift + 1 :], by_kept_energy)
            for j in range(intervals):
                out[row, j] += choices.weights[state] * least[j]


@compiled
def _find_landings(
    constants: Array, width: float, harvest: float, least_sensing: float, most_sensing: float, out: _Landings
) -> None:
    """Apply eq. 2 to both ends of each interval of the kept energy. The sums below are in widths of an interval."""
    node = physics_at(constants, 0)
    least_needed = least_sensing / width
    most_needed = most_sensing / width
    for j in range(len(out.first_if_sensed)):
        top_of_interval = min((j + 1 - _INSIDE_THE_EDGE) * width, node.battery)
        low = recharge(node, j * width, harvest, 0.0)[0] / width + ON_THE_EDGE
        high = recharge(node, top_of_interval, harvest, 0.0)[0] / width + ON_THE_EDGE
        out.first_if_sensed[j] = int(max(low - most_needed, 0.0))
        out.last_if_sensed[j] = int(high - least_needed) if high >= least_needed else -1
        out.first_if_outage[j] = int(low)
        out.last_if_outage[j] = int(min(high, most_needed - ON_THE_EDGE)) if low < most_needed else -1


@compiled
def _add_best_landings(landings: _Landings, chance: float, if_sensed: Array, if_outage: Array, out: Array) -> None:
    """Add `chance` times the least value in which each interval can end to `out`."""
    for row in range(len(out)):
        sensed = if_sensed[row]
        outage = if_outage[row]
        for j in range(out.shape[1]):
            least = math.inf
            for k in range(landings.first_if_sensed[j], landings.last_if_sensed[j] + 1):
                least = min(least, sensed[k])
            for k in range(landings.first_if_outage[j], landings.last_if_outage[j] + 1):
                least = min(least, outage[k])
            out[row, j] += chance * least


def _ranges_of_continuous_sensing(model: Model, atoms: Array) -> list[_SensingRange]:
    amounts, chances = atoms
    starts = np.linspace(0, min(amounts[-1], model.battery), _SENSING_RANGES)
    ends = np.append(starts[1:], max(amounts[-1], starts[-1]))
    range_chances = np.bincount(starts.searchsorted(amounts, "right") - 1, chances, len(starts))
    ranges = map(_SensingRange, starts, ends, range_chances)
    return [sensing for sensing in ranges if sensing.chance > 0]


class IntervalBackup:
    """A `Backup` over a trace. Its values are indexed by the channel's remembered state, queue and energy interval."""

    def __init__(self, model: Model, axes: IntervalAxes, width: float) -> None:
        self.phases = phases_of_trace(model, harvest_atoms=1, sensing_atoms=_SENSING_ATOMS)
        self._model = model
        self._axes = axes
        self._width = width
        self._state_costs = costs_of(model).of_states(state_axis_of(model).states(axes.queues))
        self._arrivals_by_data: dict[bytes, Arrivals] = {}
        self._continuous_sensing = []
        if model.sensing.continuous:
            self._continuous_sensing = _ranges_of_continuous_sensing(model, self.phases[0].sensing)

        # Each table of W has its own choices. If all the seen states share a table, they are averaged as they come.
        by_state = choices_by_state(model, axes.channel, axes.queue_step)
        if axes.channel.transitions is None:
            self._choices = [Choices.of(axes.channel.seen_chances, by_state, width)]
        else:
            self._choices = [Choices.of(np.ones(1), [choices], width) for choices in by_state]

    def _sensing_ranges(self, phase: Phase) -> list[_SensingRange]:
        if self._model.sensing.continuous:
            return self._continuous_sensing
        return [_SensingRange(amount, amount, chance) for amount, chance in phase.sensing.T.tolist()]

    @property
    def work(self) -> float:
        """Roughly the arithmetic operations that a slot takes for each interval of energy."""
        phase = self.phases[0]
        rows = len(self._axes.queues)
        choosing = sum(len(own.bits) + 2 * len(own.costs) + 2 * len(own.weights) for own in self._choices)
        charging = 10 * phase.moves[0].harvest.shape[1] * len(self._sensing_ranges(phase))
        arriving = min(2 * phase.data.shape[1], rows / 4)
        copying = 15
        return float(rows * (choosing + len(self._choices) * (charging + arriving + copying)))

    def _arrivals(self, data: Array) -> Arrivals:
        """Return what these atoms of data do to the queue, once they are rounded down to its step."""
        key = data.tobytes()
        if key in self._arrivals_by_data:
            return self._arrivals_by_data[key]
        if len(self._arrivals_by_data) == _MOST_KEPT_ARRIVALS:
            self._arrivals_by_data.clear()

        queues, step, _ = self._axes
        rounded = np.array([step * np.floor(data[0] / step + ON_THE_EDGE), data[1]]) if step else data
        # What passes the top of the queues is dropped for nothing, which can only lower the cost.
        arrivals = Arrivals.of(self._model, queues, rounded, beyond=0.0)
        # An outage loses the data itself, which needs no rounding.
        outage_cost = float(costs_of(self._model).of(lost=data[0] @ data[1], outage=1.0))
        arrivals = arrivals._replace(outage_cost=outage_cost)
        if np.count_nonzero(arrivals.matrix) < _SPARSE * arrivals.matrix.size:
            arrivals = arrivals._replace(matrix=sparse.csr_array(arrivals.matrix))
        self._arrivals_by_data[key] = arrivals
        return arrivals

    def _add_expectation(self, values: Array, phase: Phase, after: Array) -> None:
        """Add the expectation of one table of V over the slot's draws to `after`."""
        model = self._model
        arrivals = self._arrivals(phase.data)
        if_sensed = arrivals.matrix @ values + arrivals.overflow_costs[:, None]
        if not model.mean_sensing:
            if_outage = if_sensed
        elif objective_of(model).takes_data:
            if_outage = values + arrivals.outage_cost
        else:  # An outage has no data to hold back, so the state moves as it does in a sensed slot.
            if_outage = if_sensed + arrivals.outage_cost

        landings = _Landings(*np.empty((len(_Landings._fields), values.shape[1]), np.int64))
        for harvest, harvest_chance in phase.moves[0].harvest.T.tolist():
            for sensing in self._sensing_ranges(phase):
                _find_landings(model.constants, self._width, harvest, sensing.least, sensing.most, landings)
                _add_best_landings(landings, harvest_chance * sensing.chance, if_sensed, if_outage, after)

    def zeros(self) -> Array:
        intervals = int(self._model.battery / self._width + ON_THE_EDGE) + 1
        return np.zeros((len(self._choices), len(self._axes.queues), intervals))

    def expect(self, values: Array, phase: int) -> Array:
        after = np.zeros(values.shape)
        for table, out in zip(values, after, strict=True):
            self._add_expectation(table, self.phases[phase], out)
        if self._model.mean_sensing and not self._model.has_levels:
            np.minimum.accumulate(after, axis=2, out=after)  # Such a radio can waste any energy, to starve the sensor.
        return after

    def decide(self, after: Array, phase: int) -> Array:
        values = np.zeros(after.shape)
        scratch = np.empty((2, after.shape[2]))
        for choices, table, out in zip(self._choices, after, values, strict=True):
            _choose(self._model.constants, choices, table, self._axes.queues, scratch, out)
        if self._axes.channel.transitions is not None:
            values = np.tensordot(self._axes.channel.mixing, values, axes=1)
        values += self._state_costs[:, None]
        return values
