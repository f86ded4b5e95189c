"""Guesses at the mistake behind a key or a value that was refused."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_SHARES = {"efficiency", "panel_efficiency", "leakage", "error_rate", "correlation"}
_PROBABILITIES = {"probabilities", "weights", "transitions"}
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*([^\d\s.,].*?)\s*")
_CLOSE = 0.8  # A misspelled key must be this similar to a key of another table.
_MOST_DECIBELS = 200


def misplaced_key(key: Any, place: Sequence[Any], own_keys: Iterable[str], homes: Mapping[str, list[str]]) -> str:
    """The message for a key that belongs in another table, or else nothing. `homes` has each key's full names."""
    if key in ("base", "name") and place:
        return f"unknown key {key!r} here. In TOML, put {key} above the first table"
    if key not in homes and not place:
        nearest = difflib.get_close_matches(str(key), [*own_keys, *homes], n=1, cutoff=_CLOSE)
        full_names = homes.get(nearest[0], []) if nearest and nearest[0] not in own_keys else []
    else:
        full_names = homes.get(key, [])
    if not full_names or (place and f"{place[0]}.{key}" in full_names):
        return ""
    return f"unknown key {key!r} here. Did you mean {' or '.join(full_names)}?"


def wrong_unit(place: Sequence[Any], given: Any) -> str:
    """A sentence about a value that looks like a percentage or like decibels, or else nothing."""
    number, unit = _number_and_unit(given)
    if number is None:
        return ""
    keys = set(place)
    is_share = bool(keys & _SHARES) and 1 <= number <= 100 and not unit
    if is_share or (unit == "%" and keys & (_SHARES | _PROBABILITIES)):
        return f". It is a share and not a percentage, so write {number:g}% as {number / 100:g}"
    is_ratio = "gains" in keys or "beta" in keys or tuple(place) == ("channel", "mean")
    if is_ratio and (unit.lower() == "db" or (number <= 0 and not unit)) and abs(number) <= _MOST_DECIBELS:
        return f". It is a ratio of powers and not in decibels, so write {number:g} dB as {10 ** (number / 10):.3g}"
    if "points" in keys and number < 0:
        return ". Each point starts with the gain times the energy, which is not in decibels"
    if "levels" in keys and (number < 0 or unit.lower() == "dbm"):
        return ". A level is the energy of one transmission, and not a power in dBm"
    if not unit:
        return ""
    own_unit = "the scenario's units"
    if "panel_area" in keys:
        own_unit = "m²"
    elif keys & {"slot_seconds", "step"}:
        own_unit = "seconds"
    return f". Convert it to {own_unit}, and write only the number"


def _number_and_unit(given: Any) -> tuple[float | None, str]:
    if isinstance(given, str) and (match := _NUMBER_AND_UNIT.fullmatch(given)):
        return float(match[1]), match[2]
    if isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e20:
        return float(given), ""
    return None, ""
