"""Options that several commands share."""

import json
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A name from `eh-gym list`, or a TOML file.")]
Load = Annotated[float | None, Option(help="Replace the mean data rate, E[X].")]
Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to standard error.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
Replications = Annotated[int | None, Option(help="Independent runs that each score averages.")]
Slots = Annotated[int | None, Option(help="Slots measured in each replication.")]
Warmup = Annotated[int | None, Option(help="Slots dropped from the start of each replication.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")]
Steps = Annotated[int | None, Option(help="Slots to train on. Default: the agent's own.")]


def overrides(pairs: list[str] | None, steps: int | None) -> dict[str, Any]:
    """`--set key=value`, where a value is JSON if it reads as that, and otherwise text."""
    settings: dict[str, Any] = {} if steps is None else {"steps": steps}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise BadParameter(f"should be KEY=VALUE, not {pair!r}", param_hint="--set")
        if key in settings:
            raise BadParameter(f"{key} is given twice", param_hint="--set")
        text = {"True": "true", "False": "false", "None": "null"}.get(text, text)
        try:
            settings[key] = json.loads(f"[{text}]" if "," in text and text[0] not in "[{" else text)
        except (ValueError, RecursionError):
            settings[key] = text
    return settings
