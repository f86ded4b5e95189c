"""Reading the `KEY=VALUE` texts of `--with`, `--set` and `--vary`, and applying them to a scenario.

It also reads the numbers to which users are likely to add a unit.
"""

import json
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from typer import BadParameter

if TYPE_CHECKING:
    from eh_gym import Scenario

_WORDS = {"true": True, "false": False, "none": None, "null": None}  # These may be written in any case.

# This finds brackets and commas. It also matches each quoted string whole, so that what is inside one is passed over.
_PUNCTUATION = re.compile(r""" "[^"]*" | '[^']*' | [\[\]{},] """, re.VERBOSE)


def scenario_from(source: Any, changes: list[str] | None, load: float | None = None) -> "Scenario":
    """Return the scenario `source`, with the `changes` of `--with` and the `load` of `--load`.

    A scenario that `--with` has changed says so in its name, so that no table passes it off as the original task.
    """
    from eh_gym import load_scenario
    from eh_gym.scenarios import as_scenario

    scenario = as_scenario(source)
    if changes:
        values = assignments(changes, "--with")
        if load is not None and "data.mean" in values:
            raise BadParameter("data.mean is given twice, since --load sets it", param_hint="--with")
        name = f"{scenario.name} with {', '.join(changes)}"
        scenario = scenario.replace({"name": name} | values)
    return load_scenario(scenario, load=load)


def assignments(pairs: list[str] | None, flag: str, **others: Any) -> dict[str, Any]:
    """Return the `KEY=VALUE` pairs that were given with `flag`, as a dict. Values with commas between them make a list.

    `others` are keys that have a flag of their own, such as `steps`. Those that are not None are included.
    """
    given = {key: value for key, value in others.items() if value is not None}
    for pair in pairs or ():
        key, values = key_and_values(pair, flag)
        if key in given:
            raise BadParameter(f"{key} is given twice", param_hint=flag)
        given[key] = values[0] if len(values) == 1 else values
    return given


def key_and_values(pair: str, flag: str) -> tuple[str, list[Any]]:
    """Read `KEY=A,B,C`. An error names `flag`."""
    key, _, text = pair.partition("=")
    if not key.strip() or not text.strip():
        raise BadParameter(f"should be KEY=VALUE, not {pair!r}", param_hint=flag)
    return key.strip(), [_parse_value(part) for part in _split_at_commas(text) if part]


def number_parser(number_type: type[int] | type[float], wanted: str) -> Callable[[str], float]:
    """Return a function that reads an option's number, and otherwise says that `wanted` is wanted."""

    def parse(text: str) -> float:
        try:
            return number_type(text)
        except ValueError:
            raise BadParameter(f"should be {wanted}, not {text!r}") from None

    return parse


def _split_at_commas(text: str) -> list[str]:
    """Split the text at the commas that are outside brackets and quotes, and strip each part."""
    parts = []
    start = 0
    depth = 0
    for match in _PUNCTUATION.finditer(text):
        mark = match.group()
        if mark in ("[", "{"):
            depth += 1
        elif mark in ("]", "}"):
            depth -= 1
        elif mark == "," and depth == 0:
            parts.append(text[start : match.start()].strip())
            start = match.end()
    parts.append(text[start:].strip())
    return parts


def _parse_value(text: str) -> Any:
    """Read a word such as true or none, a number, or a value of JSON or TOML. Anything else stays text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (int, float, json.loads, _parse_toml_value):
        with suppress(ValueError, RecursionError):
            value = parse(text)
            if isinstance(value, int | float | str | list | dict):  # TOML's dates and times stay text.
                return value
    return text


def _parse_toml_value(text: str) -> Any:
    return tomllib.loads(f"value = {text}")["value"]
