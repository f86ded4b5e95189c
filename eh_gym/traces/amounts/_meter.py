"""Turning a meter's running total into the gain in each interval, through glitches, resets and gaps.

Changes of the total are judged against the "fast rate", which is three times the median rise per tick. A tick is one
interval or, where irregular rows are pooled, the time between rows at the logger's faster pace.

- A "jump" is a rise that is faster than the fast rate, and a "leap" is one that is 30 times faster.
- A "glitch" is a run of readings that leaves the meter's course at once and returns at once. It is a dip or a spike,
  and its readings are dropped.
- A large fall that is no glitch is a reset, and the count goes on from the total before it. A small one is noise.
- A leap is gain if a burst or a stuck reading explains it. Otherwise the meter was replaced, and it is no gain.
"""

import re

import numpy as np

from ...errors import InputError
from ..common import DAY, HOUR, Floats, Ints, Mask, count, limits, option
from ..notation import Unit
from ._gaps import fill_gaps
from ._grid import Grid

_FAST_OVER_MEDIAN = 3.0  # the fast rate, as a multiple of the median rise per tick
_LEAP_OVER_FAST = 30.0  # A harvest hardly ever exceeds this multiple of the fast rate.
_BURST_OVER_FASTEST = 10.0  # A leap within this multiple of the fastest other rise may be a burst.
_LONGEST_DIP_TO_ZERO = 3 * HOUR  # Longer runs of zeros may be the night of a meter that resets daily.
_LONGEST_SPIKE_FROM_ZERO = 3  # In rows. A longer run that ends at 0 may be a day's count before its reset.
_MAX_READING = 1e100  # Sums and multiples of the readings must not overflow.
_SEARCH_ROWS = (64, 4096, 131_072)  # A glitch's other end is sought in this many rows, for speed the near ones first.

# Readings not declared a running total are refused if they rise this many times, and this many times for each fall.
_SURE_METER_RISES = 10
_SURE_METER_RISES_PER_FALL = 6
_POSSIBLE_METER_RISES = 3  # They get a note if they rise this many times, in all and for each fall.
_METER_NAME = re.compile(r"(?i)cumul|kumul|lifetime|today")


def check_not_running_total(grid: Grid, column_name: str, unit: Unit, notes: list[str]) -> None:
    """Refuse amounts that look like a running total, since adding those up would overstate the harvest many times."""
    advice = (
        f"Set {option('unit')} to '{unit.name} cumulative' if it is, "
        f"or to '{unit.name} per row' if each row is its own amount."
    )
    rises, falls = _count_rises_and_falls(grid.readings[~np.isnan(grid.readings)])
    keeps_rising = rises >= _SURE_METER_RISES and falls <= rises / _SURE_METER_RISES_PER_FALL
    may_be_one_morning = len(grid.readings) * grid.step < DAY / 2 and falls > 0  # Sunlight mostly rises then too.
    if (keeps_rising and not may_be_one_morning) or _METER_NAME.search(column_name):
        raise InputError(f"{column_name!r} looks like a running total. {advice}")
    rises, falls = _count_rises_and_falls(grid.readings[grid.readings > 0])  # A meter's zeros are resets or glitches.
    if rises >= _POSSIBLE_METER_RISES * max(falls, 1):
        notes.append(f"{column_name!r} was added up, but may be a running total. {advice}")


def _count_rises_and_falls(readings: Floats) -> tuple[int, int]:
    changes = np.diff(readings)
    return int(np.sum(changes > 0)), int(np.sum(changes < 0))


def meter_gains(grid: Grid, notes: list[str]) -> Floats:
    """What the meter gained in each interval, up to its last reading. The very first reading has nothing to gain on."""
    meter = _Meter(grid)
    meter.drop_glitches(notes)
    meter.drop_glitches_at_ends(notes)
    row_totals = meter.corrected_totals(notes)
    intervals = meter.intervals

    totals = np.full(grid.interval_count, np.nan)
    totals[intervals] = row_totals  # Of several rows in an interval, the last one stays.
    gains = _spread_over_gaps(totals, grid.step, notes)
    first = intervals[0]
    if len(intervals) > 1 and intervals[1] == first:  # The first interval has a gain only if it has several rows.
        gains[first] = totals[first] - row_totals[0]
    return gains


class _Meter:
    """A meter's readings that are still believed. A row indexes those, and a change belongs to its later row."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._grid_rows = np.flatnonzero(~np.isnan(grid.readings))
        self._totals = grid.readings[self._grid_rows]
        largest = int(np.abs(self._totals).argmax())
        if abs(self._totals[largest]) > _MAX_READING:
            raise InputError(f"{self._locate(largest)} is too large for a meter's reading")

        times = grid.times[self._grid_rows]
        steps_per_tick = _short_wait(times, self._totals) if grid.is_pooled else 1.0
        self._ticks = times / steps_per_tick
        self._seconds_per_tick = steps_per_tick * grid.step

        rates = self._rates()
        rises = rates[(rates > 0) & (self._totals[:-1] != 0)]  # A rise from 0 may be the end of a glitch.
        self._fast_rate = _FAST_OVER_MEDIAN * float(np.quantile(rises, 0.5, method="lower")) if len(rises) else 0.0

    @property
    def intervals(self) -> Ints:
        return self._grid.intervals[self._grid_rows]

    def drop_glitches(self, notes: list[str]) -> None:
        """Drop the dip that each large fall begins, or the spike that it ends, if there is one."""
        falls = self._large_falls()
        if len(falls) > limits.MAX_METER_FALLS:
            raise InputError(
                f"a meter may fall {limits.MAX_METER_FALLS:,} times, not {len(falls):,}. Check {option('unit')}."
            )
        totals = self._totals
        is_glitch = np.zeros(len(totals), dtype=np.bool_)
        for fall in falls:
            if is_glitch[fall] or totals[fall] >= totals[fall - 1]:
                continue  # This fall was part of an earlier glitch.
            if rows := self._glitch_at(fall):
                is_glitch[rows] = True
                totals[rows] = totals[rows.start - 1]  # Later falls are judged as if the glitch had not happened.
        self._drop(is_glitch, "from which the meter came back to its level", notes)

    def drop_glitches_at_ends(self, notes: list[str]) -> None:
        """Drop zeros that end in a leap at the start, and a leap in the last row, unless the meter leaps elsewhere."""
        leaps = self._leaps()
        if not len(leaps):
            return
        is_glitch = np.zeros(len(self._totals), dtype=np.bool_)
        explained_leaps = 0
        if not self._totals[: leaps[0]].any():
            is_glitch[: leaps[0]] = True
            explained_leaps += 1
        if leaps[-1] == len(self._totals) - 1:
            is_glitch[-1] = True
            explained_leaps += 1
        if explained_leaps == len(leaps):
            self._drop(is_glitch, "at an end of the file, far from the meter's level", notes)

    def corrected_totals(self, notes: list[str]) -> Floats:
        """Each row's total as if the meter had never fallen or been replaced."""
        totals = self._totals
        falls = self._large_falls()
        # A meter was reset to zero if it fell by over half, to a total that it could have counted since.
        could_have_counted = _LEAP_OVER_FAST * self._fast_rate * self._ticks_between(falls - 1, falls)
        is_reset = (
            (totals[falls] >= 0) & (totals[falls] < totals[falls - 1] / 2) & (totals[falls] <= could_have_counted)
        )
        resets = falls[is_reset]
        falls_without_gain = falls[~is_reset]
        small_falls = np.setdiff1d(np.flatnonzero(np.diff(totals) < 0) + 1, falls)
        leaps_with_gain, leaps_without_gain = self._classify_leaps()

        self._note(resets, "fall", "as a reset to zero", notes)
        self._note(falls_without_gain, "fall", "as a new level, with no gain", notes)
        self._note(small_falls, "fall", "as noise, counting on from the highest reading", notes)
        self._note(leaps_without_gain, "leap", "as a new level, with no gain", notes)
        self._note(leaps_with_gain, "leap", "as gain", notes)

        corrections = np.zeros(len(totals))  # Each is added to its own row, and to all later ones.
        corrections[resets] = totals[resets - 1]
        for rows in (falls_without_gain, leaps_without_gain):
            corrections[rows] = totals[rows - 1] - totals[rows]
        return np.maximum.accumulate(totals + np.cumsum(corrections))

    def _glitch_at(self, fall: int) -> range | None:
        """The rows of the dip or the spike at a fall. If both fit, the dip wins if it is shorter or is all zeros."""
        dip = self._dip(fall)
        spike = self._spike(fall)
        if dip is None:
            return spike
        if spike is None or len(dip) < len(spike) or not self._totals[dip].any():
            return dip
        return spike

    def _dip(self, fall: int) -> range | None:
        """The low rows from a fall on, if the meter then returns at once to about its total before the fall."""
        totals = self._totals
        high = totals[fall - 1]
        low = totals[fall]
        length = _first_crossing(totals[fall:], (high + low) / 2, upwards=True)
        end = fall + length  # the first row after the dip
        if length == 0 or totals[end] < high - self._return_tolerance(high - low):
            return None
        ticks = self._ticks_between(fall - 1, end)
        if totals[end] - high > max(high - low, self._fast_rate * ticks):
            return None  # It rises far above its old total, so this is a reset that a spike follows.
        seconds = ticks * self._seconds_per_tick
        is_brief_zeros = seconds <= _LONGEST_DIP_TO_ZERO and not totals[fall:end].any()
        is_one_row = length == 1 and seconds <= 2 * max(self._seconds_per_tick, self._grid.step)
        return range(fall, end) if is_brief_zeros or is_one_row or self._is_jump(end) else None

    def _spike(self, fall: int) -> range | None:
        """The high rows up to a fall, if the meter rose to them at once from about its total after the fall."""
        totals = self._totals
        high = totals[fall - 1]
        low = totals[fall]
        length = _first_crossing(totals[fall - 1 :: -1], (high + low) / 2, upwards=False)
        start = fall - length  # the first row of the spike
        if length == 0 or totals[start - 1] > low + self._return_tolerance(high - low):
            return None
        is_one_row = length == 1 and totals[start - 1] > 0
        begins_with_jump = self._is_jump(start) and (low > 0 or length <= _LONGEST_SPIKE_FROM_ZERO)
        return range(start, fall) if is_one_row or begins_with_jump else None

    def _return_tolerance(self, size_of_fall: float) -> float:
        """How much lower the total may be after a glitch than before: a tenth of the fall, or a fast tick if less."""
        return min(self._fast_rate, size_of_fall / 10)

    def _classify_leaps(self) -> tuple[Ints, Ints]:
        """The leaps that may be gain, and the others."""
        leaps = self._leaps()
        rates = self._rates()
        rises = np.diff(self._totals)

        fastest_other = np.delete(rates, leaps - 1).max(initial=0.0)
        is_burst = rates[leaps - 1] <= _BURST_OVER_FASTEST * fastest_other

        between_leaps = leaps[np.isin(leaps - 1, leaps) & np.isin(leaps + 1, leaps)]
        is_among_three_in_a_row = np.isin(leaps, [between_leaps - 1, between_leaps, between_leaps + 1])

        changes = np.r_[0, np.flatnonzero(rises) + 1]
        previous_changes = changes[np.searchsorted(changes, leaps) - 1]
        catches_up_after_sticking = rises[leaps - 1] <= self._fast_rate * self._ticks_between(previous_changes, leaps)

        is_gain = is_burst | is_among_three_in_a_row | catches_up_after_sticking
        return leaps[is_gain], leaps[~is_gain]

    def _leaps(self) -> Ints:
        if self._fast_rate == 0:
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(self._rates() > _LEAP_OVER_FAST * self._fast_rate) + 1

    def _is_jump(self, row: int) -> bool:
        return bool(self._totals[row] - self._totals[row - 1] > self._fast_rate * self._ticks_between(row - 1, row))

    def _large_falls(self) -> Ints:
        """The rows at which the total falls by more than a fast tick's gain, or by over half."""
        falls = -np.diff(self._totals)
        return np.flatnonzero((falls > 0) & ((falls > self._fast_rate) | (falls > self._totals[1:]))) + 1

    def _ticks_between(self, earlier: int | Ints, later: int | Ints) -> Floats:
        """The ticks between rows, counting at least one."""
        return np.asarray(np.maximum(self._ticks[later] - self._ticks[earlier], 1))

    def _rates(self) -> Floats:
        """The change per tick from each row to the next."""
        return np.diff(self._totals) / np.maximum(np.diff(self._ticks), 1)

    def _locate(self, row: int) -> str:
        return self._grid.locate(self._grid_rows[row])

    def _note(self, rows: Ints, change: str, interpretation: str, notes: list[str]) -> None:
        if len(rows):
            size = np.abs(self._totals[rows] - self._totals[rows - 1]).sum()
            notes.append(
                f"Took {count(len(rows), change)} of the meter {interpretation}, first {self._locate(rows[0])}, "
                f"by {size:,.10g} in all."
            )

    def _drop(self, is_glitch: Mask, reason: str, notes: list[str]) -> None:
        if is_glitch.any():
            first = self._locate(int(np.argmax(is_glitch)))
            notes.append(f"Ignored as a glitch: {count(is_glitch.sum(), 'reading')} {reason}, first {first}.")
        self._grid_rows = self._grid_rows[~is_glitch]
        self._totals = self._totals[~is_glitch]
        self._ticks = self._ticks[~is_glitch]


def _short_wait(times: Floats, totals: Floats) -> float:
    """The time between rows at the logger's faster pace: the 10th percentile, over the rows where the meter rose."""
    waits = np.diff(times)
    waits = waits[(waits > 0) & (np.diff(totals) > 0)]
    return float(np.quantile(waits, 0.1, method="lower")) if len(waits) else 1.0


def _first_crossing(totals: Floats, threshold: float, upwards: bool) -> int:
    """The index of the first total that is beyond a threshold, or 0 if none is found."""
    for rows in _SEARCH_ROWS:
        is_beyond = totals[:rows] > threshold if upwards else totals[:rows] < threshold
        if is_beyond.any():
            return int(np.argmax(is_beyond))
    return 0


def _spread_over_gaps(totals: Floats, step: float, notes: list[str]) -> Floats:
    """The gain in each interval, from totals that have NaN where the meter was not read.

    A meter counts while no one reads it, so the gain across a gap is known. It is shared among the gap's intervals in
    proportion to what `fill_gaps` would put there, or evenly if that is nothing.
    """
    gains = np.diff(totals, prepend=np.nan)
    known = np.flatnonzero(~np.isnan(totals))
    lengths = np.diff(known)  # the intervals in each stretch from one reading to the next
    gap_lengths = lengths[lengths > 1]
    if not len(gap_lengths):
        return gains

    span = slice(known[0] + 1, known[-1] + 1)
    if np.isnan(gains).all():
        weights = np.zeros(lengths.sum())
    else:
        filled, _ = fill_gaps(gains, step)
        weights = filled[span]
    stretch_weights = np.repeat(np.add.reduceat(weights, known[:-1] - known[0]), lengths)
    even_shares = 1 / np.repeat(lengths, lengths)
    shares = np.divide(weights, stretch_weights, out=even_shares, where=stretch_weights > 0)
    gains[span] = np.repeat(np.diff(totals[known]), lengths) * shares
    notes.append(
        f"The meter counted through {count(len(gap_lengths), 'gap')}; "
        f"that gain was spread over {count(gap_lengths.sum(), 'interval')}."
    )
    return gains
