"""What a user may say about a file, and the checks of each option.

A `check_*` function that returns a value takes an option as the user gave it, and returns it in the form that
`Options` holds. None stays None, and leaves the matter to the file. Every stage of the reader imports this module,
but it is no part of the public interface.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real

from ..errors import InputError, unknown
from .common import option
from .notation import DATE_ORDERS, Unit, parse_electric_unit

# The forms in which a user may give the options `where` and `missing`.
Where = str | Sequence[str] | Mapping[str, str | float]
Missing = float | str | Sequence[float | str]

ANY_VALUE = "*"  # In `where`, this value takes all rows, and says that the user means to pool their series.
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}  # by what the user may write


@dataclass(frozen=True)
class MissingCodes:
    """What stands for no reading: cells with one of these texts, and readings equal to one of these numbers."""

    texts: frozenset[str] = frozenset()
    numbers: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_trace`, whose docstring describes them. Refuses those that contradict each other."""

    column: str | int | None
    unit: Unit | None
    step: float | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    time_column: str | int | None
    where: dict[str, str]  # the value that the rows must have, by the column's name
    skip_rows: int
    missing: MissingCodes
    hold: bool
    lux_per_wm2: float | None
    sheet: str | int | None
    time_format: str | None
    time_unit: float | None  # in seconds
    voltage: float | None
    voltage_column: str | int | None
    voltage_unit: Unit | None
    load_ohms: float | None
    negate: bool

    def __post_init__(self) -> None:
        if isinstance(self.skip_rows, bool) or not isinstance(self.skip_rows, Integral) or self.skip_rows < 0:
            raise InputError(f"{option('skip_rows')} must be a whole number of lines, not {self.skip_rows!r}")
        check_flag(self.hold, "hold")
        check_flag(self.negate, "negate")
        if self.hold and self.step is None:
            raise InputError(f"{option('hold')} needs {option('step')}, the seconds of an interval")
        check_at_most_one(voltage=self.voltage, voltage_column=self.voltage_column, load_ohms=self.load_ohms)
        check_at_most_one(time_format=self.time_format, date_order=self.date_order)
        if self.ignores_stamps and (self.time_format or self.time_unit):
            raise InputError(f"{option('time_column')} is 'none', so the stamps need neither a format nor a unit")

    @property
    def ignores_stamps(self) -> bool:
        return isinstance(self.time_column, str) and self.time_column.lower() == "none"


def check_at_most_one(**options: object) -> None:
    """Refuse if more than one of these options is set."""
    given = [option(name) for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} cannot be combined. Set only one of them.")


def check_flag(value: bool, name: str) -> None:
    if value not in (True, False):
        raise InputError(f"{option(name)} must be true or false, not {value!r}")


def check_positive(value: float, subject: str, what: str = "number of seconds") -> float:
    """The value as a finite float above 0. The error says that `subject` must be a positive `what`."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{subject} must be a positive {what}, not {value!r}")
    return number


def check_lux(lux_per_wm2: float | None) -> float | None:
    return None if lux_per_wm2 is None else check_positive(lux_per_wm2, option("lux_per_wm2"), "number")


def check_voltage(voltage: float | None) -> float | None:
    return None if voltage is None else check_positive(voltage, option("voltage"), "number of volts")


def check_load(load_ohms: float | None) -> float | None:
    return None if load_ohms is None else check_positive(load_ohms, option("load_ohms"), "number of ohms")


def check_voltage_unit(text: str | None) -> Unit | None:
    if text is None:
        return None
    unit = parse_electric_unit(str(text))
    if unit is None or unit.measure != "voltage":
        raise InputError(f"{option('voltage_unit')} must be a unit such as V or mV, not {text!r}")
    return unit


def check_date_order(order: str | None) -> str | None:
    if order is None:
        return None
    if str(order).lower() not in DATE_ORDERS:
        raise InputError(f"{unknown('date order', order, DATE_ORDERS)}. Set {option('date_order')}.")
    return order.lower()


def check_decimal(mark: str | None) -> str | None:
    if mark is None:
        return None
    if str(mark) not in _DECIMAL_MARKS:
        raise InputError(f"{option('decimal')} must be '.' or ',', not {mark!r}")
    return _DECIMAL_MARKS[mark]


def check_where(where: Where | None) -> dict[str, str]:
    """The value that the rows must have, by the column's name. None gives no conditions."""
    if isinstance(where, Mapping):
        return {str(column): str(value).strip() for column, value in where.items()}
    conditions: dict[str, str] = {}
    for condition in _as_list(where):
        column, equals_sign, value = str(condition).partition("=")
        column = column.strip()
        value = value.strip()
        if not column or not equals_sign:
            raise InputError(f"{option('where')} must be COLUMN=VALUE, such as 'station=1', not {condition!r}")
        if column in conditions and conditions[column] != value:
            raise InputError(f"{option('where')} gives {column!r} two values, and no row can have both")
        conditions[column] = value
    return conditions


def check_missing(missing: Missing | None) -> MissingCodes:
    """Each code as a text and, if it is one, as a number. None gives no codes."""
    texts = set()
    numbers = []
    for code in _as_list(missing):
        if isinstance(code, bool) or not isinstance(code, str | Real):
            raise InputError(f"{option('missing')} must be a code such as -9, or a list of codes, not {code!r}")
        texts.add(str(code).strip())
        with suppress(ValueError):
            numbers.append(float(str(code)))
    return MissingCodes(frozenset(texts), tuple(numbers))


def _as_list(given: object) -> list[object]:
    """The values of an option that takes none, one or several."""
    if given is None:
        return []
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return list(given)
    return [given]
