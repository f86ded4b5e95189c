"""The arguments and options that several commands share. Each is a type that tells Typer its flag and its help."""

from typing import Annotated

from typer import Argument, Option

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A name from `eh-gym list`, or a TOML file.")]
Load = Annotated[float | None, Option(help="Replace the mean data rate, E[X].")]
Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to standard error.")]
Details = Annotated[
    bool, Option("--details", help="Print every policy, with delays, losses, percentiles and paired differences.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
Replications = Annotated[int | None, Option(help="Independent runs that each score averages.")]
Slots = Annotated[int | None, Option(help="Slots measured in each replication.")]
Warmup = Annotated[int | None, Option(help="Slots dropped from the start of each replication.")]
Lives = Annotated[int | None, Option(help="Independent lives that each score averages. Default: 16.")]
StartEnergy = Annotated[
    str | None, Option(metavar="ENERGY", help="The stored energy with which a life starts, or full. Default: 0.")
]
Optimum = Annotated[bool, Option(help="Find the optimum or a bound, and give each policy's distance from it.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")]
Steps = Annotated[int | None, Option(help="Slots to train on. Default: the agent's own.")]
With = Annotated[
    list[str] | None,
    Option("--with", metavar="KEY=VALUE", help="Change the scenario, as in node.battery=10. Repeat for more."),
]
Trust = Annotated[
    bool, Option("--trust", help="Allow a run that holds a pickle or names a class, which can run any code.")
]
