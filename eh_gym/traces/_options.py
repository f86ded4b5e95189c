"""What a user may say about a file, checked."""

import math
from dataclasses import dataclass

from ..errors import InputError, unknown
from ._spellings import DATE_ORDERS
from ._units import Unit
from ._wording import option

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_trace`, which describes them. None leaves a matter to the file."""

    column: str | int | None
    unit: Unit | None
    step: float | None
    date_order: str | None
    decimal: str | None
    time_column: str | int | None


def check_seconds(value: float, name: str) -> float:
    """`value` as a duration, which it must be."""
    try:
        duration = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        duration = math.nan
    if not 0 < duration < math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}")
    return duration


def check_date_order(order: str | None) -> str | None:
    if order is not None and str(order).lower() not in DATE_ORDERS:
        raise InputError(f"{unknown('date order', order, DATE_ORDERS)}. Set {option('date_order')}.")
    return order and order.lower()


def check_decimal(mark: str | None) -> str | None:
    if mark is not None and str(mark) not in _DECIMALS:
        raise InputError(f"{option('decimal')} must be '.' or ',', not {mark!r}")
    return mark and _DECIMALS[mark]
