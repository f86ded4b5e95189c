"""A meter's running total as the gain in each interval, through glitches, resets and gaps.

A glitch is a run of readings that leaves the meter's level in one jump and returns in another. A large fall that
is no glitch is a reset. Jumps are judged against `fast`, a rise per tick that the meter seldom exceeds.
A tick is one interval or, where irregular rows are pooled, the time between rows at the logger's faster pace.
"""

import numpy as np

from ...errors import InputError
from ..common._limits import MAX_METER_FALLS
from ..common._messages import count, option
from ..common._types import HOUR, Floats, Ints, Mask
from ._bad_readings import fill_gaps
from ._grid import Grid

_FAST_OVER_MEDIAN = 3.0
_LEAP_OVER_FAST = 30.0  # no harvest rises this much faster
_LEVEL_OVER_FASTEST = 10.0  # a leap nearer than this to the fastest other rise may be a burst
_BRIEF_ZEROS = 3 * HOUR  # longer ones may be the night of a meter that resets daily
_BRIEF_SPIKE_ROWS = 3
_MAX_READING = 1e100  # sums and multiples of the readings must not overflow
_SEARCHES = (64, 4096, 131_072)  # rows in which a glitch's other end is sought, the near ones first


def meter_gains(grid: Grid, notes: list[str]) -> Floats:
    """What the meter gained up to each interval's last reading. The first reading has nothing to gain on."""
    meter = _Meter(grid)
    meter.drop_glitches(notes)
    meter.drop_leaps(notes)
    levels = meter.levels(notes)
    totals = np.full(int(grid.positions[-1]) + 1, np.nan)
    totals[meter.positions] = levels
    gains = _spread_over_gaps(totals, grid.step, notes)
    if len(levels) > 1 and meter.positions[1] == (first := meter.positions[0]):
        gains[first] = totals[first] - levels[0]
    return gains


class _Meter:
    """The rows that are still believed."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._rows = np.flatnonzero(~np.isnan(grid.readings))
        self._totals, self.positions = grid.readings[self._rows], grid.positions[self._rows]
        if np.abs(self._totals).max() > _MAX_READING:
            raise InputError(f"{self._locate(int(np.abs(self._totals).argmax()))} is too large for a meter's reading")
        times = self.positions.astype(np.float64) if grid.offsets is None else grid.offsets[self._rows]
        tick = 1.0 if grid.offsets is None else _short_wait(times, self._totals)
        self._ticks, self._tick_seconds = times / tick, tick * grid.step
        rates = self._rates()
        rises = rates[(rates > 0) & (self._totals[:-1] != 0)]  # a rise from 0 may end a glitch
        self._fast = _FAST_OVER_MEDIAN * float(np.quantile(rises, 0.5, method="lower")) if len(rises) else 0.0

    def drop_glitches(self, notes: list[str]) -> None:
        falls = self._large_falls()
        if len(falls) > MAX_METER_FALLS:
            raise InputError(f"a meter may fall {MAX_METER_FALLS:,} times, not {len(falls):,}. Check {option('unit')}.")
        totals, glitches = self._totals, np.zeros(len(self._totals), dtype=np.bool_)
        for row in falls:
            if glitches[row] or totals[row] >= totals[row - 1]:
                continue
            dip, spike = self._dip(row), self._spike(row)
            run = dip if dip and (not spike or len(dip) < len(spike) or not totals[dip].any()) else spike
            if run:
                glitches[run], totals[run] = True, totals[run.start - 1]
        self._drop(glitches, "from which the meter came back to its level", notes)

    def drop_leaps(self, notes: list[str]) -> None:
        """A glitch at either end has only one jump: zeros before the first reading, or a spike in the last."""
        if not len(leaps := self._leaps()):
            return
        first, glitches = leaps[0], np.zeros(len(self._totals), dtype=np.bool_)
        glitches[:first] = opens = not self._totals[:first].any()
        glitches[-1] = closes = leaps[-1] == len(glitches) - 1
        if len(leaps) == int(opens) + int(closes):
            self._drop(glitches, "at an end of the file, far from the meter's level", notes)

    def levels(self, notes: list[str]) -> Floats:
        """The totals as if the meter had never fallen or changed its level."""
        totals, resets = self._totals, self._large_falls()
        before, after = totals[resets - 1], totals[resets]
        most = _LEAP_OVER_FAST * self._fast * self._elapsed(resets - 1, resets)
        from_zero = (after >= 0) & (after < before / 2) & (after <= most)
        lost = np.zeros(len(totals))
        lost[resets] = np.where(from_zero, before, before - after)
        slips = np.setdiff1d(np.flatnonzero(np.diff(totals) < 0) + 1, resets)
        gained, shifts = self._split_leaps()
        lost[shifts] = totals[shifts - 1] - totals[shifts]
        for rows, move, reading in (
            (resets[from_zero], "fall", "as a reset to zero"),
            (resets[~from_zero], "fall", "as a new level, with no gain"),
            (slips, "fall", "as noise, counting on from the highest reading"),
            (shifts, "leap", "as a new level, with no gain"),
            (gained, "leap", "as gain"),
        ):
            if len(rows):
                size = np.abs(totals[rows] - totals[rows - 1]).sum()
                notes.append(
                    f"Took {count(len(rows), move)} of the meter {reading}, first {self._locate(rows[0])}, "
                    f"by {size:,.10g} in all."
                )
        return np.maximum.accumulate(totals + np.cumsum(lost))

    def _leaps(self) -> Ints:
        return np.flatnonzero((self._rates() > _LEAP_OVER_FAST * self._fast) & (self._fast > 0)) + 1

    def _split_leaps(self) -> tuple[Ints, Ints]:
        """The leaps that may be gain, as a burst or a stuck reading that catches up is, and the others."""
        leaps, rates, rises = self._leaps(), self._rates(), np.diff(self._totals)
        changes = np.r_[0, np.flatnonzero(rises) + 1]
        stuck = self._elapsed(changes[np.searchsorted(changes, leaps) - 1], leaps)
        burst = rates[leaps - 1] <= _LEVEL_OVER_FASTEST * np.delete(rates, leaps - 1).max(initial=0.0)
        between_leaps = leaps[np.isin(leaps - 1, leaps) & np.isin(leaps + 1, leaps)]
        sustained = np.isin(leaps, [between_leaps - 1, between_leaps, between_leaps + 1])  # three or more in a row
        gained = burst | sustained | (rises[leaps - 1] <= self._fast * stuck)
        return leaps[gained], leaps[~gained]

    def _dip(self, fall: int) -> range:
        """The low rows from a fall on, if one jump then regains the level."""
        totals, high, low = self._totals, self._totals[fall - 1], self._totals[fall]
        end = fall + _first_beyond(totals[fall:], (high + low) / 2, rising=True)
        if end == fall or totals[end] < high - min(self._fast, (high - low) / 10):
            return range(0)
        elapsed = self._elapsed(fall - 1, end)
        if totals[end] - high > max(high - low, self._fast * elapsed):
            return range(0)  # a spike that follows a reset
        zeros = elapsed * self._tick_seconds <= _BRIEF_ZEROS and not totals[fall:end].any()
        lone = end - fall == 1 and elapsed * self._tick_seconds <= 2 * max(self._tick_seconds, self._grid.step)
        return range(fall, end) if zeros or lone or self._is_jump(end) else range(0)

    def _spike(self, fall: int) -> range:
        """The high rows up to a fall, if one jump led to them from the level that follows."""
        totals, high, low = self._totals, self._totals[fall - 1], self._totals[fall]
        start = fall - _first_beyond(totals[fall - 1 :: -1], (high + low) / 2, rising=False)
        if start == fall or totals[start - 1] > low + min(self._fast, (high - low) / 10):
            return range(0)
        lone = fall - start == 1 and totals[start - 1] > 0
        jump = self._is_jump(start) and (low > 0 or fall - start <= _BRIEF_SPIKE_ROWS)
        return range(start, fall) if lone or jump else range(0)

    def _is_jump(self, row: int) -> bool:
        return bool(self._totals[row] - self._totals[row - 1] > self._fast * self._elapsed(row - 1, row))

    def _large_falls(self) -> Ints:
        falls = -np.diff(self._totals)
        return np.flatnonzero((falls > 0) & ((falls > self._fast) | (falls > self._totals[1:]))) + 1

    def _elapsed(self, earlier: int | Ints, later: int | Ints) -> Floats:
        """The ticks between rows, counting at least one."""
        return np.asarray(np.maximum(self._ticks[later] - self._ticks[earlier], 1))

    def _rates(self) -> Floats:
        return np.diff(self._totals) / np.maximum(np.diff(self._ticks), 1)

    def _locate(self, row: int) -> str:
        return self._grid.locate(self._rows[row])

    def _drop(self, glitches: Mask, reason: str, notes: list[str]) -> None:
        if glitches.any():
            first = self._locate(int(np.argmax(glitches)))
            notes.append(f"Ignored as a glitch: {count(glitches.sum(), 'reading')} {reason}, first {first}.")
        kept = ~glitches
        self._rows, self._totals, self.positions = self._rows[kept], self._totals[kept], self.positions[kept]
        self._ticks = self._ticks[kept]


def _short_wait(times: Floats, totals: Floats) -> float:
    """The time between rows at the logger's faster pace: the 10th percentile, over the rows where the meter rose."""
    waits = np.diff(times)
    waits = waits[(waits > 0) & (np.diff(totals) > 0)]
    return float(np.quantile(waits, 0.1, method="lower")) if len(waits) else 1.0


def _first_beyond(totals: Floats, level: float, rising: bool) -> int:
    """The index of the first total that has crossed a level, or 0 if none has."""
    for rows in _SEARCHES:
        if index := int(np.argmax(totals[:rows] > level if rising else totals[:rows] < level)):
            return index
    return 0


def _spread_over_gaps(totals: Floats, step: float, notes: list[str]) -> Floats:
    """A meter counts while no one reads it. What it gained takes the shape that filling the gap would have."""
    gains, known = np.diff(totals, prepend=np.nan), np.flatnonzero(~np.isnan(totals))
    lengths, rises = np.diff(known), np.diff(totals[known])
    if not (lengths > 1).any():
        return gains
    span = slice(known[0] + 1, known[-1] + 1)
    shape = np.zeros(lengths.sum()) if np.isnan(gains).all() else fill_gaps(gains, step)[0][span]
    sums = np.repeat(np.add.reduceat(shape, known[:-1] - known[0]), lengths)
    shares = np.divide(shape, sums, out=1 / np.repeat(lengths, lengths), where=sums > 0)
    gains[span] = np.repeat(rises, lengths) * shares
    notes.append(
        f"The meter counted through {count(int(np.sum(lengths > 1)), 'gap')}; "
        f"that gain was spread over {count(lengths[lengths > 1].sum(), 'interval')}."
    )
    return gains
