"""Placing stamped readings on a regular grid.

The rows are first put in order of time. If the gaps between their stamps are nearly all whole multiples of one step,
that step makes the grid. If they are not, the user must give a step, and the rows are pooled into intervals of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..common import DAY, HOUR, MINUTE, MOST_OF_A_YEAR, Floats, Ints, Remark, count, limits, option
from ..options import Options
from ..times import Stamps, runs_backwards, steady_seconds, typical_step
from ._grid import Grid

_MAX_JITTER = 0.25  # A stamp may miss the grid by this share of a step. One that misses it by more is a stray.
_MAX_STRAY_SHARE = 0.01  # This share of the stamps may be strays.
_STEP_TOLERANCE = 0.01  # A given step that is within this share of the stamps' own is taken to be the same.
_COARSE_SHARE = 0.4  # If this share of the rows repeat a stamp, the stamps lack digits.
_NEW_STEP_ROWS = 12  # This many equal, longer gaps in a row mean that the logger was set slower.
# A grid may have this many intervals for each that its rows cover, and some to spare. A sparser one more likely has a
# wrong date.
_MAX_INTERVALS_PER_COVERED = 10
_SPARE_INTERVALS = 100
_MAX_DRIFT = 5e-4  # A logger's clock may run fast or slow by this share.
_MAX_DECIMALS = 12  # A step in seconds is rounded to at most this many decimals.
_MAX_INDEX = 2.0**60  # An interval's index is capped here, so that it fits an integer.
_ROUNDING = 1e-9  # In steps. A row this little before an interval's start is there by rounding, and belongs to it.


@dataclass(frozen=True)
class _TimedRows:
    """The time, line and reading of each row."""

    seconds: Floats
    line_numbers: Ints
    readings: Floats

    def take(self, indices: Ints) -> "_TimedRows":
        return _TimedRows(self.seconds[indices], self.line_numbers[indices], self.readings[indices])

    def repeats(self) -> Ints:
        """The indices of the rows that have the time of the row before."""
        return np.flatnonzero(np.diff(self.seconds) == 0) + 1


class _IrregularStampsError(InputError):
    """The stamps have no one step, so only a step that the user gives can place them."""


def find_grid(stamps: Stamps, readings: Floats, options: Options, notes: list[str]) -> Grid:
    """The grid of the stamps' own step if they have one, and otherwise of the step in the options."""
    if runs_backwards(stamps.seconds):
        notes.append(Remark("The newest row comes first, so the rows were read in reverse."))
        stamps = replace(stamps, seconds=stamps.seconds[::-1], line_numbers=stamps.line_numbers[::-1])
        readings = readings[::-1]
    rows = _TimedRows(steady_seconds(stamps, notes), stamps.line_numbers, readings)
    last_stamp = stamps.seconds[np.argmax(rows.seconds)]  # as the file spells it, before any change is undone
    has_dates = stamps.kind != "elapsed"
    rows = _sort_by_time(rows, has_dates, notes)
    grid = _grid_of_sorted_rows(rows, last_stamp, options, notes)
    return replace(grid, first_day=int(rows.seconds[0] // DAY)) if has_dates else grid


def _grid_of_sorted_rows(rows: _TimedRows, last_stamp: float, options: Options, notes: list[str]) -> Grid:
    given_step = options.step
    if options.hold and given_step:
        return _pooled_grid(rows, given_step, notes)
    try:
        grid = _regular_grid(rows, given_step, notes)
    except _IrregularStampsError as error:
        if given_step is None:
            raise InputError(str(error)) from None
        _check_can_pool(rows, given_step, notes)
        return _pooled_grid(rows, given_step, notes)

    grid = replace(grid, last_second=last_stamp % DAY)
    if given_step is None or abs(given_step - grid.step) <= _STEP_TOLERANCE * given_step:
        return grid
    if given_step < grid.step:
        raise InputError(
            f"{option('step')} is {given_step:g} s, but the stamps from line {rows.line_numbers[0]} are "
            f"{grid.step:g} s apart. Leave it out. A scenario divides the intervals into its own slots."
        )
    notes.append(
        f"The stamps are {grid.step:g} s apart, and their intervals were merged into ones of {given_step:g} s."
    )
    return replace(grid, merged_step=given_step)


def _sort_by_time(rows: _TimedRows, has_dates: bool, notes: list[str]) -> _TimedRows:
    """The rows in order. Refuses a clock that was reset: one that goes back by a year or, without dates, at all."""
    gaps = np.diff(rows.seconds)
    falls = np.flatnonzero(gaps < 0)
    if not len(falls):
        return rows
    resets = np.flatnonzero(gaps < -MOST_OF_A_YEAR) if has_dates else falls
    if len(resets) and np.any(gaps > 0):
        raise InputError(
            f"time jumps back at line {rows.line_numbers[resets[0] + 1]}. Fix the stamps. If the clock was reset and "
            f"no row is absent, {_advice_to_ignore_stamps(typical_step(rows.seconds))}."
        )
    notes.append(f"Sorted the rows by time, which first runs backwards at line {rows.line_numbers[falls[0] + 1]}.")
    return rows.take(np.argsort(rows.seconds, kind="stable"))


def _regular_grid(rows: _TimedRows, given_step: float | None, notes: list[str]) -> Grid:
    """The grid of the stamps' own step. Raises `_IrregularStampsError` if they have none."""
    _check_time_passes(rows)
    repeats = rows.repeats()
    _check_repeats_are_copies(rows, repeats)
    repeated_lines = rows.line_numbers[repeats]
    rows = rows.take(np.delete(np.arange(len(rows.seconds)), repeats))

    gaps = np.diff(rows.seconds)
    typical = typical_step(rows.seconds)
    step = _roundest_mean(gaps[np.abs(gaps - typical) < typical / 2])
    whole_steps = np.rint(gaps / step)  # in each gap
    strays = np.flatnonzero((np.abs(gaps / step - whole_steps) > _MAX_JITTER) | (whole_steps == 0))
    # The step that these errors advise is the slower rows', since a shorter one would leave intervals without a row.
    slowdown = _first_slowdown(whole_steps)
    if slowdown is not None:
        raise _uneven_gap_error(rows, slowdown, advised_step=gaps[slowdown])
    if len(strays) > _MAX_STRAY_SHARE * len(gaps):
        raise _uneven_gap_error(rows, strays[0], advised_step=np.quantile(gaps, 0.9, method="lower"))

    steps_since_first_row = np.concatenate(([0], np.cumsum(whole_steps)))
    intervals = np.minimum(steps_since_first_row, _MAX_INDEX).astype(np.int64)
    limit = _interval_limit(covered=len(intervals))
    if given_step and given_step > 2 * step and intervals[-1] >= limit:
        raise _IrregularStampsError("the rows are too sparse for their own step, but may be pooled into the longer one")
    _check_span(intervals, rows.line_numbers, limit)
    if len(repeats):
        notes.append(f"Dropped {count(len(repeats), 'repeated row')}, first line {repeated_lines[0]}.")
    if len(strays):
        line = rows.line_numbers[strays[0] + 1]
        notes.append(f"Moved {count(len(strays), 'stray stamp')} to the nearest interval, first line {line}.")
    return Grid(rows.readings, intervals, step, rows.line_numbers, first_second=rows.seconds[0] % DAY)


def _check_time_passes(rows: _TimedRows) -> None:
    line = rows.line_numbers[0]
    if len(rows.seconds) == 1:
        raise _IrregularStampsError(f"one time stamp, on line {line}, gives no step. Set {option('step')} in seconds.")
    if not np.any(np.diff(rows.seconds) > 0):
        raise _IrregularStampsError(
            f"every row has the same time as line {line}. If another column has the time of day, join it to the "
            f"date in {option('time_column')}. Otherwise set that option to 'none', and {option('step')} to the "
            "seconds between rows."
        )


def _check_repeats_are_copies(rows: _TimedRows, repeats: Ints) -> None:
    """Refuse rows that repeat the stamp before them, unless they repeat its reading too, and are not the majority."""
    earlier = rows.readings[repeats - 1]
    later = rows.readings[repeats]
    clashes = repeats[(earlier != later) & ~(np.isnan(earlier) & np.isnan(later))]
    step = typical_step(rows.seconds)
    if len(clashes):
        first_line, second_line = sorted(rows.line_numbers[clashes[0] - 1 : clashes[0] + 1])
        are_few = len(repeats) < _COARSE_SHARE * len(rows.seconds)
        are_in_one_short_spell = np.ptp(rows.seconds[clashes]) <= min(HOUR, np.ptp(rows.seconds) / 4)
        are_neighbours = second_line - first_line == 1
        if are_few and (are_in_one_short_spell or not are_neighbours):
            advice = _advice_to_ignore_stamps(step)
            remedy = f"If the clock was put back and no row is absent, {advice}. Otherwise delete one."
        else:
            remedy = f"If the stamps are only too coarse to tell the rows apart, {_advice_to_pool(step)}."
        raise _IrregularStampsError(
            f"lines {first_line} and {second_line} have the same time but different readings. If the file holds "
            f"several series, choose one with {option('where')}. {remedy}"
        )
    if len(repeats) > max(1, len(rows.seconds) / 2):
        raise _IrregularStampsError(
            f"most stamps repeat, as on line {rows.line_numbers[repeats[0]]}. If those rows are copies, delete them. "
            f"If each is a reading of its own, {_advice_to_pool(step)}."
        )


def _roundest_mean(gaps: Floats) -> float:
    """The mean gap, rounded to whole minutes or else to the fewest decimals that the stamps' jitter allows."""
    mean = float(gaps.mean())
    jitter = float(np.abs(gaps - mean).max())
    error_of_mean = 2 * jitter / len(gaps)  # Only the first and the last stamp of a run of gaps affect their mean.
    drift = min(jitter, _MAX_DRIFT * mean)  # A logger that jitters may also run slightly fast or slow.
    float_error = 1e-9 * mean
    tolerance = max(error_of_mean, drift, float_error)
    candidates = [MINUTE * round(mean / MINUTE)] + [round(mean, decimals) for decimals in range(_MAX_DECIMALS + 1)]
    for rounded in candidates:
        if rounded > 0 and abs(rounded - mean) <= tolerance:
            return rounded
    return mean


def _first_slowdown(whole_steps: Floats) -> int | None:
    """The first of many equal gaps of several steps in a row. There the logger was set slower, and lost nothing."""
    run_starts = np.flatnonzero(np.diff(whole_steps, prepend=-1))
    run_lengths = np.diff(run_starts, append=len(whole_steps))
    slowdowns = run_starts[(run_lengths >= _NEW_STEP_ROWS) & (whole_steps[run_starts] > 1)]
    return int(slowdowns[0]) if len(slowdowns) else None


def _uneven_gap_error(rows: _TimedRows, before: int, advised_step: float) -> _IrregularStampsError:
    """The error for the gap that follows the row at the index `before`."""
    gap = rows.seconds[before + 1] - rows.seconds[before]
    return _IrregularStampsError(
        f"the stamps are mostly {typical_step(rows.seconds):g} s apart, but {gap:g} s at line "
        f"{rows.line_numbers[before + 1]}. Fix them, or {_advice_to_pool(advised_step)}. "
        f"If a row is written only when a rate changes, set {option('hold')} as well."
    )


def _check_can_pool(rows: _TimedRows, step: float, notes: list[str]) -> None:
    """Refuse a step that is finer than the stamps can resolve. Otherwise note that the rows are pooled."""
    stamps_lack_digits = len(rows.repeats()) >= _COARSE_SHARE * len(rows.seconds)
    resolution = typical_step(rows.seconds)  # It is 0 if all the stamps are the same.
    if stamps_lack_digits and (resolution == 0 or step < (1 - _MAX_JITTER) * resolution):
        raise InputError(
            f"the stamps from line {rows.line_numbers[0]} repeat, and are too coarse for a step of {step:g} s. "
            f"To take the rows as they come, set {option('time_column')} to 'none'."
        )
    if len(rows.seconds) > 1:
        notes.append(f"The stamps have no one step, so rows were pooled into intervals of {step:g} s.")


def _pooled_grid(rows: _TimedRows, step: float, notes: list[str]) -> Grid:
    """A grid of the given step, whose intervals begin at multiples of it from the first row's midnight."""
    repeats = rows.repeats()
    if len(repeats):
        notes.append(
            f"Found {count(len(repeats), 'row')} with the time of another, first line {rows.line_numbers[repeats[0]]}. "
            f"If the file holds several series, choose one with {option('where')}."
        )
    seconds = rows.seconds
    start = seconds[0] - seconds[0] % DAY % step
    times = (seconds - start) / step
    intervals = np.minimum(times + _ROUNDING, _MAX_INDEX).astype(np.int64)

    # Pooled rows may be as sparse as they like. Only a gap of about a year or more suggests a wrong date.
    widest_gap = np.diff(seconds).max(initial=0.0)
    limit = limits.MAX_ROWS
    if widest_gap > MOST_OF_A_YEAR:
        limit = _interval_limit(covered=int((seconds[-1] - start - widest_gap) / step))
    _check_span(intervals, rows.line_numbers, limit)
    return Grid(rows.readings, intervals, step, rows.line_numbers, first_second=start % DAY, pooled_times=times)


def _interval_limit(covered: int) -> int:
    """The most intervals that a grid may have if its rows cover this many."""
    return min(limits.MAX_ROWS, _MAX_INTERVALS_PER_COVERED * covered + _SPARE_INTERVALS)


def _check_span(intervals: Ints, line_numbers: Ints, limit: int) -> None:
    if intervals[-1] >= limit:
        widest = int(np.argmax(np.diff(intervals)))
        raise InputError(
            f"{count(len(intervals), 'row')} would span {intervals[-1] + 1:,} intervals, over the limit of "
            f"{limit:,}. The widest gap is between lines {line_numbers[widest]} and {line_numbers[widest + 1]}. "
            "A date such as 1970 or 2000 may come from a clock not yet set; delete such rows. "
            f"Else check those stamps, {option('date_order')} and {option('step')}, or split the file there. "
            f"If the logger changed its pace, set {option('step')} to the seconds between its slower rows. "
            f"If it ran throughout, but wrote a row only when a rate changed, set {option('hold')}."
        )


def _advice_to_ignore_stamps(step: float) -> str:
    return f"set {option('time_column')} to 'none' and {option('step')} to {step:g}, which takes the rows as they come"


def _advice_to_pool(step: float) -> str:
    return f"set {option('step')} to {step:g}, which averages the rates or adds up the amounts in each interval"
