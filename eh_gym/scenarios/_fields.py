"""The types of the tables' keys, and helpers for the tables that use them.

Each table is a pydantic dataclass, and pydantic checks a key against the type that annotates it. A `BeforeValidator`
sees the value as the user gave it, and an `AfterValidator` sees it converted. Either refuses a value by raising a
`ValueError`, and `_messages.explain` puts the name of the key in front of that error's text.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from ..physics import Array

NO_OTHER_KEYS = ConfigDict(extra="forbid")  # A table with this configuration refuses a key that it does not declare.

_LARGEST = 1e20  # Observations are float32, and sums of amounts must stay far inside its range.
_SUM_TOLERANCE = 1e-6  # Probabilities may miss a sum of 1 by this much.


def _refuse_bool(value: Any) -> Any:
    """Refuse true and false, which pydantic would take for 1 and 0."""
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"should be a number, not {value}")
    return value


def _infinity_as_none(value: Any) -> Any:
    if np.isscalar(value) and value == math.inf:
        return None
    return value


def _check_sum_is_one(values: tuple[float, ...]) -> tuple[float, ...]:
    total = math.fsum(values)
    if abs(total - 1) <= _SUM_TOLERANCE:
        return values
    message = f"must sum to 1, but {list(values)} sums to {total:.7g}"
    if abs(total - 100) < 1:
        message += ". Write percentages as shares, such as 0.25 for 25%"
    raise ValueError(message)


def _check_square(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if any(len(row) != len(rows) for row in rows):
        raise ValueError("must have as many columns as rows")
    return rows


# These types are single numbers.
Amount = Annotated[float, Field(ge=0, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_refuse_bool)]
Positive = Annotated[float, Field(gt=0, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_refuse_bool)]
Share = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False), BeforeValidator(_refuse_bool)]
BelowOne = Annotated[float, Field(ge=0, lt=1, allow_inf_nan=False), BeforeValidator(_refuse_bool)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_refuse_bool)]
Limit = Annotated[Positive | None, BeforeValidator(_infinity_as_none)]  # None means that there is no limit.

# These types are lists, which may not be empty.
Amounts = Annotated[tuple[Amount, ...], Field(min_length=1)]
Probabilities = Annotated[Amounts, AfterValidator(_check_sum_is_one)]
Transitions = Annotated[tuple[Probabilities, ...], Field(min_length=1), AfterValidator(_check_square)]


def optional(default: Any) -> Any:
    """Declare a key or a table that the paper's node lacks. `as_plain_data` leaves it out while it has its default."""
    return dataclasses.field(default=default, metadata={"optional": True})


def as_plain_data(value: Any) -> Any:
    """Turn a table, or a table of tables, into dicts. Keys that are None are left out."""
    if not dataclasses.is_dataclass(value):
        return value
    table = {}
    for field in dataclasses.fields(value):
        entry = getattr(value, field.name)
        is_unused = field.metadata.get("optional") and entry == field.default
        if entry is not None and not is_unused:
            table[field.name] = as_plain_data(entry)
    return table


def normalised(probabilities: Sequence[Any]) -> Array:
    """Return the probabilities, or each row of them, divided by their sum. This removes their rounding error."""
    array = np.array(probabilities, dtype=np.float64)
    return np.asarray(array / array.sum(axis=-1, keepdims=True))


def check_same_length(**lists: Sequence[Any]) -> None:
    """Refuse lists of different lengths. The error calls each list by its keyword."""
    lengths = {name: len(values) for name, values in lists.items()}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the lists must be equally long, but {found}")
