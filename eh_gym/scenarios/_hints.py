"""Guesses at the mistake behind a key or a value that was refused.

Each function returns text for the error message, or an empty string if it has no guess. A `place` is the sequence of
keys that leads to the fault, such as `("node", "battery")`.
"""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

# These keys take shares of 1, which users may write as percentages.
_SHARE_KEYS = {"efficiency", "panel_efficiency", "leakage", "error_rate", "correlation"}
_PROBABILITY_KEYS = {"probabilities", "weights", "transitions"}

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*([^\d\s.,].*?)\s*")  # This matches text such as "10 mJ".
_LEAST_SIMILARITY = 0.8  # A misspelled key must be this similar to a key of another table.
_MOST_DECIBELS = 200  # A larger number is not taken for decibels.
_LARGEST_NUMBER = 1e20  # A wrong unit does not explain a larger number.


def misplaced_key(
    key: Any, place: Sequence[Any], valid_keys: Sequence[str], paths_by_key: Mapping[str, list[str]]
) -> str:
    """Return the whole message for a key that belongs in another table.

    The key was found in the table at `place`, which has the `valid_keys`. That place is empty for the top level.
    `paths_by_key` says where each key belongs, as in `{"battery": ["node.battery"]}`.
    """
    if place and key in ("base", "name"):
        return f"unknown key {key!r} here. In TOML, put {key} above the first table"

    paths = paths_by_key.get(key, [])
    if not place and not paths:
        # At the top level, the key may be misspelled as well as misplaced.
        nearest = difflib.get_close_matches(str(key), [*valid_keys, *paths_by_key], n=1, cutoff=_LEAST_SIMILARITY)
        if nearest and nearest[0] not in valid_keys:
            paths = paths_by_key[nearest[0]]
    if not paths:
        return ""
    if place and f"{place[0]}.{key}" in paths:
        return ""  # The table is the right one, but the key belongs to another distribution.
    return f"unknown key {key!r} here. Did you mean {' or '.join(paths)}?"


def wrong_unit(place: Sequence[Any], given: Any) -> str:
    """Return a sentence to add to the message about a value that looks like a percentage, decibels or another unit."""
    number, unit = _number_and_unit(given)
    if number is None:
        return ""
    if _looks_like_percentage(place, number, unit):
        return f". It is a share and not a percentage, so write {number:g}% as {number / 100:g}"
    if _looks_like_decibels(place, number, unit):
        return f". It is a ratio of powers and not in decibels, so write {number:g} dB as {10 ** (number / 10):.3g}"
    if "points" in place and number < 0:
        return ". Each point starts with the gain times the energy, which is not in decibels"
    if "levels" in place and (number < 0 or unit.lower() == "dbm"):
        return ". A level is the energy of one transmission, and not a power in dBm"
    if unit:
        return f". Convert it to {_expected_unit(place)}, and write only the number"
    return ""


def _number_and_unit(given: Any) -> tuple[float | None, str]:
    """Split "10 mJ" into 10.0 and "mJ". A plain number has an empty unit, and anything else has no number."""
    if isinstance(given, str):
        match = _NUMBER_AND_UNIT.fullmatch(given)
        if match:
            return float(match[1]), match[2]
    elif isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < _LARGEST_NUMBER:
        return float(given), ""
    return None, ""


def _looks_like_percentage(place: Sequence[Any], number: float, unit: str) -> bool:
    keys = set(place)
    if unit == "%":
        return bool(keys & (_SHARE_KEYS | _PROBABILITY_KEYS))
    return not unit and bool(keys & _SHARE_KEYS) and 1 <= number <= 100


def _looks_like_decibels(place: Sequence[Any], number: float, unit: str) -> bool:
    is_ratio_of_powers = "gains" in place or "beta" in place or tuple(place) == ("channel", "mean")
    if not is_ratio_of_powers or abs(number) > _MOST_DECIBELS:
        return False
    return unit.lower() == "db" or (not unit and number <= 0)


def _expected_unit(place: Sequence[Any]) -> str:
    if "panel_area" in place:
        return "m²"
    if "slot_seconds" in place or "step" in place:
        return "seconds"
    return "the scenario's units"
