"""The rule for missing, impossible and negative readings, and for filling gaps."""

import numpy as np

from ...errors import InputError
from ..common._messages import count, option
from ..common._types import DAY, HOUR, Floats, Mask
from ..notation._units import Unit
from ..options import Codes

_MAX_IRRADIANCE = 2500.0  # W/m2; well above the peaks at a cloud's edge
_MIN_IRRADIANCE = -100.0  # W/m2; well below a pyranometer's offset at night
_SHORT_GAP = HOUR
_NEARBY_DAYS = 7

_MAX_IMPOSSIBLE_SHARE = 0.02  # of the positive readings
_LEAST_SURE_CODE = 6999  # 99 and 999 are as likely to be readings
_LEAST_DECIBELS = -200.0  # -99 dBm is a reading
_NINES = [float("9" * digits + end) for digits in range(2, 8) for end in ("", ".9", ".99", ".999")]
_SCPI_CODES = [9.9e37, 9.91e37]  # Bench instruments write these for an overload and for no reading.
_LOW_CODES = [-code for code in (*_NINES, *_SCPI_CODES, 6999, 7999, 8888, 32767, 32768)]
_HIGH_CODES = [*_NINES, *_SCPI_CODES, 6999, 7999, 32767, 65535]


def drop_codes(readings: Floats, unit: Unit, given: Codes) -> Floats:
    """NaN in place of infinities, the codes given, and the negative numbers that loggers write for no reading."""
    usual = [code for code in _LOW_CODES if unit.measure != "decibel" or code < _LEAST_DECIBELS]
    return np.where(np.isfinite(readings) & ~np.isin(readings, [*usual, *given.numbers]), readings, np.nan)


def drop_signed_codes(readings: Floats, given: Codes, notes: list[str]) -> Floats:
    """NaN in place of the codes among readings that may be negative, before they are multiplied or negated.

    An alternating wave passes through numbers such as -99 mV, so a usual code counts only far from the other readings.
    """
    readings = np.where(np.isfinite(readings) & ~np.isin(readings, given.numbers), readings, np.nan)
    low = np.isin(readings, _LOW_CODES)
    high = np.isin(readings, _HIGH_CODES) & (readings >= _LEAST_SURE_CODE)
    others = readings[~low & ~high & ~np.isnan(readings)]
    coded = (low & (readings < 2 * others.min(initial=0.0))) | (high & (readings > 2 * others.max(initial=0.0)))
    if coded.any():
        notes.append(
            f"Counted as missing: {count(coded.sum(), 'reading')} with a logger's error code, "
            f"such as {readings[coded][0]:g}."
        )
    readings = np.where(coded, np.nan, readings)
    notes += doubt_lowest_reading(readings)
    return readings


def doubt_lowest_reading(readings: Floats) -> list[str]:
    """A note for a negative whole number that lies far below all other readings, as a file's own code does."""
    negative = readings[readings < 0]
    lowest = negative.min(initial=0.0)
    is_constant = not np.any(readings > lowest)
    if not is_constant and lowest % 1 == 0 and lowest < 2 * negative[negative > lowest].min(initial=0.0):
        return [f"If {lowest:g} stands for no reading, set {option('missing')} to it."]
    return []


def drop_impossible(readings: Floats, unit: Unit, step: float, notes: list[str]) -> Floats:
    """NaN in place of readings that cannot be real. Many of those mean a wrong unit."""
    coded = np.isin(readings, _HIGH_CODES)
    if unit.amount_unit == "J/m2":
        irradiance = readings * (unit.scale(step) / step)
        high = irradiance > _MAX_IRRADIANCE
        if (excess := int(np.sum(high & ~coded))) > max(1, _MAX_IMPOSSIBLE_SHARE * np.sum(irradiance > 0)):
            raise InputError(
                f"read as {unit.name} every {step:g} s, {count(excess, 'reading')} exceed "
                f"{_MAX_IRRADIANCE:g} W/m2, which sunlight never does (the largest is "
                f"{readings[high & ~coded].max():g}). Check {option('unit')} and {option('column')}."
            )
        impossible = high | (irradiance < _MIN_IRRADIANCE)
        reason = f"outside {_MIN_IRRADIANCE:g} to {_MAX_IRRADIANCE:g} W/m2"
    else:
        largest = np.max(readings, where=~coded & ~np.isnan(readings), initial=0.0)
        impossible = coded & (readings >= _LEAST_SURE_CODE) & (readings > 2 * largest)
        reason = "with a logger's error code, over twice any other reading"
    if impossible.any():
        first = readings[impossible][0]
        notes.append(f"Counted as missing: {count(impossible.sum(), 'reading')} {reason}, such as {first:g}.")
    return np.where(impossible, np.nan, readings)


def clip_negative(readings: Floats, unit: Unit, notes: list[str]) -> Floats:
    negative = readings[readings < 0]
    if not len(negative):
        return readings
    notes.append(f"Set {count(len(negative), 'negative reading')} to 0; the lowest is {negative.min():g}.")
    if not unit.is_electric:
        notes += doubt_lowest_reading(readings)
    if np.nansum(readings) < 0:
        notes.append(
            "The negative readings outweigh the positive ones: check the column's sign. If the instrument counts "
            f"harvested power as negative, as a source meter does, set {option('negate')}."
        )
    return np.maximum(readings, 0.0)


def fill_gaps(amounts: Floats, step: float) -> tuple[Floats, str]:
    """Replace every NaN, and say how."""
    missing = np.isnan(amounts)
    known, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
    filled = amounts.copy()

    after = np.searchsorted(known, gaps)
    inside = (after > 0) & (after < len(known))
    lengths = known[np.minimum(after, len(known) - 1)] - known[after - 1] - 1
    short = gaps[inside & (lengths * step <= _SHORT_GAP)]
    filled[short] = np.interp(short, known, amounts[known])

    left = np.flatnonzero(np.isnan(filled))
    for days in range(1, _NEARBY_DAYS + 1):
        lag = round(days * DAY / step)
        for source in (left - lag, left + lag):
            usable: Mask = (source >= 0) & (source < len(amounts)) & np.isnan(filled[left])
            filled[left[usable]] = amounts[source[usable]]
        left = left[np.isnan(filled[left])]
    filled[left] = 0.0

    ways = {
        "interpolated": len(short),
        "copied from the same time on the nearest day": len(gaps) - len(short) - len(left),
        "set to 0": len(left),
    }
    told = ", ".join(f"{number:,} {way}" for way, number in ways.items() if number)
    measured = amounts[known].sum()
    added = f" That adds {filled[gaps].sum() / measured:.2%} to the measured total." if measured else ""
    return filled, f"Filled {count(len(gaps), 'missing interval')} of {len(amounts):,}: {told}.{added}"
