"""Finding the unit within a column's name, such as "Power (mW)", or within a cell, such as "40 mW".

A wrong unit gives a wrong total without any error. So a name that leaves any doubt counts as stating no unit, and the
user is then asked for one.
"""

import re
import unicodedata

from ...errors import InputError
from ._units import Unit, parse_electric_unit, parse_harvest_unit

_IN_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD_GAP = r"[\s_,:/]+"
# The serial number or label, in brackets, that HOBO loggers add to the end of a name.
_SENSOR_TAG = re.compile(r"(?i)(?<=\S) ?\((?=[^()]*(?:S/N|\bserial|\bLBL|#\d))[^()]*\)$")
# A power of ten that scales the unit, as in "x10", "0.1 W" or "tenths".
_MULTIPLIER = re.compile(r"(?i)[x×*]\s*10|10\s*\^|(?<![\w.])0\.0*1\b|1/10|tenths")
# If the text before a unit ends in one of these ways, the unit is not that of the column's readings.
_BEFORE_A_FALSE_UNIT = re.compile(
    r"(?i)[(\[][^)\]]*$"  # an open bracket, as before the kW of "(kWh/kW)"
    r"|\s\d[\d.,]*\s*$"  # a number, as in the rating "panel 5 W"
    r"|(?<![a-z])(?:[kmu]?(?:wh?|j|mol)|[kmu])\s*$"  # another unit or a prefix, as in "k W"
)
# A number and then a unit. The lookahead keeps the exponent of "1e5" from being taken for a unit.
_QUANTITY = re.compile(r"(?P<number>[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(?![eE][-+]?\d)(?P<unit>[^\W\d_].{0,20})")


def split_unit(name: str) -> tuple[str, Unit | None]:
    """A column's name without its unit of power, energy, light or data, and that unit if it is beyond doubt.

    The unit is sought in each pair of brackets, and then in ever shorter endings of the name.
    """
    name = _without_sensor_tag(name)
    places = [(match.start(), match.end(), match[1]) for match in _IN_BRACKETS.finditer(name)]
    places += [(gap.start(), len(name), name[gap.end() :]) for gap in re.finditer(f"^|{_WORD_GAP}", name)]
    for start, end, candidate in places:
        rest = name[:start] + name[end:]
        if _may_mean_something_else(candidate, rest, name):
            continue
        if end == len(name) and _BEFORE_A_FALSE_UNIT.search(rest):
            continue
        try:  # In a name that is all capitals, MW may be milliwatts or megawatts.
            unit = parse_harvest_unit(candidate, trust_case=not name.isupper())
        except InputError:  # The name has a unit here, but an ambiguous one.
            break
        if unit and not _MULTIPLIER.search(rest):
            return rest.strip(), unit
    return name, None


def _may_mean_something_else(candidate: str, rest: str, name: str) -> bool:
    """Whether a piece of a name need not be its unit, though it may be spelled as one. `rest` is the other pieces."""
    is_final_letter = len(candidate) == 1 and name.endswith(candidate) and rest != ""
    if is_final_letter and not re.search(r"power|energy|harvest|^[pe]$", rest, re.IGNORECASE):
        return True  # The column "roof_W" faces west, whereas "power_W" and "P_W" are in watts.
    if candidate.strip().lower() in ("b", "ws", "cal"):
        return True  # These may be a label, a wind speed and a calibration.
    if candidate.strip() in ("nw", "NW", "Nw", "pw"):
        return True  # These may be north-west and precipitable water, whereas nW and pW are units.
    return bool(re.search(r"(?i)[^a-z]per$", rest))  # What follows "per" is only a denominator.


def split_electric_unit(name: str) -> tuple[str, Unit | None]:
    """A column's name without its unit of current or voltage, and that unit, as in "I (mA)" or "bus_voltage_V"."""
    name = _without_sensor_tag(name)
    if _MULTIPLIER.search(name):
        return name, None
    for match in _IN_BRACKETS.finditer(name):
        if unit := parse_electric_unit(match[1]):
            rest = name[: match.start()] + name[match.end() :]
            return rest.strip(), unit

    last_word = re.split(_WORD_GAP, name)[-1]
    rest = name.removesuffix(last_word).rstrip(" _,:/")
    unit = parse_electric_unit(last_word)
    if unit is None or _BEFORE_A_FALSE_UNIT.search(rest.removeprefix("U")):  # U is a voltage here, and not micro.
        return name, None
    if len(last_word) == 1 and name not in ("V", "A"):
        # A single letter is often a label, as in "panel A", so the rest of the name must agree with it.
        agreeing = r"(?i)volt|^[vu]" if unit.measure == "voltage" else r"(?i)curr|^i"
        if not re.search(agreeing, rest):
            return name, None
    return rest, unit


def split_quantity(cell: str) -> tuple[str, str]:
    """The text of the number and of the unit in a cell such as "40 mW". Any other cell gives itself and ""."""
    match = _QUANTITY.fullmatch(cell)
    return (match["number"], match["unit"]) if match else (cell, "")


def has_unit_marks(name: str) -> bool:
    """Whether a name seems to state a unit, known or not: it has brackets, a multiplier, °, % or a denominator."""
    name = _without_sensor_tag(name)
    has_symbol = re.search(r"[°%]|/\s*[a-zA-Z]{1,3}(?![a-zA-Z])", name)
    return bool(_IN_BRACKETS.search(name) or _MULTIPLIER.search(name) or has_symbol)


def _without_sensor_tag(name: str) -> str:
    return _SENSOR_TAG.sub("", unicodedata.normalize("NFKC", name).strip())
