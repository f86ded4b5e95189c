"""`Trace`, the result of reading, and the last steps towards it, which files and arrays share.

`build_trace` cleans the rows' readings, makes one reading of them for each interval, converts those to amounts, and
fills the gaps.
"""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ._sunlight import warn_of_dark_days, warn_of_dim_light, warn_of_sun_at_night
from .amounts import Grid, clip_negative, drop_impossible, fill_gaps, hold_rows, meter_gains, pool_rows, resample
from .common import DAY, HOUR, Floats, Remark, count
from .notation import Unit

ARRAY_FORMAT = "array"  # the `format` of a trace that comes from `trace_from_values`

_MAX_TOTAL = 1e300  # Sums of the amounts must not overflow.


@dataclass(frozen=True, eq=False)
class Trace:
    """Amounts on a regular time grid, and an account of how they were read.

    Attributes:
        amounts: the amount in each interval, gaps filled. Read-only, finite and never negative.
        amount_unit: "J/m2", "J" or "bit".
        interval_s: the length of an interval.
        start_s: the second of the day, in the file's clock, at which the first interval begins.
        rows: the data rows read, less those cut off as missing ends.
        missing: the intervals with no usable reading, whether the row was blank, coded or absent.
        negative: the readings below zero, which count as zero.
        total_wh: the measured energy (per m² for irradiance), without what fills the gaps. None for data.
        format: the kind of file.
        column: the column read.
        unit: the unit of its readings.
        notes: each repair and assumption, as a sentence.
        start_date: the date on which the first interval begins, or None if the stamps have no dates. A typical year,
            whose months come from different years, is put into 2001, or into 2000 if it has a 29 February.
    """

    amounts: Floats = field(repr=False)
    amount_unit: str
    interval_s: float
    start_s: float
    rows: int
    missing: int
    negative: int
    total_wh: float | None
    format: str
    column: str
    unit: str
    notes: tuple[str, ...]
    start_date: datetime.date | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes on repairs and guesses that could change the total."""
        return tuple(note for note in self.notes if not isinstance(note, Remark))


@dataclass(frozen=True)
class Origin:
    """Where a grid's readings come from. The fields become those of a `Trace`."""

    format: str
    column: str
    rows: int
    start_s: float  # This is counted from the start of `first_day`, so it may be negative or more than a day.
    first_day: int | None = None  # This is counted from the start of 1970.

    @property
    def start_date(self) -> datetime.date | None:
        if self.first_day is None:
            return None
        try:
            return datetime.date(1970, 1, 1) + datetime.timedelta(days=self.first_day + self.start_s // DAY)
        except OverflowError:  # A clock that counts from some other start can give a year that no calendar has.
            return None


def build_trace(grid: Grid, unit: Unit, origin: Origin, notes: list[str], *, hold: bool = False) -> Trace:
    """The trace of a grid whose readings are in `unit`. With `hold`, each reading lasts until the next row."""
    step = grid.step
    is_array = origin.format == ARRAY_FORMAT
    grid = _clean_rows(grid, unit, origin, notes)
    if unit.is_running_total:
        negative_count = 0
        readings = drop_impossible(meter_gains(grid, notes), unit, step, notes)
    else:
        negative_count = int(np.sum(grid.readings < 0))
        grid = replace(grid, readings=clip_negative(grid.readings, unit, notes))
        readings = hold_rows(grid, notes) if hold else pool_rows(grid, unit, notes)
    _require_a_reading(readings, origin)
    if not is_array:
        readings, origin = _cut_missing_ends(readings, grid, origin, notes)

    is_missing = np.isnan(readings)
    with np.errstate(over="ignore"):
        amounts = readings * unit.scale(step)
        measured_total = float(np.nansum(amounts))
    if not measured_total < _MAX_TOTAL:
        raise InputError(f"{origin.column!r} holds numbers too large to be readings in {unit.name}")
    if unit.amount_unit == "J/m2" and not is_array:
        warn_of_dark_days(amounts, step, origin.start_s, origin.start_date, notes)
    if is_missing.any():
        amounts, note = fill_gaps(amounts, step)
        notes.append(note)
    if unit.amount_unit == "J/m2":
        warn_of_dim_light(amounts, step, notes)
        if not is_array:
            warn_of_sun_at_night(amounts, step, origin.start_s, notes)

    if grid.merged_step:
        amounts = resample(amounts, step, grid.merged_step)
        is_missing = resample(is_missing, step, grid.merged_step) > 0
        step = grid.merged_step
    amounts.flags.writeable = False
    return Trace(
        amounts=amounts,
        amount_unit=unit.amount_unit,
        interval_s=float(step),
        start_s=float(origin.start_s % DAY),
        rows=origin.rows,
        missing=int(is_missing.sum()),
        negative=negative_count,
        total_wh=None if unit.amount_unit == "bit" else measured_total / HOUR,
        format=origin.format,
        column=origin.column,
        unit=unit.name,
        notes=tuple(notes),
        start_date=origin.start_date,
    )


def _clean_rows(grid: Grid, unit: Unit, origin: Origin, notes: list[str]) -> Grid:
    """The grid with NaN in place of impossible readings, and with decibels made linear."""
    readings = grid.readings
    is_kept_exactly = origin.format == ARRAY_FORMAT and unit.name == unit.amount_unit
    # A meter's gains are checked later instead. Electric readings were checked before they became a power.
    if not unit.is_running_total and not unit.is_electric and not is_kept_exactly:
        readings = drop_impossible(readings, unit, grid.step, notes)
    _require_a_reading(readings, origin)
    if unit.measure == "decibel":
        with np.errstate(over="ignore"):  # An infinite total is refused later.
            readings = 10 ** (readings / 10)
    return replace(grid, readings=readings)


def _require_a_reading(readings: Floats, origin: Origin) -> None:
    if np.isnan(readings).all():
        raise InputError(f"{origin.column!r} holds no usable reading")


def _cut_missing_ends(readings: Floats, grid: Grid, origin: Origin, notes: list[str]) -> tuple[Floats, Origin]:
    """The intervals from the first reading to the last, and their origin. Filling the ends would invent weather."""
    known = np.flatnonzero(~np.isnan(readings))
    # The interval of a meter's first reading has no gain, but it was measured, so it stays.
    first_known_row = int(np.argmax(~np.isnan(grid.readings)))
    start = int(min(known[0], grid.intervals[first_known_row]))
    stop = int(known[-1]) + 1
    if stop - start == len(readings):
        return readings, origin
    notes.append(
        f"Cut off the missing ends: {count(start, 'interval')} at the start, {len(readings) - stop:,} at the end."
    )
    rows_cut = int(np.sum((grid.intervals < start) | (grid.intervals >= stop)))
    origin = replace(origin, rows=origin.rows - rows_cut, start_s=origin.start_s + start * grid.step)
    return readings[start:stop], origin
