"""`eh-gym simulate`: write one run of a policy to a CSV file, slot by slot."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ._option_values import scenario_from
from ._options import Json, Load, Overwrite, ScenarioName, Trust, With
from ._output import reporting


def simulate(
    source: ScenarioName,
    policy: Annotated[str, Option(help="A name such as greedy, a run's folder, or module:object.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The file to write.")],
    slots: Annotated[int, Option(help="How many slots.")] = 1000,
    seed: Annotated[int, Option(help="Use the random numbers of an environment that is reset with this.")] = 0,
    period: Annotated[str, Option(help="The part of a trace to use: train, test, or all in its real order.")] = "train",
    load: Load = None,
    changes: With = None,
    overwrite: Overwrite = False,
    trust: Trust = False,
    as_json: Json = False,
) -> None:
    """Run one node, and write a row for each slot: its state and all that happened."""
    from ..experiments import simulate
    from ..storage import refuse_to_replace, staged

    with reporting(as_json) as result:
        scenario = scenario_from(source, changes, load)
        refuse_to_replace([out], overwrite)
        rows = simulate(scenario, policy, slots, seed=seed, period=period, trust=trust)
        with staged(out.parent) as stage:
            rows.to_csv(stage / out.name, index=False, lineterminator="\n")
        result |= {"scenario": scenario.name, "policy": policy, "slots": slots, "columns": list(rows), "out": str(out)}
        print(f"Wrote {slots:,} slots of {policy} on {scenario.name} to {out}")
