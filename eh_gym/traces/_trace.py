"""A trace, and how readings on a regular grid become one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._clean import drop_codes, drop_impossible, fill_gaps, increments
from ._options import check_seconds
from ._types import DAY, HOUR, Floats
from ._units import Unit, parse_unit
from ._wording import count, option

_MAX_TOTAL = 1e300  # sums of the amounts must not overflow
_DIM_IRRADIANCE = 5.0  # W/m2; no day outdoors peaks below it


@dataclass(frozen=True, eq=False)
class Trace:
    """Amounts on a regular time grid, and an account of how they were read.

    Attributes:
        amounts: the amount in each interval, gaps filled. Read-only, finite and never negative.
        amount_unit: "J/m2", "J" or "bit".
        interval_s: the length of an interval.
        start_s: the second of the day, in the file's clock, at which the first interval begins.
        rows: the data rows read.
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


def trace_from_values(values: ArrayLike, *, unit: str, step: float, start_s: float = 0.0) -> Trace:
    """A trace from one reading every `step` seconds, cleaned as a file's are. NaN and None are missing.

    Finite, non-negative values in "J/m2", "J" or "bit" are kept exactly, however large.
    """
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        readings = np.ma.asarray(values, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"a trace's values must be real numbers: {error}") from None
    if readings.ndim != 1:
        raise InputError(f"a trace's values must be a flat sequence, not of shape {readings.shape}")
    if not math.isfinite(start_s):
        raise InputError(f"start_s must be a second of the day, not {start_s!r}")
    parsed, step = parse_unit(unit), check_seconds(step, "step")
    notes: list[str] = []
    readings = drop_codes(readings)
    if parsed.name != parsed.amount_unit and parsed.counting != "cumulative":
        readings = drop_impossible(readings, parsed, step, notes)
    return build_trace(readings, parsed, step, start_s, len(readings), "array", "values", notes)


def build_trace(
    readings: Floats,
    unit: Unit,
    step: float,
    start_s: float,
    rows: int,
    format: str,
    column: str,
    earlier_notes: Iterable[str],
) -> Trace:
    """Convert, clip and fill one reading per interval, NaN where there is none."""
    notes = list(earlier_notes)
    if unit.counting == "cumulative":
        readings = drop_impossible(increments(readings), unit, step, notes)
    missing, negative = int(np.isnan(readings).sum()), int(np.sum(readings < 0))
    if missing == len(readings):
        raise InputError(f"{column!r} holds no usable reading")
    with np.errstate(over="ignore"):
        amounts = np.where(readings <= 0, 0.0, readings) * unit.scale(step)
        total = float(np.nansum(amounts))
    if not total < _MAX_TOTAL:
        raise InputError(f"{column!r} holds numbers too large to be readings in {unit.name}")
    if negative:
        notes.append(f"Set {count(negative, 'negative reading')} to 0; the lowest is {np.nanmin(readings):g}.")
        if np.nansum(readings) < 0:
            notes.append("The negative readings outweigh the positive ones: check the column's sign.")
    if missing:
        amounts, note = fill_gaps(amounts, step)
        notes.append(note)
    if unit.amount_unit == "J/m2" and len(amounts) * step >= DAY and amounts.max() < _DIM_IRRADIANCE * step:
        notes.append(f"The peak is only {amounts.max() / step:.3g} W/m2. If outdoors, check {option('unit')}.")
    amounts.flags.writeable = False
    return Trace(
        amounts=amounts,
        amount_unit=unit.amount_unit,
        interval_s=float(step),
        start_s=float(start_s % DAY),
        rows=rows,
        missing=missing,
        negative=negative,
        total_wh=None if unit.amount_unit == "bit" else total / HOUR,
        format=format,
        column=column,
        unit=unit.name,
        notes=tuple(notes),
    )
