"""Units of irradiance, power, energy, data, current and voltage, as people and file headers spell them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from ...errors import InputError, unknown
from ..common._messages import option
from ..common._types import DAY, HOUR

_EXAMPLES = (
    *("W/m2", "kW/m2", "mW/cm2", "uW/cm2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2"),
    *("W", "mW", "uW", "kW", "dBm", "lux", "J", "mJ", "Wh", "mWh", "kWh"),
    *("bit", "byte", "kB", "bit/s", "kbit/s", "byte/s"),
    *("A", "mA", "uA", "V", "mV"),
)


class _Base(NamedTuple):
    amount_unit: str
    factor: float
    is_rate: bool
    spelling: str


_BASES = {
    "Wh": _Base("J", HOUR, False, r"w(?:atts?)?[-.*]?h(?:rs?|ours?)?"),
    "J": _Base("J", 1.0, False, r"j|joules?|w-?s|w(?:att)?-?sec(?:ond)?s?"),
    "W": _Base("J", 1.0, True, r"w|watts?"),
    "cal": _Base("J", 4.184, False, r"cal|calories?"),
    "Btu": _Base("J", 1055.05585262, False, r"btu"),
    "bit": _Base("bit", 1.0, False, r"bits?"),
    "byte": _Base("bit", 8.0, False, r"bytes?|octets?|b"),
}
_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
_PREFIX_SPELLINGS = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_PREFIX_SPELLINGS |= {prefix.lower(): prefix for prefix in _PREFIXES if prefix != "M"}
_AREAS = {"m": 1.0, "cm": 1e-4, "mm": 1e-6, "ft": 0.09290304}
_TIMES = {"s": 1.0, "min": 60.0, "h": HOUR, "day": DAY}

_UNIT = re.compile(
    r"(?!(?-i:P[^i]))"  # A capital P would be peta, and not pico.
    rf"(?P<prefix>{'|'.join(_PREFIX_SPELLINGS)})"
    rf"(?:{'|'.join(f'(?P<{symbol}>{base.spelling})' for symbol, base in _BASES.items())})"
    r"(?:/?(?P<area>m|cm|mm|ft)-?2)?"
    r"(?:(?:/|(?<=b)p(?=s)|(?=[a-z]+-1))(?P<time>s|sec|second|min|minute|h|hr|hour|d|day)(?:-1)?)?",
    re.IGNORECASE,
)
_ELECTRIC = re.compile(
    r"(?P<prefix>|[numk]|nano|micro|milli|kilo)(?:(?P<volts>v|volts?)|a|amps?|amp[eè]res?)(?:dc|rms)?", re.IGNORECASE
)
_COUNTING = re.compile(r"[\s,]*(?:(cumulative)|per row|/row|per interval)$", re.IGNORECASE)
# What makes the unit after it only part of one, as in "(kWh/kW)", or a rating, as in "panel 5 W"
_ENDS_IN_A_FACTOR = re.compile(r"(?i)[(\[][^)\]]*$|\s\d[\d.,]*\s*$|(?<![a-z])(?:[kmu]?(?:wh?|j|mol)|[kmu])\s*$")
_SENSOR_TAG = re.compile(r"(?i)(?<=\S) ?\((?=[^()]*(?:S/N|\bserial|\bLBL|#\d))[^()]*\)$")  # as HOBO loggers add
_FACTOR = re.compile(r"(?i)[x×*]\s*10|10\s*\^|(?<![\w.])0\.0*1\b|1/10|tenths")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Unit:
    """A reading times `factor`, and times the step if `is_rate`, is an amount in `amount_unit`.

    A reading in "decibel" is first made linear. One in "lux" lacks the factor that `for_light` supplies.
    For "current" and "voltage", the factor gives amperes or volts until `Circuit.power_unit` replaces it.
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

    def is_like(self, other: "Unit") -> bool:
        """Whether the two units differ only by a factor."""
        return (self.amount_unit, self.is_rate, self.measure) == (other.amount_unit, other.is_rate, other.measure)

    def scale(self, step: float) -> float:
        return self.factor * step if self.is_rate else self.factor


_SPECIAL_UNITS = {
    "dbm": Unit("dBm", "J", 1e-3, True, measure="decibel"),
    "dbw": Unit("dBW", "J", 1.0, True, measure="decibel"),
    "lux|lx|lu?m/m2": Unit("lux", "J/m2", 1.0, True, measure="lux"),
    "k(?:ilo)?lu?x": Unit("klux", "J/m2", 1e3, True, measure="lux"),
    "lu?m/ft2|foot-?candles?": Unit("lm/ft2", "J/m2", 1 / _AREAS["ft"], True, measure="lux"),
}


def for_light(unit: Unit, lux_per_wm2: float | None, name: str) -> Unit:
    """The unit with the factor that turns lux into W/m2, which lux needs and no other unit takes."""
    if unit.measure != "lux" and lux_per_wm2 is not None:
        raise InputError(f"{option('lux_per_wm2')} applies to lux, but {name!r} is in {unit.name}")
    if unit.measure == "lux" and lux_per_wm2 is None:
        raise InputError(
            f"{name!r} is in {unit.name}, whose energy depends on the light. Convert it with "
            f"{option('lux_per_wm2')}, the lux in 1 W/m2: about 120 for daylight, and 300 for white LEDs."
        )
    return replace(unit, factor=unit.factor / (lux_per_wm2 or 1.0))


def parse_unit(text: str) -> Unit:
    """The unit that a user named."""
    if not isinstance(text, str):
        raise InputError(f"{option('unit')} must be text such as 'W/m2', not {text!r}")
    if unit := _parse(text, trust_case=True) or parse_electric(text):
        return unit
    raise InputError(f"{unknown('unit', text, _EXAMPLES)}. Set {option('unit')}.")


def split_unit(name: str) -> tuple[str, Unit | None]:
    """A column's name without its unit, and the unit, if the name states one beyond doubt."""
    name = unicodedata.normalize("NFKC", name).strip()
    name = _SENSOR_TAG.sub("", name)
    places = [(match.start(), match.end(), match[1]) for match in _BRACKETS.finditer(name)]
    places += [(gap.start(), len(name), name[gap.end() :]) for gap in re.finditer(r"^|[\s_,:/]+", name)]
    for start, end, text in places:
        rest = name[:start] + name[end:]
        bare_letter = len(text) == 1 and name.endswith(text) and rest
        if bare_letter and not re.search(r"power|energy|harvest|^[pe]$", rest, re.IGNORECASE):
            continue  # roof_W faces west
        if text.strip().lower() in ("b", "ws", "cal") or re.search(r"(?i)[^a-z]per$", rest):
            continue
        if text.strip() in ("nw", "NW", "Nw", "pw"):
            continue  # These may mean north-west and precipitable water, whereas nW and pW are units.
        if end == len(name) and _ENDS_IN_A_FACTOR.search(rest):
            continue
        try:
            unit = _parse(text, trust_case=not name.isupper())
        except InputError:
            break
        if unit and not _FACTOR.search(rest):
            return rest.strip(), unit
    return name, None


def parse_electric(text: str) -> Unit | None:
    """A unit of current or voltage. No harvester gives megavolts, so MV and MA are read as mV and mA."""
    match = _ELECTRIC.fullmatch(_tidy(unicodedata.normalize("NFKC", text)))
    if not match or text.strip() in ("NA", "na", "NV"):  # These more likely mean "not available" or "no value".
        return None
    prefix = _PREFIX_SPELLINGS[match["prefix"].lower()]
    if match["volts"]:
        return Unit(f"{prefix}V", "J", _PREFIXES[prefix], True, measure="voltage")
    return Unit(f"{prefix}A", "J", _PREFIXES[prefix], True, measure="current")


def split_electric(name: str) -> tuple[str, Unit | None]:
    """A column's name without its unit of current or voltage, and that unit, as in "I (mA)" or "bus_voltage_V"."""
    name = _SENSOR_TAG.sub("", unicodedata.normalize("NFKC", name).strip())
    if _FACTOR.search(name):
        return name, None
    for match in _BRACKETS.finditer(name):
        if unit := parse_electric(match[1]):
            return (name[: match.start()] + name[match.end() :]).strip(), unit
    *_, last_word = re.split(r"[\s_,:/]+", name)
    rest = name.removesuffix(last_word).rstrip(" _,:/")
    unit = parse_electric(last_word)
    if unit is None or _ENDS_IN_A_FACTOR.search(rest.removeprefix("U")):  # U is a voltage here, and not micro.
        return name, None
    if len(last_word) == 1:
        # A single letter is often a label, as in "panel A", so the rest of the name must agree with it.
        agreeing = r"(?i)volt|^[vu]" if unit.measure == "voltage" else r"(?i)curr|^i"
        if not re.search(agreeing, rest) and name not in ("V", "A"):
            return name, None
    return rest, unit


def split_quantity(cell: str) -> tuple[str, str]:
    """The number and the unit's text in a cell such as "40 mW". The text is empty for any other cell."""
    match = re.fullmatch(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(?![eE][-+]?\d)([^\W\d_].{0,20})", cell)
    return (match[1], match[2]) if match else (cell, "")


@lru_cache(maxsize=256)
def known_unit(text: str) -> Unit | None:
    """The unit that a text from a file spells, if it spells one beyond doubt."""
    try:
        return _parse(text, trust_case=not text.isupper()) or parse_electric(text)
    except InputError:
        return None


def has_unit_marks(text: str) -> bool:
    """Whether a header seems to state a unit, known or not."""
    text = _SENSOR_TAG.sub("", unicodedata.normalize("NFKC", text).strip())
    return bool(
        _BRACKETS.search(text) or _FACTOR.search(text) or re.search(r"[°%]|/\s*[a-zA-Z]{1,3}(?![a-zA-Z])", text)
    )


def _parse(text: str, *, trust_case: bool) -> Unit | None:
    spelled = unicodedata.normalize("NFKC", text).strip()
    trust_case = trust_case and not spelled.startswith("M ")  # A tool that capitalises words makes "M W" of "mW".
    tidied = _tidy(spelled).lower()
    if special := next((unit for names, unit in _SPECIAL_UNITS.items() if re.fullmatch(names, tidied)), None):
        return special
    counted = _COUNTING.search(spelled)
    match = _UNIT.fullmatch(_tidy(spelled[: counted.start()] if counted else spelled))
    if not match:
        return None
    base = next(base for base in _BASES if match[base])
    amount_unit, factor, is_rate, _ = _BASES[base]
    area, time = (match["area"] or "").lower(), (match["time"] or "").lower()
    if (area and amount_unit == "bit") or (time and is_rate):
        return None
    if match[base] in ("b", "B"):
        if match[base] == "b" and time:
            base, factor = "bit", 1.0
        elif match[base] == "b" or not trust_case or match[0].endswith("PS"):
            raise InputError(f"{text!r} may mean bits or bytes. Spell it out in {option('unit')}, as 'kbit'.")
    prefix = _prefix(match["prefix"], match[base] or "", base, area, trust_case)
    if prefix is None:
        raise InputError(f"{text!r} may mean milli or mega. Write m{base} or M{base} in {option('unit')}.")
    name, factor = prefix + base, factor * _PREFIXES[prefix]
    if area:
        name, factor, amount_unit = f"{name}/{area}2", factor / _AREAS[area], "J/m2"
    if time:
        time = next(symbol for symbol in _TIMES if symbol[0] == time[0])
        name, factor, is_rate = f"{name}/{time}", factor / _TIMES[time], True
    if not counted:
        return Unit(name, amount_unit, factor, is_rate)
    if counted[1]:
        return None if is_rate else Unit(f"{name} cumulative", amount_unit, factor, False, "cumulative")
    return Unit(name, amount_unit, factor, is_rate, "per row")


def _tidy(text: str) -> str:
    for pattern, replacement in (
        (r"[μΜ]", "u"),
        (r"[−–]", "-"),
        (r"_", " "),
        (r"^(?:ly|langleys?)\b", "cal/cm2"),
        (r"\bper\b|⁄|∕", "/"),
        (r"met(?:er|re)s?", "m"),
        (r"centi", "c"),
        (r"(?:square|sq\.?)\s*(c?m|ft)|(c?m|ft)\s*(?:squared|sq)", r"\1\g<2>2"),
        (r"[\s^*·⋅.(){}\[\]]", ""),
    ):
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text


def _prefix(typed: str, typed_base: str, base: str, area: str, trust_case: bool) -> str | None:
    """Only `m` and `M` need their case, and only where both milli and mega make sense."""
    if typed.lower() != "m":
        return _PREFIX_SPELLINGS[typed.lower()]
    if base in ("bit", "byte"):
        return "M"
    if area and base == "W":
        return "m"
    if area == "m" and base == "J" and typed + typed_base != "mJ":
        return "M"
    return typed if trust_case and typed_base[0].isupper() else None
