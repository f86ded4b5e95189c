"""Placing stamped readings on a regular grid."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..common._limits import MAX_ROWS
from ..common._messages import Remark, count, option
from ..common._types import DAY, HOUR, MOST_OF_A_YEAR, Floats, Ints
from ..options import Options
from ..tables._weather_formats import StampPosition
from ..times._clock_changes import steady_seconds, usual_step
from ..times._stamp_columns import Stamps, runs_backwards

_JITTER = 0.25  # of a step
_STEP_TOLERANCE = 0.01  # by which a given step may differ from the stamps'
_ODD_SHARE = 0.01  # of the rows may lie off the grid
_COARSE_SHARE = 0.4  # of the rows share their stamp with the next if the stamps lack digits
_NEW_STEP_ROWS = 12  # equal, longer gaps in a row are a new step
_INTERVALS_PER_COVERED, _SPARE_INTERVALS = 10, 100  # a sparser series more likely has a wrong date
_MAX_POSITION = 2.0**60  # fits an integer


@dataclass(frozen=True)
class Grid:
    """The readings in order of time, and the interval of each.

    Attributes:
        lines: the line of each reading. None for an array.
        first, last: the seconds of the day of the first and the last stamp. For pooled rows, `first` is that at
            which the first interval begins.
        offsets: only where rows are pooled, each row's time in intervals since then.
        wanted_step: a longer step than the stamps' own, into which the intervals are to be merged.
    """

    readings: Floats
    positions: Ints
    step: float
    lines: Ints | None = None
    first: float = 0.0
    last: float = 0.0
    offsets: Floats | None = None
    wanted_step: float | None = None

    def locate(self, row: int) -> str:
        return f"entry {row}" if self.lines is None else f"line {self.lines[row]}"


class _Irregular(InputError):
    """The stamps have no one step, so only a step that is given can place them."""


def find_grid(stamps: Stamps, readings: Floats, options: Options, notes: list[str]) -> Grid:
    step = options.step
    if runs_backwards(stamps.seconds):
        notes.append(Remark("The newest row comes first, so the rows were read in reverse."))
        stamps = replace(stamps, seconds=stamps.seconds[::-1], lines=stamps.lines[::-1])
        readings = readings[::-1]
    seconds, lines = steady_seconds(stamps, notes), stamps.lines
    last_stamp = stamps.seconds[np.argmax(seconds)]
    backward = np.flatnonzero(np.diff(seconds) < 0)
    if len(backward):
        far = backward[np.diff(seconds)[backward] < (0 if stamps.clock == "elapsed" else -MOST_OF_A_YEAR)]
        if len(far) and np.any(np.diff(seconds) > 0):
            raise InputError(
                f"time jumps back at line {lines[far[0] + 1]}. Fix the stamps. If the clock was reset and no row "
                f"is absent, {_ignore_stamps(usual_step(seconds))}."
            )
        notes.append(f"Sorted the rows by time, which first runs backwards at line {lines[backward[0] + 1]}.")
        order = np.argsort(seconds, kind="stable")
        seconds, lines, readings = seconds[order], lines[order], readings[order]
    if options.hold and step:
        return _pooled_grid(seconds, lines, readings, step, notes)
    try:
        grid = _regular_grid(seconds, lines, readings, step, notes)
    except _Irregular as error:
        if step is None:
            raise InputError(str(error)) from None
        _check_pooling(seconds, lines, step, notes)
        return _pooled_grid(seconds, lines, readings, step, notes)
    grid = replace(grid, last=last_stamp % DAY)  # as the file spells it, whatever the clock did before
    if step is None or abs(step - grid.step) <= _STEP_TOLERANCE * step:
        return grid
    if step < grid.step:
        raise InputError(
            f"{option('step')} is {step:g} s, but the stamps from line {lines[0]} are {grid.step:g} s apart. "
            "Leave it out. A scenario divides the intervals into its own slots."
        )
    notes.append(f"The stamps are {grid.step:g} s apart, and their intervals were merged into ones of {step:g} s.")
    return replace(grid, wanted_step=step)


def _ignore_stamps(step: float) -> str:
    return f"set {option('time_column')} to 'none' and {option('step')} to {step:g}, which takes the rows as they come"


def _pool_rows(step: float) -> str:
    return f"set {option('step')} to {step:g}, which averages the rates or adds up the amounts in each interval"


def _check_pooling(seconds: Floats, lines: Ints, step: float, notes: list[str]) -> None:
    repeats = np.sum(np.diff(seconds) == 0)
    if repeats >= _COARSE_SHARE * len(seconds) and step < (1 - _JITTER) * (usual_step(seconds) or np.inf):
        raise InputError(
            f"the stamps from line {lines[0]} repeat, and are too coarse for a step of {step:g} s. "
            f"To take the rows as they come, set {option('time_column')} to 'none'."
        )
    if len(seconds) > 1:
        notes.append(f"The stamps have no one step, so rows were pooled into intervals of {step:g} s.")


def _pooled_grid(seconds: Floats, lines: Ints, readings: Floats, step: float, notes: list[str]) -> Grid:
    if len(repeats := np.flatnonzero(np.diff(seconds) == 0)):
        notes.append(
            f"Found {count(len(repeats), 'row')} with the time of another, first line {lines[repeats[0] + 1]}. "
            f"If the file holds several series, choose one with {option('where')}."
        )
    first = seconds[0] - seconds[0] % DAY % step
    offsets = (seconds - first) / step
    positions = np.minimum(offsets + 1e-9, _MAX_POSITION).astype(np.int64)
    widest = np.diff(seconds).max(initial=0.0)
    rest = int((seconds[-1] - first - widest) / step) if widest > MOST_OF_A_YEAR else MAX_ROWS
    _check_span(positions, lines, rest)
    return Grid(readings, positions, step, lines, first % DAY, seconds[-1] % DAY, offsets)


def _regular_grid(seconds: Floats, lines: Ints, readings: Floats, wanted_step: float | None, notes: list[str]) -> Grid:
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]
    if not len(gaps) and len(seconds) > 1:
        raise _Irregular(
            f"every row has the same time as line {lines[0]}. If another column has the time of day, join it to the "
            f"date in {option('time_column')}. Otherwise set that option to 'none', and {option('step')} to the "
            "seconds between rows."
        )
    if not len(gaps):
        raise _Irregular(f"one time stamp, on line {lines[0]}, gives no step. Set {option('step')} in seconds.")
    repeats = np.flatnonzero(np.diff(seconds) == 0) + 1
    _check_repeats(repeats, seconds, lines, readings)
    repeated_line = lines[repeats[0]] if len(repeats) else 0
    kept = np.delete(np.arange(len(seconds)), repeats)
    seconds, lines, readings = seconds[kept], lines[kept], readings[kept]

    usual = usual_step(seconds)
    step = _round_step(gaps[np.abs(gaps - usual) < usual / 2])
    steps = np.rint(gaps / step)
    odd = np.flatnonzero((np.abs(gaps / step - steps) > _JITTER) | (steps == 0))
    changed = _first_slower_row(steps)
    if changed is not None or len(odd) > _ODD_SHARE * len(gaps):
        row = odd[0] if changed is None else changed
        # The advice is the slower rows' step, since a shorter one would count the time between them as missing.
        slow = np.quantile(gaps, 0.9, method="lower") if changed is None else gaps[changed]
        raise _Irregular(
            f"the stamps are mostly {usual:g} s apart, but {gaps[row]:g} s at line {lines[row + 1]}. Fix them, or "
            f"{_pool_rows(slow)}. If a row is written only when a rate changes, set {option('hold')} as well."
        )
    positions = np.minimum(np.concatenate(([0], np.cumsum(steps))), _MAX_POSITION).astype(np.int64)
    if wanted_step and wanted_step > 2 * step and positions[-1] >= _span_limit(len(positions)):
        raise _Irregular("the rows are too sparse for their own step, but may be pooled into the longer one")
    _check_span(positions, lines, len(positions))
    if len(repeats):
        notes.append(f"Dropped {count(len(repeats), 'repeated row')}, first line {repeated_line}.")
    if len(odd):
        notes.append(f"Moved {count(len(odd), 'stray stamp')} to the nearest interval, first line {lines[odd[0] + 1]}.")
    return Grid(readings, positions, step, lines, seconds[0] % DAY, seconds[-1] % DAY)


def _check_repeats(repeats: Ints, seconds: Floats, lines: Ints, readings: Floats) -> None:
    """Refuse rows that repeat the stamp before them, unless they are a few exact copies."""
    earlier, later = readings[repeats - 1], readings[repeats]
    clashes = repeats[(earlier != later) & ~(np.isnan(earlier) & np.isnan(later))]
    step = usual_step(seconds)
    if len(clashes):
        first, second = sorted(lines[clashes[0] - 1 : clashes[0] + 1])
        within_an_hour = np.ptp(seconds[clashes]) <= min(HOUR, np.ptp(seconds) / 4)
        are_neighbours = second - first == 1
        are_few = len(repeats) < _COARSE_SHARE * len(seconds)
        if are_few and (within_an_hour or not are_neighbours):
            remedy = f"If the clock was put back and no row is absent, {_ignore_stamps(step)}. Otherwise delete one."
        else:
            remedy = f"If the stamps are only too coarse to tell the rows apart, {_pool_rows(step)}."
        raise _Irregular(
            f"lines {first} and {second} have the same time but different readings. If the file holds several "
            f"series, choose one with {option('where')}. {remedy}"
        )
    if len(repeats) > max(1, len(seconds) / 2):
        raise _Irregular(
            f"most stamps repeat, as on line {lines[repeats[0]]}. If those rows are copies, delete them. "
            f"If each is a reading of its own, {_pool_rows(step)}."
        )


def _round_step(gaps: Floats) -> float:
    """The mean gap, as the roundest number that the stamps' jitter allows."""
    mean = float(gaps.mean())
    jitter = float(np.abs(gaps - mean).max())
    tolerance = max(2 * jitter / len(gaps), min(jitter, 5e-4 * mean), 1e-9 * mean)
    for rounded in (60 * round(mean / 60), *(round(mean, digits) for digits in range(13))):
        if rounded and abs(rounded - mean) <= tolerance:
            return float(rounded)
    return mean


def _first_slower_row(steps: Floats) -> int | None:
    """Where a run of equal, longer gaps begins: the logger was set slower, and nothing is missing."""
    starts = np.flatnonzero(np.diff(steps, prepend=-1))
    runs = starts[(np.diff(starts, append=len(steps)) >= _NEW_STEP_ROWS) & (steps[starts] > 1)]
    return int(runs[0]) if len(runs) else None


def _span_limit(covered: int) -> int:
    return min(MAX_ROWS, _INTERVALS_PER_COVERED * covered + _SPARE_INTERVALS)


def _check_span(positions: Ints, lines: Ints, covered: int) -> None:
    """Refuse a span that is too long in itself, or for the number of intervals that the rows cover."""
    limit = _span_limit(covered)
    if positions[-1] >= limit:
        jump = int(np.argmax(np.diff(positions)))
        raise InputError(
            f"{count(len(positions), 'row')} would span {positions[-1] + 1:,} intervals, over the limit of "
            f"{limit:,}. The widest gap is between lines {lines[jump]} and {lines[jump + 1]}. "
            "A date such as 1970 or 2000 may come from a clock not yet set; delete such rows. "
            f"Else check those stamps, {option('date_order')} and {option('step')}, or split the file there. "
            f"If the logger changed its pace, set {option('step')} to the seconds between its slower rows. "
            f"If it ran throughout, but wrote a row only when a rate changed, set {option('hold')}."
        )


def first_start(grid: Grid, position: StampPosition | None, notes: list[str]) -> float:
    """When the first interval begins. `position` is where a stamp lies in its interval, if the format says."""
    step, first = grid.step, grid.first
    if grid.offsets is not None or (step >= DAY and first == 0):
        return first
    phase = first % step
    on_the_clock = DAY % step == 0 and step >= 60
    if position == "within" or (on_the_clock and step - phase in (1, 60) and phase > step / 2):
        return first - phase  # 00:59 closes the hour from 00:00
    if position is None:
        whole_days = first == step and grid.last == 0
        position = "end" if whole_days else "middle" if on_the_clock and phase == step / 2 else "start"
        notes.append(Remark(f"Each stamp was taken to mark the {position} of its interval."))
    return first - {"start": 0.0, "middle": step / 2, "end": step}[position]
