"""A scenario's traces on one clock, split into training and test periods."""

import dataclasses
import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from pydantic.dataclasses import dataclass

from ..physics import TRACE, Array, Law
from ._fields import CLOSED, Count, Positive
from ._replay import DAY, Replay


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Split:
    """A trace is cut into blocks, and one of each `test_every` is held out, so both periods see every season."""

    block_days: Positive | None = None
    test_every: Annotated[Count, Field(ge=2)] = 4
    fold: Count | None = None  # which one, from 1; by default the last

    def held_out(self, count: int, seconds: float | None) -> NDArray[np.bool_]:
        folds = self.folds(count, seconds)
        return np.asarray(folds == (self.fold or folds.max()))

    def folds(self, count: int, seconds: float | None) -> NDArray[np.int64]:
        """For each slot, the fold that holds it out."""
        block = max(count / self.test_every, 1)
        every = self.test_every
        if seconds is None:
            if self.block_days is not None:
                raise ValueError("split.block_days needs a clock: give node.slot_seconds")
        elif self.block_days is not None:
            block = self.block_days * DAY / seconds
        elif (days := count * seconds / DAY) >= 2:
            block = (7 if days >= 7 * every else 1) * DAY / seconds
            every = min(every, int(days))
        else:  # whole days would leave a period empty, and one cut would leave it all night
            block = max(block / 8, 1)
        folds = (np.arange(count) // max(block, 1)).astype(np.int64) % every + 1
        if every not in folds:
            raise ValueError(f"split: a trace of {count} slots is too short to hold a test period")
        if (self.fold or 0) > every:
            raise ValueError(f"split.fold: should be from 1 to {every}, not {self.fold}")
        return np.asarray(folds)


class Period(NamedTuple):
    """The slots of one period, joined end to end. Episodes wrap around."""

    time_of_day: Array  # in [0, 1)
    amounts: dict[str, Array]


@dataclasses.dataclass(frozen=True)
class Timeline:
    """All of a scenario's traces on one clock. A slot's draw is its amount times the trace's factor."""

    slot_seconds: float | None
    periods: dict[str, Period]
    factors: dict[str, float]
    folds: int
    held_out: NDArray[np.bool_]
    traces: dict[str, Replay]  # as they were read, before any resampling

    @property
    def test_slots(self) -> int:
        return len(self.periods["test"].time_of_day)

    def amounts(self, name: str, period: str) -> Array | None:
        """What a process brings in each slot, if it is a trace."""
        return self.periods[period].amounts[name] * self.factors[name] if name in self.factors else None

    def trains_on_test_of(self, other: "Timeline") -> bool:
        """Whether this training period covers part of the other's test period, whatever the lengths of their slots."""
        for name in self.traces.keys() & other.traces.keys():
            own, others = self.traces[name], other.traces[name]
            reading = _length_of_same_reading(own, others)
            if reading is not None:
                slot = reading * other._readings_a_slot(others) / self._readings_a_slot(own)
                if self._trains_on(other.held_out, slot):
                    return True
        return False

    def _readings_a_slot(self, trace: Replay) -> float:
        """How many of the trace's readings one slot lasts."""
        return self.slot_seconds / trace.step if self.slot_seconds and trace.step else 1.0

    def _trains_on(self, tested: NDArray[np.bool_], slot: float) -> bool:
        """Whether the training period covers a slot that `tested` marks.

        Those slots have the same start as this timeline's, and each lasts `slot` of this timeline's slots.
        """
        middles = ((np.flatnonzero(tested) + 0.5) * slot).astype(np.int64)
        seen = np.count_nonzero(~self.held_out[middles[middles < len(self.held_out)]])
        if slot == 1:
            return bool(seen)
        # Each block's ends are rounded to whole slots, so equal folds may differ there by one of the longer slots.
        ends = np.count_nonzero(np.diff(tested, append=False))
        from_rounding = min(ends * max(1.0, 1 / slot), len(middles) / 2)
        return bool(seen > from_rounding)

    def law(self, name: str) -> Law:
        """A trace's law is that of its training period, so no policy's constants see the test period."""
        slots = self.periods["train"].amounts[name] * self.factors[name]
        return Law(TRACE, slots, np.full(len(slots), 1 / len(slots)))

    @classmethod
    def of(cls, traces: dict[str, Replay], seconds: float | None, split: Split) -> "Timeline":
        seconds = seconds or max((trace.step for trace in traces.values() if trace.step), default=None)
        slots = {name: trace.slots(seconds) for name, trace in traces.items()}
        starts = {trace.start for trace in traces.values()}
        lengths = {len(amounts) for amounts in slots.values()}
        if len(starts) > 1 or len(lengths) > 1:
            found = "; ".join(
                f"{name} has {len(slots[name])} slots from second {trace.start:g} of the day"
                for name, trace in traces.items()
            )
            raise ValueError(f"traces must cover the same time, but {found}")
        count = lengths.pop()
        folds, test = split.folds(count, seconds), split.held_out(count, seconds)
        last = int(folds.max())
        clock = (starts.pop() + np.arange(count) * (seconds or 0.0)) % DAY / DAY
        periods = {
            period: Period(clock[mask], {name: amounts[mask] for name, amounts in slots.items()})
            for period, mask in (("train", ~test), ("test", test))
        }
        factors = {}
        for name, trace in traces.items():
            for period in periods:
                if not periods[period].amounts[name].any():
                    raise ValueError(f"{name}: the trace is zero all through its {period} period")
            panel = math.prod(part or 1.0 for part in (trace.panel_area, trace.panel_efficiency))
            usual = slots[name][folds < last].mean()  # whichever fold is held out, so that all have the same node
            factors[name] = trace.mean / usual if trace.mean else panel
        return cls(seconds, periods, factors, last, test, traces)


def _length_of_same_reading(own: Replay, other: Replay) -> float | None:
    """How many of `own`'s readings one of `other`'s lasts, or None unless the two are one recording.

    A recording stays the same when it is rescaled, cut short or read at another step.
    """
    if np.array_equal(own.values.array, other.values.array):
        return 1.0
    length = other.step / own.step if own.step and other.step else 1.0
    common = min(len(own.values), len(other.values) * length)
    times = np.arange(0, common + 1e-9, max(length, 1.0))
    own_amounts, other_amounts = _amounts_between(own, times), _amounts_between(other, times / length)
    if len(times) < 3 or not other_amounts.any() or np.ptp(own_amounts) <= 1e-6 * own_amounts.max():
        return None  # Two constant traces are alike without being one recording.
    rescaled = other_amounts * own_amounts.sum() / other_amounts.sum()
    return length if np.allclose(own_amounts, rescaled, atol=1e-6 * own_amounts.max()) else None


def _amounts_between(trace: Replay, times: NDArray[np.floating]) -> Array:
    """What the trace brings from each time to the next. Times are counted in its readings."""
    totals = np.append(0.0, trace.values.array.cumsum())
    return np.asarray(np.diff(np.interp(times, np.arange(len(totals)), totals)))
