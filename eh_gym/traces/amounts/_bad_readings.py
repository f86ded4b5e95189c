"""The rules for readings that cannot be right.

A code, such as the -9999 that a logger writes for no reading, and an impossible irradiance both become NaN, which
means missing. Any other negative reading is a sensor's offset, and becomes 0.
"""

import numpy as np

from ...errors import InputError
from ..common import Floats, Mask, count, option
from ..notation import Unit
from ..options import MissingCodes

_MAX_IRRADIANCE = 2500.0  # In W/m2. This is well above the peaks at a cloud's edge.
_MIN_IRRADIANCE = -100.0  # In W/m2. This is well below a pyranometer's offset at night.
_MAX_IMPOSSIBLE_SHARE = 0.02  # If more of the positive readings are too high, the unit must be wrong.

# The codes that loggers commonly write. The nines run from 99 to 9999999.999.
_NINES = [float("9" * digits + decimals) for digits in range(2, 8) for decimals in ("", ".9", ".99", ".999")]
_SCPI_CODES = [9.9e37, 9.91e37]  # Bench instruments write these for an overload and for no reading.
_NEGATIVE_CODES = [-code for code in (*_NINES, *_SCPI_CODES, 6999, 7999, 8888, 32767, 32768)]
_POSITIVE_CODES = [*_NINES, *_SCPI_CODES, 6999, 7999, 32767, 65535]
_LARGE_POSITIVE_CODES = [code for code in _POSITIVE_CODES if code >= 6999]  # 99 and 999 are as likely to be readings.
_DECIBEL_CODES = [code for code in _NEGATIVE_CODES if code < -200]  # -99 dBm is a reading.


def drop_codes(readings: Floats, unit: Unit, given: MissingCodes) -> Floats:
    """The readings with NaN in place of infinities, the user's codes, and the common negative codes."""
    common = _DECIBEL_CODES if unit.measure == "decibel" else _NEGATIVE_CODES
    return _drop_values(readings, [*common, *given.numbers])


def drop_signed_codes(readings: Floats, given: MissingCodes, notes: list[str]) -> Floats:
    """The same as `drop_codes`, for readings that may rightly be negative, before they are multiplied or negated.

    An alternating wave passes through numbers such as -99 mV. So a common code, of either sign, counts only if it is
    more than twice as far from 0 as any other reading of its sign.
    """
    readings = _drop_values(readings, list(given.numbers))
    like_negative_code = np.isin(readings, _NEGATIVE_CODES)
    like_positive_code = np.isin(readings, _LARGE_POSITIVE_CODES)
    others = readings[~like_negative_code & ~like_positive_code & ~np.isnan(readings)]
    is_code = like_negative_code & (readings < 2 * others.min(initial=0.0))
    is_code |= like_positive_code & (readings > 2 * others.max(initial=0.0))
    readings = _drop_and_note(readings, is_code, "with a logger's error code", notes)
    _warn_of_unknown_code(readings, notes)
    return readings


def drop_impossible(readings: Floats, unit: Unit, step: float, notes: list[str]) -> Floats:
    """The readings with NaN in place of an impossible irradiance or, in other units, of a positive code."""
    like_code = np.isin(readings, _POSITIVE_CODES)
    if unit.amount_unit != "J/m2":
        largest_other = np.max(readings, where=~like_code & ~np.isnan(readings), initial=0.0)
        is_code = np.isin(readings, _LARGE_POSITIVE_CODES) & (readings > 2 * largest_other)
        return _drop_and_note(readings, is_code, "with a logger's error code, over twice any other reading", notes)

    irradiance = readings * (unit.scale(step) / step)
    is_too_high = irradiance > _MAX_IRRADIANCE
    unexplained = readings[is_too_high & ~like_code]
    if len(unexplained) > max(1, _MAX_IMPOSSIBLE_SHARE * np.sum(irradiance > 0)):
        raise InputError(
            f"read as {unit.name} every {step:g} s, {count(len(unexplained), 'reading')} exceed "
            f"{_MAX_IRRADIANCE:g} W/m2, which sunlight never does (the largest is "
            f"{unexplained.max():g}). Check {option('unit')} and {option('column')}."
        )
    is_impossible = is_too_high | (irradiance < _MIN_IRRADIANCE)
    return _drop_and_note(readings, is_impossible, f"outside {_MIN_IRRADIANCE:g} to {_MAX_IRRADIANCE:g} W/m2", notes)


def clip_negative(readings: Floats, unit: Unit, notes: list[str]) -> Floats:
    """The readings with 0 in place of the negative ones."""
    negative = readings[readings < 0]
    if not len(negative):
        return readings
    notes.append(f"Set {count(len(negative), 'negative reading')} to 0; the lowest is {negative.min():g}.")
    if not unit.is_electric:  # `drop_signed_codes` has seen electric readings before they were multiplied.
        _warn_of_unknown_code(readings, notes)
    if np.nansum(readings) < 0:
        notes.append(
            "The negative readings outweigh the positive ones: check the column's sign. If the instrument counts "
            f"harvested power as negative, as a source meter does, set {option('negate')}."
        )
    return np.maximum(readings, 0.0)


def _drop_values(readings: Floats, values: list[float]) -> Floats:
    """The readings with NaN in place of these values, and of infinities."""
    return np.where(np.isfinite(readings) & ~np.isin(readings, values), readings, np.nan)


def _drop_and_note(readings: Floats, is_bad: Mask, reason: str, notes: list[str]) -> Floats:
    if is_bad.any():
        notes.append(f"Counted as missing: {count(is_bad.sum(), 'reading')} {reason}, such as {readings[is_bad][0]:g}.")
    return np.where(is_bad, np.nan, readings)


def _warn_of_unknown_code(readings: Floats, notes: list[str]) -> None:
    """Warn of a negative whole number that lies far below all the other readings, as a file's own code does."""
    lowest = readings[readings < 0].min(initial=0.0)
    others = readings[readings > lowest]
    if len(others) and lowest % 1 == 0 and lowest < 2 * others.min(initial=0.0):
        notes.append(f"If {lowest:g} stands for no reading, set {option('missing')} to it.")
