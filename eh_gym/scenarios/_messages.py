"""Turning pydantic's validation errors into messages that name the user's key and say how to mend it.

Pydantic locates each fault by a *place*, which is the tuple of keys and list indices that leads to it, such as
`("node", "battery")`. Where a table may be one of several classes, the place also has the *tag* that chose the class:
`("data", "erlang", "shape")`. The user knows that key as `data.shape`.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, unknown
from ._hints import misplaced_key, wrong_unit

Place = tuple[Any, ...]


def explain(
    error: ValidationError,
    keys_at: Callable[[Place], Iterable[str]],
    tags: Container[Any] = (),
    paths_by_key: Mapping[str, list[str]] | None = None,
) -> InputError:
    """Return an error with one line for each fault. Each line begins with the name of its field.

    `keys_at` lists the valid keys of the table at a place. `tags` are left out of the fields' names.
    `paths_by_key` says where each key belongs, as in `{"battery": ["node.battery"]}`. With it, a key that was put in
    the wrong table is pointed to the right one.
    """
    lines = []
    for fault in error.errors():
        place = fault["loc"]
        if fault["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
            message = _unknown_key(place, keys_at, paths_by_key)
        else:
            message = _bad_value(fault)
        field = _field_name(place, tags)
        lines.append(f"{field}: {message}" if field else message)
    return InputError("\n".join(lines))


def _field_name(place: Place, tags: Container[Any]) -> str:
    parts = list(place)
    if len(parts) > 1 and parts[1] in tags:
        del parts[1]
    return ".".join(map(str, parts))


def _unknown_key(
    place: Place, keys_at: Callable[[Place], Iterable[str]], paths_by_key: Mapping[str, list[str]] | None
) -> str:
    """Suggest the table where the key belongs, or else the most similar key of its own table."""
    table = place[:-1]
    key = place[-1]
    valid_keys = list(keys_at(table))
    if paths_by_key:
        message = misplaced_key(key, table, valid_keys, paths_by_key)
        if message:
            return message
    return unknown("key", key, valid_keys)


def _bad_value(fault: Mapping[str, Any]) -> str:
    """Say what is wrong with a value. `fault` is one entry of `ValidationError.errors()`."""
    place = fault["loc"]
    given = fault["input"]
    message: str = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    match fault["type"]:
        case "value_error":  # One of our own checks raised this, so it is already in the user's terms.
            return message
        case "missing":
            return "is required"
        case "dataclass_type":
            return f"should be a table, not {given!r}"
        case "literal_error":
            # Pydantic gives the choices as one string, such as "'log', 'linear' or 'table'".
            choices = fault["ctx"]["expected"].split("'")[1::2]
            return unknown(str(place[-1]), given, choices)
    if isinstance(given, float) and not math.isfinite(given):
        message = "should be a finite number"
    return f"{message}, not {given!r:.60}{wrong_unit(place, given)}"
