"""Making a trace from an array of readings, under the same rules as for a file's readings."""

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._trace import ARRAY_FORMAT, Origin, Trace, build_trace
from .amounts import Circuit, Grid, drop_codes, drop_signed_codes
from .common import Floats, count
from .notation import parse_unit, with_lux_factor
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

_COLUMN_NAME = "values"  # what messages and `Trace.column` call the array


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
        circuit = Circuit(voltage=check_voltage(cast(float | None, voltage)), load_ohms=check_load(load_ohms))
    else:
        circuit = Circuit(voltage_unit=parse_unit("V"))
        voltages = drop_signed_codes(_flat_array(voltage, "the voltages"), codes, notes)
        if len(voltages) != len(readings):
            raise InputError(f"voltage must be one number, or one for each of the {count(len(readings), 'value')}")
    given_unit = with_lux_factor(parse_unit(unit), check_lux(lux_per_wm2), _COLUMN_NAME)
    power_unit = circuit.power_unit(given_unit, _COLUMN_NAME)

    # Codes such as -9999 mark missing readings. They are harder to tell from readings that may rightly be negative.
    if given_unit.is_electric or negate:
        readings = drop_signed_codes(readings, codes, notes)
        readings = circuit.power(-readings if negate else readings, voltages)  # A power passes through unchanged.
    else:
        readings = drop_codes(readings, given_unit, codes)
    grid = Grid(readings, np.arange(len(readings)), check_positive(step, "step"))
    origin = Origin(format=ARRAY_FORMAT, column=_COLUMN_NAME, rows=len(readings), start_s=start_s)
    return build_trace(grid, power_unit, origin, notes)


def _flat_array(values: ArrayLike, name: str) -> Floats:
    """The values as a one-dimensional array of floats, with NaN for None and for masked entries."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array: Floats = np.ma.asarray(values, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat sequence, not of shape {array.shape}")
    return array
