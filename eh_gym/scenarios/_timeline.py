"""A scenario's traces on one clock, cut into a training period and a test period.

The traces are resampled to slots of one length, and the slots are cut into blocks, which are usually weeks. The blocks
are dealt out in turn to the *folds* 1, 2, ..., `test_every`. One fold is held out as the test period, and the others
are the training period. Since their blocks alternate, both periods see every season.
"""

import dataclasses
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from pydantic.dataclasses import dataclass

from ..physics import TRACE, Array, Law
from ._fields import NO_OTHER_KEYS, Count, Positive
from ._replay import DAY, Replay

_WEEK = 7  # This is in days.
_SHORT_TRACE_BLOCKS = 8  # In a trace of less than two days, each fold gets this many blocks.
_TOLERANCE = 1e-6  # Amounts count as equal if they differ by less than this share of the largest.
_ROUNDING = 1e-9  # A time may overshoot a trace's end by this many readings.


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Split:
    """The table `[split]`, which says how the traces are cut into blocks and which fold is held out."""

    block_days: Positive | None = None  # By default, this depends on the length of the trace.
    test_every: Annotated[Count, Field(ge=2)] = 4  # This is the number of folds.
    fold: Count | None = None  # This fold, counted from 1, is the test period. By default it is the last.

    def held_out(self, count: int, seconds: float | None) -> NDArray[np.bool_]:
        """Return whether each of `count` slots of so many seconds is in the test period."""
        folds = self.folds(count, seconds)
        test_fold = folds.max() if self.fold is None else self.fold
        return np.asarray(folds == test_fold)

    def folds(self, count: int, seconds: float | None) -> NDArray[np.int64]:
        """Return the fold, counted from 1, of each of `count` slots of so many seconds."""
        block_slots, fold_count = self._blocks(count, seconds)
        blocks = (np.arange(count) // max(block_slots, 1)).astype(np.int64)
        folds = blocks % fold_count + 1
        if fold_count not in folds:
            raise ValueError(f"split: a trace of {count} slots is too short to hold a test period")
        if self.fold is not None and self.fold > fold_count:
            raise ValueError(f"split.fold: should be from 1 to {fold_count}, not {self.fold}")
        return np.asarray(folds)

    def _blocks(self, count: int, seconds: float | None) -> tuple[float, int]:
        """Return the slots in a block, which need not be a whole number, and the number of folds."""
        slots_per_fold = count / self.test_every
        if seconds is None:
            if self.block_days is not None:
                raise ValueError("split.block_days needs a clock: give node.slot_seconds")
            return slots_per_fold, self.test_every
        if self.block_days is not None:
            return self.block_days * DAY / seconds, self.test_every

        days = count * seconds / DAY
        if days < 2:
            # Blocks of a day would leave a period empty, and a single block for each fold could be all night.
            return slots_per_fold / _SHORT_TRACE_BLOCKS, self.test_every
        block_days = _WEEK if days >= _WEEK * self.test_every else 1
        return block_days * DAY / seconds, min(self.test_every, int(days))


class Period(NamedTuple):
    """The slots of the training or the test period, joined end to end. An episode wraps around at the end."""

    time_of_day: Array  # Each slot begins at this share of the day, which is in [0, 1).
    amounts: dict[str, Array]  # These are each trace's amounts in the slots, before its factor is applied.


@dataclasses.dataclass(frozen=True)
class Timeline:
    """All of a scenario's traces on one clock. Each trace goes by the name of its process, such as "harvest"."""

    slot_seconds: float | None  # This is None if the traces have no clock.
    periods: dict[str, Period]  # The keys are "train" and "test".
    factors: dict[str, float]  # A slot brings its amount times this factor, which applies the panel or a given mean.
    folds: int  # This is the number of folds.
    held_out: NDArray[np.bool_]  # This says whether each slot of the whole trace is in the test period.
    traces: dict[str, Replay]  # These are the traces as they were read, before any resampling.

    @classmethod
    def of(cls, traces: dict[str, Replay], seconds: float | None, split: Split) -> "Timeline":
        """Cut the traces into slots of so many seconds, or by default of their longest step, and split them."""
        if seconds is None:
            seconds = max((trace.step for trace in traces.values() if trace.step), default=None)
        amounts = {name: trace.slots(seconds) for name, trace in traces.items()}
        start, count = _common_start_and_length(traces, amounts)

        folds = split.folds(count, seconds)
        fold_count = int(folds.max())
        held_out = split.held_out(count, seconds)
        time_of_day = np.full(count, start)
        if seconds is not None:
            time_of_day += np.arange(count) * seconds
        time_of_day = time_of_day % DAY / DAY

        periods = {}
        for period, is_in_period in (("train", ~held_out), ("test", held_out)):
            periods[period] = Period(time_of_day[is_in_period], {name: amounts[name][is_in_period] for name in traces})

        factors = {}
        for name, trace in traces.items():
            for period in periods:
                if not periods[period].amounts[name].any():
                    raise ValueError(f"{name}: the trace is zero all through its {period} period")
            # The factor is that of the default split, so that the node is the same whichever fold is held out.
            factors[name] = _factor(trace, training_amounts=amounts[name][folds < fold_count])
        return cls(seconds, periods, factors, fold_count, held_out, traces)

    @property
    def test_slots(self) -> int:
        """The number of slots in the test period."""
        return len(self.periods["test"].time_of_day)

    @property
    def slots(self) -> int:
        """The number of slots in the whole trace."""
        return len(self.held_out)

    def whole(self) -> Period:
        """Return the slots of both periods, in their real order."""
        train = self.periods["train"]
        test = self.periods["test"]

        def interleaved(in_training: Array, in_test: Array) -> Array:
            values = np.empty(self.slots)
            values[~self.held_out] = in_training
            values[self.held_out] = in_test
            return values

        amounts = {name: interleaved(train.amounts[name], test.amounts[name]) for name in self.traces}
        return Period(interleaved(train.time_of_day, test.time_of_day), amounts)

    def shares_a_recording_with(self, other: "Timeline") -> bool:
        """Whether some process replays the same recording in both, although it may be rescaled or cut short."""
        names = self.traces.keys() & other.traces.keys()
        return any(_reading_ratio(self.traces[name], other.traces[name]) is not None for name in names)

    def amounts(self, name: str, period: str) -> Array | None:
        """Return what a process brings in each slot of a period, or None if it is not a trace."""
        if name not in self.factors:
            return None
        return self.periods[period].amounts[name] * self.factors[name]

    def law(self, name: str) -> Law:
        """Return the distribution of a trace's training period, so that no policy's constants see the test period."""
        amounts = self.periods["train"].amounts[name] * self.factors[name]
        return Law(TRACE, amounts, np.full(len(amounts), 1 / len(amounts)))

    def trains_on_test_of(self, other: "Timeline") -> bool:
        """Whether this training period covers part of the other's test period, whatever the lengths of their slots."""
        for name in self.traces.keys() & other.traces.keys():
            own_trace = self.traces[name]
            other_trace = other.traces[name]
            reading_ratio = _reading_ratio(own_trace, other_trace)
            if reading_ratio is None:
                continue
            slot_ratio = reading_ratio * other._readings_per_slot(other_trace) / self._readings_per_slot(own_trace)
            if self._trains_on(other.held_out, slot_ratio):
                return True
        return False

    def _readings_per_slot(self, trace: Replay) -> float:
        if self.slot_seconds and trace.step:
            return self.slot_seconds / trace.step
        return 1.0

    def _trains_on(self, is_tested: NDArray[np.bool_], slot_ratio: float) -> bool:
        """Whether the training period covers one of another timeline's slots that `is_tested` marks.

        That timeline has the same start as this one, and each of its slots lasts `slot_ratio` of this one's slots.
        """
        # Find the slot of this timeline in which the middle of each tested slot falls.
        own_slots = ((np.flatnonzero(is_tested) + 0.5) * slot_ratio).astype(np.int64)
        within_trace = own_slots[own_slots < len(self.held_out)]
        trained_on = np.count_nonzero(~self.held_out[within_trace])
        if slot_ratio == 1:
            return bool(trained_on)

        # Each block's ends are rounded to whole slots, so equal folds may differ there by one of the longer slots.
        block_ends = np.count_nonzero(np.diff(is_tested, append=False))
        due_to_rounding = min(block_ends * max(1.0, 1 / slot_ratio), len(own_slots) / 2)
        return bool(trained_on > due_to_rounding)


def _common_start_and_length(traces: dict[str, Replay], amounts: dict[str, Array]) -> tuple[float, int]:
    """Return the second of the day at which all of the traces begin, and the number of slots that all of them have."""
    spans = {name: (trace.start, len(amounts[name])) for name, trace in traces.items()}
    distinct_spans = set(spans.values())
    if len(distinct_spans) > 1:
        found = "; ".join(
            f"{name} has {count} slots from second {start:g} of the day" for name, (start, count) in spans.items()
        )
        raise ValueError(f"traces must cover the same time, but {found}")
    return distinct_spans.pop()


def _factor(trace: Replay, training_amounts: Array) -> float:
    """Return the number by which a trace's amounts are multiplied. A given mean takes the place of the panel."""
    if trace.mean is not None:
        factor: float = trace.mean / training_amounts.mean()
        return factor
    if trace.panel_area is not None and trace.panel_efficiency is not None:
        return trace.panel_area * trace.panel_efficiency
    return 1.0


def _reading_ratio(own: Replay, other: Replay) -> float | None:
    """Return how many of `own`'s readings one of `other`'s lasts, or None unless the two are the same recording.

    A recording stays the same when it is rescaled, cut short or read at another step. So the two are compared over
    the time that both cover, in intervals of the longer reading, and after scaling them to the same total.
    """
    if np.array_equal(own.values.array, other.values.array):
        return 1.0
    ratio = other.step / own.step if own.step and other.step else 1.0

    # These times are counted in `own`'s readings.
    common_time = min(len(own.values), len(other.values) * ratio)
    times = np.arange(0, common_time + _ROUNDING, max(ratio, 1.0))
    own_amounts = _amounts_between(own, times)
    other_amounts = _amounts_between(other, times / ratio)
    if len(own_amounts) < 2 or not other_amounts.any():
        return None

    tolerance = _TOLERANCE * own_amounts.max()
    if np.ptp(own_amounts) <= tolerance:
        return None  # Two constant traces are alike without being the same recording.
    rescaled = other_amounts * own_amounts.sum() / other_amounts.sum()
    return ratio if np.allclose(own_amounts, rescaled, atol=tolerance) else None


def _amounts_between(trace: Replay, times: NDArray[np.floating]) -> Array:
    """Return what the trace brings from each time to the next. The times are counted in its readings."""
    totals = np.append(0.0, trace.values.array.cumsum())
    return np.asarray(np.diff(np.interp(times, np.arange(len(totals)), totals)))
