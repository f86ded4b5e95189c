"""Units of irradiance, power, energy, data, current and voltage, as people and file headers spell them.

Most units are a prefix, a base, and perhaps an area and a time to divide by, as "kWh/m2/day" is. Their spelling is
first tidied, so that "W m^-2" and "watts per square metre" need no patterns of their own. Decibels and lux are listed
one by one. Current and voltage are parsed apart, since they give no power until the circuit is known.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from ...errors import InputError, unknown
from ..common import DAY, HOUR, MINUTE, option


@dataclass(frozen=True)
class Unit:
    """The unit of readings. A reading times `scale(step)` is the amount in an interval of `step` seconds.

    Attributes:
        name: the standard spelling, such as "kW/m2".
        amount_unit: the unit of the amounts, which is "J/m2", "J" or "bit".
        factor: converts a reading to `amount_unit`, or to that per second if `is_rate`.
        is_rate: whether a reading is a rate, as in W, and not an amount, as in Wh.
        counting: whether the readings are a meter's running total or each row's own amount, if that was stated.
        measure: what else the conversion needs. A "linear" unit needs nothing, and a reading in "decibel" is first
            made linear. "lux" lacks the factor that `with_lux_factor` supplies. For "current" and "voltage", `factor`
            gives amperes or volts until `Circuit.power_unit` replaces it.
    """

    name: str
    amount_unit: str
    factor: float
    is_rate: bool
    counting: Literal["cumulative", "per row"] | None = None
    measure: Literal["linear", "decibel", "lux", "current", "voltage"] = "linear"

    @property
    def is_electric(self) -> bool:
        return self.measure in ("current", "voltage")

    @property
    def is_running_total(self) -> bool:
        return self.counting == "cumulative"

    def is_like(self, other: "Unit") -> bool:
        """Whether the two units differ only by a factor."""
        return (self.amount_unit, self.is_rate, self.measure) == (other.amount_unit, other.is_rate, other.measure)

    def scale(self, step: float) -> float:
        return self.factor * step if self.is_rate else self.factor


class _Base(NamedTuple):
    """A unit without prefix, area or time. `spellings` is a pattern, and the other fields are as in `Unit`."""

    amount_unit: str
    factor: float
    is_rate: bool
    spellings: str


_BASES = {
    "Wh": _Base("J", HOUR, False, r"w(?:atts?)?[-.*]?h(?:rs?|ours?)?"),
    "J": _Base("J", 1.0, False, r"j|joules?|w-?s|w(?:att)?-?sec(?:ond)?s?"),
    "W": _Base("J", 1.0, True, r"w|watts?"),
    "cal": _Base("J", 4.184, False, r"cal|calories?"),
    "Btu": _Base("J", 1055.05585262, False, r"btu"),
    "bit": _Base("bit", 1.0, False, r"bits?"),
    "byte": _Base("bit", 8.0, False, r"bytes?|octets?|b"),
}
_PREFIX_FACTORS = {
    "": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9,
    "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30,
}  # fmt: skip
# The symbol of each prefix, by its spelling in lower case. `_prefix_symbol` decides whether "m" is milli or mega.
_PREFIX_SYMBOLS = {
    "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G",
    "": "", "p": "p", "n": "n", "u": "u", "m": "m", "k": "k", "g": "G", "ki": "Ki", "mi": "Mi", "gi": "Gi",
}  # fmt: skip
_SQUARE_METRES = {"m": 1.0, "cm": 1e-4, "mm": 1e-6, "ft": 0.09290304}  # in the square of each length
_SECONDS = {"s": 1.0, "min": MINUTE, "h": HOUR, "day": DAY}  # in each length of time

_ANY_BASE = "|".join(f"(?P<{symbol}>{base.spellings})" for symbol, base in _BASES.items())
_COMPOUND_UNIT = re.compile(
    r"(?!(?-i:P[^i]))"  # A capital P would be peta, and not pico.
    rf"(?P<prefix>{'|'.join(_PREFIX_SYMBOLS)})"
    rf"(?:{_ANY_BASE})"
    r"(?:/?(?P<area>m|cm|mm|ft)-?2)?"
    r"(?:(?:/|(?<=b)p(?=s)|(?=[a-z]+-1))"  # The time divides as in "b/s", "bps" or "b s-1".
    r"(?P<time>s|sec|second|min|minute|h|hr|hour|d|day)(?:-1)?)?",
    re.IGNORECASE,
)
_ELECTRIC_UNIT = re.compile(
    r"(?P<prefix>|[numk]|nano|micro|milli|kilo)(?:(?P<volts>v|volts?)|a|amps?|amp[eè]res?)(?:dc|rms)?", re.IGNORECASE
)
_COUNTING_SUFFIX = re.compile(r"[\s,]*(?:(?P<cumulative>cumulative)|per row|/row|per interval)$", re.IGNORECASE)
# The units of decibels and of light, by a pattern of their tidied spellings in lower case.
_LISTED_UNITS = {
    "dbm": Unit("dBm", "J", 1e-3, True, measure="decibel"),
    "dbw": Unit("dBW", "J", 1.0, True, measure="decibel"),
    "lux|lx|lu?m/m2": Unit("lux", "J/m2", 1.0, True, measure="lux"),
    "k(?:ilo)?lu?x": Unit("klux", "J/m2", 1e3, True, measure="lux"),
    "lu?m/ft2|foot-?candles?": Unit("lm/ft2", "J/m2", 1 / _SQUARE_METRES["ft"], True, measure="lux"),
}
# The patterns that `_tidy` replaces, in this order, and their replacements.
_TIDYING = (
    (r"[μΜ]", "u"),
    (r"[−–]", "-"),
    (r"_", " "),
    (r"^(?:ly|langleys?)\b", "cal/cm2"),
    (r"\bper\b|⁄|∕", "/"),
    (r"met(?:er|re)s?", "m"),
    (r"centi", "c"),
    (r"(?:square|sq\.?)\s*(c?m|ft)|(c?m|ft)\s*(?:squared|sq)", r"\1\g<2>2"),
    (r"[\s^*·⋅.(){}\[\]]", ""),
)
# What an error suggests in place of an unknown unit.
_EXAMPLES = (
    "W/m2", "kW/m2", "mW/cm2", "uW/cm2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2",
    "W", "mW", "uW", "kW", "dBm", "lux", "J", "mJ", "Wh", "mWh", "kWh",
    "bit", "byte", "kB", "bit/s", "kbit/s", "byte/s", "A", "mA", "uA", "V", "mV",
)  # fmt: skip


def parse_unit(text: str) -> Unit:
    """The unit that a user named. Refuses one that is unknown or ambiguous."""
    if not isinstance(text, str):
        raise InputError(f"{option('unit')} must be text such as 'W/m2', not {text!r}")
    unit = parse_harvest_unit(text, trust_case=True) or parse_electric_unit(text)
    if unit is None:
        raise InputError(f"{unknown('unit', text, _EXAMPLES)}. Set {option('unit')}.")
    return unit


@lru_cache(maxsize=256)
def known_unit(text: str) -> Unit | None:
    """The unit that a text from a file spells, or None if it is unknown or ambiguous."""
    try:
        return parse_harvest_unit(text, trust_case=not text.isupper()) or parse_electric_unit(text)
    except InputError:
        return None


def with_lux_factor(unit: Unit, lux_per_wm2: float | None, column_name: str) -> Unit:
    """The unit with the factor that turns lux into W/m2. Lux needs that factor, and no other unit may have one."""
    if unit.measure != "lux":
        if lux_per_wm2 is not None:
            raise InputError(f"{option('lux_per_wm2')} applies to lux, but {column_name!r} is in {unit.name}")
        return unit
    if lux_per_wm2 is None:
        raise InputError(
            f"{column_name!r} is in {unit.name}, whose energy depends on the light. Convert it with "
            f"{option('lux_per_wm2')}, the lux in 1 W/m2: about 120 for daylight, and 300 for white LEDs."
        )
    return replace(unit, factor=unit.factor / lux_per_wm2)


def parse_electric_unit(text: str) -> Unit | None:
    """A unit of current or voltage, or None. No harvester gives megavolts, so MV and MA are read as mV and mA."""
    match = _ELECTRIC_UNIT.fullmatch(_tidy(unicodedata.normalize("NFKC", text)))
    if not match or text.strip() in ("NA", "na", "NV"):  # These more likely mean "not available" or "no value".
        return None
    prefix = _PREFIX_SYMBOLS[match["prefix"].lower()]
    if match["volts"]:
        return Unit(f"{prefix}V", "J", _PREFIX_FACTORS[prefix], is_rate=True, measure="voltage")
    return Unit(f"{prefix}A", "J", _PREFIX_FACTORS[prefix], is_rate=True, measure="current")


def parse_harvest_unit(text: str, *, trust_case: bool) -> Unit | None:
    """A unit of power, energy, light or data, or None. Refuses a spelling that could mean two units.

    `trust_case` says whether capitals can be relied on to tell mW from MW, and bits (b) from bytes (B).
    """
    spelling = unicodedata.normalize("NFKC", text).strip()
    if spelling.startswith("M "):  # A tool that capitalises words makes "M W" of "mW".
        trust_case = False
    tidied = _tidy(spelling).lower()
    for pattern, listed in _LISTED_UNITS.items():
        if re.fullmatch(pattern, tidied):
            return listed

    suffix = _COUNTING_SUFFIX.search(spelling)
    if suffix:
        spelling = spelling[: suffix.start()]
    match = _COMPOUND_UNIT.fullmatch(_tidy(spelling))
    unit = _compound_unit(match, text, trust_case) if match else None
    if unit is None or suffix is None:
        return unit
    if not suffix["cumulative"]:
        return replace(unit, counting="per row")
    if unit.is_rate:  # Only an amount can be a running total.
        return None
    return replace(unit, name=f"{unit.name} cumulative", counting="cumulative")


def _tidy(text: str) -> str:
    for pattern, replacement in _TIDYING:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text


def _compound_unit(match: re.Match[str], text: str, trust_case: bool) -> Unit | None:
    """The unit whose pieces `_COMPOUND_UNIT` found in `text`, or None if they make no sense, as in W/s or bit/m2."""
    symbol = next(symbol for symbol in _BASES if match[symbol])
    typed_base = match[symbol]
    area = (match["area"] or "").lower()
    time = (match["time"] or "").lower()
    if (area and _BASES[symbol].amount_unit == "bit") or (time and _BASES[symbol].is_rate):
        return None

    if typed_base == "b" and time:  # By custom, kb/s and kbps count bits.
        symbol = "bit"
    elif typed_base == "b" or (typed_base == "B" and (not trust_case or match[0].endswith("PS"))):
        raise InputError(f"{text!r} may mean bits or bytes. Spell it out in {option('unit')}, as 'kbit'.")
    prefix = _prefix_symbol(match["prefix"], typed_base, symbol, area, trust_case)
    if prefix is None:
        raise InputError(f"{text!r} may mean milli or mega. Write m{symbol} or M{symbol} in {option('unit')}.")

    base = _BASES[symbol]
    unit = Unit(prefix + symbol, base.amount_unit, base.factor * _PREFIX_FACTORS[prefix], base.is_rate)
    if area:
        unit = replace(unit, name=f"{unit.name}/{area}2", factor=unit.factor / _SQUARE_METRES[area], amount_unit="J/m2")
    if time:
        period = next(period for period in _SECONDS if period[0] == time[0])
        unit = replace(unit, name=f"{unit.name}/{period}", factor=unit.factor / _SECONDS[period], is_rate=True)
    return unit


def _prefix_symbol(typed_prefix: str, typed_base: str, base_symbol: str, area: str, trust_case: bool) -> str | None:
    """The prefix's symbol, or None if it could be milli or mega. Case matters only where both make sense."""
    if typed_prefix.lower() != "m":
        return _PREFIX_SYMBOLS[typed_prefix.lower()]
    if base_symbol in ("bit", "byte"):  # There are no millibits.
        return "M"
    if area and base_symbol == "W":  # No light reaches a megawatt per square metre.
        return "m"
    if area == "m" and base_symbol == "J" and typed_prefix + typed_base != "mJ":  # Weather services use MJ/m2.
        return "M"
    if trust_case and typed_base[0].isupper():
        return typed_prefix
    return None
