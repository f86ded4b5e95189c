"""A trace, and how readings on a regular grid become one."""

import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .amounts._bad_readings import clip_negative, drop_codes, drop_impossible, drop_signed_codes, fill_gaps
from .amounts._circuit import Circuit
from .amounts._grid import Grid
from .amounts._intervals import hold, pool
from .amounts._meter import meter_gains
from .amounts._resample import resample
from .common._messages import Remark, count, option
from .common._types import DAY, HOUR, Floats, Mask
from .notation._units import Unit, for_light, parse_unit
from .options import (
    Missing,
    check_at_most_one,
    check_flag,
    check_load,
    check_lux,
    check_missing,
    check_positive,
    check_voltage,
)

_ARRAY = "array"
_MAX_TOTAL = 1e300  # sums of the amounts must not overflow
_DIM_IRRADIANCE = 5.0  # W/m2; no day outdoors peaks below it
_DAYLIGHT = 50.0  # W/m2; a brighter peak is unlikely to come from lamps
_DUSK, _DAWN = 20, 4  # the hours between which it is night
_MAX_NIGHT_SHARE = 0.1  # of the sunlight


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
    start_s: float


def trace_from_values(
    values: ArrayLike,
    *,
    unit: str,
    step: float,
    start_s: float = 0.0,
    missing: Missing | None = None,
    lux_per_wm2: float | None = None,
    voltage: ArrayLike | None = None,
    load_ohms: float | None = None,
    negate: bool = False,
) -> Trace:
    """A trace from one reading every `step` seconds, cleaned as a file's are. NaN and None are missing.

    Finite, non-negative values in "J/m2", "J" or "bit" are kept exactly, however large. Missing ends are filled,
    not cut off, so that there is an amount for each value. `missing`, `lux_per_wm2`, `load_ohms` and `negate` are as
    in `read_trace`. For values that are currents, `voltage` is a fixed voltage or one for each value, in volts.
    """
    readings = _flat_array(values, "a trace's values")
    if not math.isfinite(start_s):
        raise InputError(f"start_s must be a second of the day, not {start_s!r}")
    check_at_most_one(voltage=voltage, load_ohms=load_ohms)
    check_flag(negate, "negate")
    codes = check_missing(missing)
    notes: list[str] = []
    voltages = None
    if voltage is None or np.isscalar(voltage):
        circuit = Circuit(check_voltage(cast(float | None, voltage)), check_load(load_ohms))
    else:
        circuit = Circuit(voltage_unit=parse_unit("V"))
        voltages = drop_signed_codes(_flat_array(voltage, "the voltages"), codes, notes)
        if len(voltages) != len(readings):
            raise InputError(f"voltage must be one number, or one for each of the {count(len(readings), 'value')}")
    parsed = circuit.power_unit(for_light(parse_unit(unit), check_lux(lux_per_wm2), "values"), "values")
    if parsed.is_electric or negate:
        readings = drop_signed_codes(readings, codes, notes)
        readings = circuit.power(-readings if negate else readings, voltages)
    else:
        readings = drop_codes(readings, parsed, codes)
    grid = Grid(readings, np.arange(len(readings)), check_positive(step, "step"))
    return build_trace(grid, parsed, Origin(_ARRAY, "values", len(readings), start_s), False, notes)


def _flat_array(values: ArrayLike, name: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array: Floats = np.ma.asarray(values, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat sequence, not of shape {array.shape}")
    return array


def build_trace(grid: Grid, unit: Unit, origin: Origin, held: bool, notes: list[str]) -> Trace:
    """Clean the rows, pool them into intervals, convert them and fill the gaps."""
    step, column, is_meter = grid.step, origin.column, unit.counting == "cumulative"
    if not is_meter and not unit.is_electric and not (origin.format == _ARRAY and unit.name == unit.amount_unit):
        grid = replace(grid, readings=drop_impossible(grid.readings, unit, step, notes))
    if np.isnan(grid.readings).all():
        raise InputError(f"{column!r} holds no usable reading")
    if unit.measure == "decibel":
        with np.errstate(over="ignore"):
            grid = replace(grid, readings=10 ** (grid.readings / 10))
    negative = 0 if is_meter else int(np.sum(grid.readings < 0))
    if is_meter:
        readings = drop_impossible(meter_gains(grid, notes), unit, step, notes)
    else:
        grid = replace(grid, readings=clip_negative(grid.readings, unit, notes))
        readings = hold(grid, notes) if held else pool(grid, unit, notes)
    if np.isnan(readings).all():
        raise InputError(f"{column!r} holds no usable reading")
    if origin.format != _ARRAY:
        readings, origin = _cut_missing_ends(readings, grid, origin, notes)

    missing: Mask = np.isnan(readings)
    with np.errstate(over="ignore"):
        amounts = readings * unit.scale(step)
        total = float(np.nansum(amounts))
    if not total < _MAX_TOTAL:
        raise InputError(f"{column!r} holds numbers too large to be readings in {unit.name}")
    if missing.any():
        amounts, note = fill_gaps(amounts, step)
        notes.append(note)
    if unit.amount_unit == "J/m2" and len(amounts) * step >= DAY and amounts.max() < _DIM_IRRADIANCE * step:
        notes.append(f"The peak is only {amounts.max() / step:.3g} W/m2. If outdoors, check {option('unit')}.")
    if unit.amount_unit == "J/m2" and origin.format != _ARRAY:
        notes += _doubt_sun_at_night(amounts, step, origin.start_s)
    if grid.wanted_step:
        amounts = resample(amounts, step, grid.wanted_step)
        missing = resample(missing, step, grid.wanted_step) > 0
        step = grid.wanted_step
    amounts.flags.writeable = False
    return Trace(
        amounts=amounts,
        amount_unit=unit.amount_unit,
        interval_s=float(step),
        start_s=float(origin.start_s % DAY),
        rows=origin.rows,
        missing=int(missing.sum()),
        negative=negative,
        total_wh=None if unit.amount_unit == "bit" else total / HOUR,
        format=origin.format,
        column=column,
        unit=unit.name,
        notes=tuple(notes),
    )


def _doubt_sun_at_night(amounts: Floats, step: float, start_s: float) -> list[str]:
    """A note if much of the sunlight falls at night, which means that the times of day are not local ones."""
    if step > 3 * HOUR or len(amounts) * step < DAY / 2 or amounts.max() < _DAYLIGHT * step:
        return []
    hours = (start_s + (np.arange(len(amounts)) + 0.5) * step) % DAY / HOUR
    share = amounts[(hours >= _DUSK) | (hours < _DAWN)].sum() / amounts.sum()
    if share <= _MAX_NIGHT_SHARE:
        return []
    return [
        f"{share:.0%} of the sunlight falls at night, between {_DUSK}:00 and {_DAWN:02}:00. Check how the time was "
        "read. If the clock is not local, as with UTC, set a scenario's `start` to the local second of the day "
        "at which the trace begins."
    ]


def _cut_missing_ends(readings: Floats, grid: Grid, origin: Origin, notes: list[str]) -> tuple[Floats, Origin]:
    """Nothing was measured before the first reading or after the last, so filling there would invent weather."""
    known = np.flatnonzero(~np.isnan(readings))
    first_row = int(np.argmax(~np.isnan(grid.readings)))
    start, stop = int(min(known[0], grid.positions[first_row])), int(known[-1]) + 1  # a meter's first gains nothing
    if stop - start == len(readings):
        return readings, origin
    cut = int(np.sum((grid.positions < start) | (grid.positions >= stop)))
    notes.append(
        f"Cut off the missing ends: {count(start, 'interval')} at the start, {len(readings) - stop:,} at the end."
    )
    return readings[start:stop], replace(origin, rows=origin.rows - cut, start_s=origin.start_s + start * grid.step)
