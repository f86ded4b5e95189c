"""Validated field types, and validation errors in the user's terms."""

import dataclasses
import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationError

from ..errors import InputError, unknown
from ..physics import Array
from ._hints import misplaced_key, wrong_unit

CLOSED = ConfigDict(extra="forbid")


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"should be a number, not {value}")
    return value


def _sum_to_one(values: tuple[float, ...]) -> tuple[float, ...]:
    if abs(math.fsum(values) - 1) > 1e-6:
        hint = ". Write percentages as shares, such as 0.25 for 25%" if abs(math.fsum(values) - 100) < 1 else ""
        raise ValueError(f"must sum to 1, but {list(values)} sums to {math.fsum(values):.7g}{hint}")
    return values


def _square(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if any(len(row) != len(rows) for row in rows):
        raise ValueError("must have as many columns as rows")
    return rows


# Observations are float32, and sums of these must stay far inside its range.
Amount = Annotated[float, Field(ge=0, le=1e20, allow_inf_nan=False), BeforeValidator(_no_flag)]
Positive = Annotated[float, Field(gt=0, le=1e20, allow_inf_nan=False), BeforeValidator(_no_flag)]
Share = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False), BeforeValidator(_no_flag)]
BelowOne = Annotated[float, Field(ge=0, lt=1, allow_inf_nan=False), BeforeValidator(_no_flag)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_flag)]
Limit = Annotated[
    Positive | None,
    BeforeValidator(lambda value: None if np.isscalar(value) and value == math.inf else value),
]
Amounts = Annotated[tuple[Amount, ...], Field(min_length=1)]
Probabilities = Annotated[Amounts, AfterValidator(_sum_to_one)]
Transitions = Annotated[tuple[Probabilities, ...], Field(min_length=1), AfterValidator(_square)]


def optional(default: Any) -> Any:
    """A key or table that the paper's node lacks. It is written out only if it is used."""
    return dataclasses.field(default=default, metadata={"optional": True})


def normalised(values: Sequence[Any]) -> Array:
    """Probabilities, or rows of them, with their rounding error removed."""
    array = np.array(values, dtype=np.float64)
    return np.asarray(array / array.sum(axis=-1, keepdims=True))


def same_length(**lists: Sequence[Any]) -> None:
    if len({len(values) for values in lists.values()}) > 1:
        found = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise ValueError(f"the lists must be equally long, but {found}")


def explain(
    error: ValidationError,
    keys_at: Callable[[tuple[Any, ...]], Iterable[str]],
    tags: Container[Any] = (),
    homes: Mapping[str, list[str]] | None = None,
) -> InputError:
    """One line for each fault, led by its field. `keys_at` lists a table's keys; `tags` are not fields.

    `homes` has the full names of a scenario's keys, for when one is put in the wrong table.
    """
    lines = []
    for fault in error.errors():
        place = fault["loc"]
        field = ".".join(str(part) for i, part in enumerate(place) if not (i == 1 and part in tags))
        message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if fault["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
            own_keys = list(keys_at(place[:-1]))
            misplaced = misplaced_key(place[-1], place[:-1], own_keys, homes) if homes else ""
            message = misplaced or unknown("key", place[-1], own_keys)
        elif fault["type"] == "missing":
            message = "is required"
        elif fault["type"] == "literal_error":
            choices = fault["ctx"]["expected"].split("'")[1::2]
            message = unknown(str(place[-1]), fault["input"], choices)
        elif fault["type"] == "dataclass_type":
            message = f"should be a table, not {fault['input']!r}"
        elif fault["type"] != "value_error":
            given = fault["input"]
            if isinstance(given, float) and not math.isfinite(given):
                message = "should be a finite number"
            message += f", not {given!r:.60}" + wrong_unit(place, given)
        lines.append(f"{field}: {message}" if field else message)
    return InputError("\n".join(lines))
