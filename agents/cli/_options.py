"""Options that several commands share, and reading their values."""

import json
import re
import tomllib
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

if TYPE_CHECKING:
    from eh_gym import Scenario

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A name from `eh-gym list`, or a TOML file.")]
Load = Annotated[float | None, Option(help="Replace the mean data rate, E[X].")]
Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to standard error.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
Replications = Annotated[int | None, Option(help="Independent runs that each score averages.")]
Slots = Annotated[int | None, Option(help="Slots measured in each replication.")]
Warmup = Annotated[int | None, Option(help="Slots dropped from the start of each replication.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")]
Steps = Annotated[int | None, Option(help="Slots to train on. Default: the agent's own.")]
With = Annotated[
    list[str] | None,
    Option("--with", metavar="KEY=VALUE", help="Change the scenario, as in node.battery=10. Repeat for more."),
]
Trust = Annotated[bool, Option("--trust", help="Allow a run whose policy is a pickle, which can run any code.")]

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_COMMA = re.compile(r""""[^"]*"|'[^']*'|[][{},]""")


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    depth, cuts = 0, [-1]
    for mark in _COMMA.finditer(text):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        cuts += [mark.start()] * (mark[0] == "," and depth == 0)
    return [text[start + 1 : end].strip() for start, end in zip(cuts, [*cuts[1:], len(text)], strict=True)]


def _value(text: str) -> Any:
    """A number, a word such as true or none, JSON or TOML if it reads as that, and otherwise text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (int, float, json.loads, lambda text: tomllib.loads(f"value = {text}")["value"]):
        with suppress(ValueError, RecursionError):
            if isinstance(value := parse(text), int | float | str | list | dict):
                return value
    return text


def _key_and_values(pair: str, flag: str) -> tuple[str, list[Any]]:
    key, equals, text = (part.strip() for part in pair.partition("="))
    if not (key and equals and text):
        raise BadParameter(f"should be KEY=VALUE, not {pair!r}", param_hint=flag)
    return key, [_value(part) for part in _split(text) if part]


def assignments(pairs: list[str] | None, flag: str, **others: Any) -> dict[str, Any]:
    """`KEY=VALUE` pairs, where values with commas are a list, and those of `others` that are given."""
    given = {key: value for key, value in others.items() if value is not None}
    for key, values in (_key_and_values(pair, flag) for pair in pairs or ()):
        if key in given:
            raise BadParameter(f"{key} is given twice", param_hint=flag)
        given[key] = values[0] if len(values) == 1 else values
    return given


def variation(pair: str) -> tuple[str, list[Any]]:
    return _key_and_values(pair, "--vary")


def scenario_from(source: Any, changes: list[str] | None, load: float | None = None) -> "Scenario":
    """A scenario that `--with` has changed says so in its name, so that no table passes it off as the task."""
    from eh_gym import load_scenario
    from eh_gym.scenarios import as_scenario

    scenario, keys = as_scenario(source), assignments(changes, "--with")
    if load is not None and "data.mean" in keys:
        raise BadParameter("data.mean is given twice, since --load sets it", param_hint="--with")
    if keys:
        scenario = scenario.replace({"name": f"{scenario.name} with {', '.join(changes or ())}"} | keys)
    return load_scenario(scenario, load=load)
