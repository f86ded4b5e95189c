"""The distributions of the queue and of a bit's delay, as histograms whose size does not depend on the run's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import Array, compiled
from eh_gym.simulator import Simulator, record_at, state_at

# A queue's bin is the leading bits of its float, in slots of data: 256 bins an octave, from 2⁻²⁴ to 2⁴⁰.
_SHIFT, _QUEUE_BINS = 44, 64 * 256
_FIRST_BIN = int(np.float64(2.0**-24).view(np.int64)) >> _SHIFT
_FEWEST_SLOTS, _MOST_CELLS = 2048, 2**25  # of the arrivals that are remembered


class Distribution(NamedTuple):
    """Values in rising order, and their weights. Infinity stands for a value too large to tell."""

    values: Array
    weights: Array

    def percentile(self, percent: float) -> float | None:
        """The least value with at least this much of the weight at or below it."""
        if not (totals := self.weights.cumsum()).size:
            return None
        value = float(self.values[np.searchsorted(totals, totals[-1] * percent / 100)])
        return value if value < np.inf else None


@compiled
def _add_queues(state_rows: Array, load: float, bins: Array) -> None:
    """`bins` has, for each part of the batch and each bin, a count and a total."""
    queues = state_at(state_rows, slice(0, state_rows.shape[1])).queue
    size, per_load = len(queues) // len(bins), 1 / load
    for part in range(len(bins)):
        own = bins[part]
        for queue in queues[part * size : (part + 1) * size]:
            place = min(max((np.float64(queue * per_load).view(np.int64) >> _SHIFT) - _FIRST_BIN, 0), _QUEUE_BINS - 1)
            own[place, 0] += 1.0
            own[place, 1] += queue


@compiled
def _add_delays(record: Array, now: int, waiting: Array, oldest: NDArray[np.int64], bits_by_delay: Array) -> None:
    """First in, first out. `waiting` is a ring of what is left of each slot's arrivals, from a node's `oldest` on."""
    slot, wrap, size = record_at(record, slice(0, len(oldest))), len(waiting) - 1, len(oldest) // len(bits_by_delay)
    for part in range(len(bits_by_delay)):
        bits = bits_by_delay[part]
        for i in range(part * size, (part + 1) * size):
            unsent, arrival = slot.sent[i], oldest[i]
            while arrival < now:
                left = waiting[arrival & wrap, i]
                if left > unsent:
                    waiting[arrival & wrap, i] = left - unsent
                    bits[now - arrival] += unsent
                    break
                bits[now - arrival] += left
                unsent -= left
                arrival += 1
            if now - arrival == wrap:  # the ring is full, so the oldest bits join the next
                waiting[(arrival + 1) & wrap, i] += waiting[arrival & wrap, i]
                arrival += 1
            oldest[i] = arrival
    newest = waiting[now & wrap]
    for i in range(len(oldest)):
        newest[i] = slot.arrived[i] - slot.lost[i]


class Tails:
    """Follows a simulator from its reset, slot by slot, with histograms for each of its equal `parts`."""

    def __init__(self, simulator: Simulator, model: Model, parts: int) -> None:
        self._simulator, self._load, self._now = simulator, model.units.queue, 0
        self._queues_data = model.objective == "queue"
        buffered = model.data_buffer / model.load if model.data_buffer < np.inf else 0
        longest = max(_FEWEST_SLOTS, 8 * (model.slots_per_day or 0), 4 * buffered)
        slots = 2 ** max(int(np.log2(min(longest, _MOST_CELLS / simulator.size))), 4)
        self._waiting, self._oldest = np.zeros((slots, simulator.size)), np.zeros(simulator.size, np.int64)
        self._queue_bins, self._bits_by_delay = np.zeros((parts, _QUEUE_BINS, 2)), np.zeros((parts, slots))

    def follow(self) -> None:
        """Take in a slot of the warm-up, whose bits may still be waiting when the count begins."""
        if self._queues_data:
            _add_delays(self._simulator.record, self._now, self._waiting, self._oldest, self._bits_by_delay)
        self._now += 1

    def begin_count(self) -> None:
        self._bits_by_delay[:] = 0

    def add(self) -> None:
        self.follow()
        _add_queues(self._simulator.batch.state, self._load, self._queue_bins)

    def queue(self, part: int) -> Distribution:
        """A bin stands for the mean of what fell in it, which is within 0.4% of all of that."""
        counts, totals = self._queue_bins[part][self._queue_bins[part, :, 0] > 0].T
        return Distribution(totals / counts, counts)

    def delay(self, part: int) -> Distribution:
        bits = self._bits_by_delay[part]
        slots = np.append(np.arange(len(bits) - 1.0), np.inf)
        return Distribution(slots[bits > 0], bits[bits > 0])
