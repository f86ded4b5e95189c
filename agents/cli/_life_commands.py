"""`eh-gym life` and `eh-gym size`: the commands that follow a node from the moment when it is switched on."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ._option_values import assignments, key_and_values, number_parser, scenario_from
from ._options import Json, Lives, Load, Overwrite, ScenarioName, StartEnergy, Trust, With, Workers
from ._output import print_table, reporting, title_of

if TYPE_CHECKING:
    from ..experiments.reports import Table

_POLICY_HELP = "A name such as greedy or 'mto(c=0.2)', a run's folder, or module:object."

# Only this file's commands have these options.
LifeSlots = Annotated[int | None, Option(help="Slots in each life. Default: the whole trace, or else 10,000.")]
Seed = Annotated[int, Option(help="The seed of the lives' random numbers.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the results and the pictures into this folder.")]


def life(
    source: ScenarioName,
    policy: Annotated[list[str] | None, Option(help=f"{_POLICY_HELP} Repeat for more.")] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            help="An agent that learns online: model-based, post-decision, an SB3 algorithm such as PPO, or "
            "module:function. Repeat for more.",
        ),
    ] = None,
    slots: LifeSlots = None,
    lives: Lives = None,
    start_energy: StartEnergy = None,
    load: Load = None,
    changes: With = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a setting of every agent, or of one: PPO.gamma=0.9."),
    ] = None,
    seed: Seed = 0,
    out: Out = None,
    overwrite: Overwrite = False,
    trust: Trust = False,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Score policies and online agents over whole lives, with their regret.

    A life starts when the node is switched on, empty, and has no warm-up and no reset. A trace plays in its real order.
    """
    from ..experiments import run_lives
    from ..experiments.reports import lives_table
    from ..lives import LifeProtocol, given_life_sizes

    with reporting(as_json) as result:
        scenario = scenario_from(source, changes, load)
        protocol = LifeProtocol.of(scenario, seed, **given_life_sizes(lives, slots, start_energy))
        overrides = assignments(settings, "--set")
        scored = run_lives(scenario, protocol, policy, agents, overrides, out, overwrite, trust, workers, progress=True)
        result |= scored.to_dict()
        _print(title_of(scenario), lives_table(scored), out)
    _exit_if_any(scored.failures)


def size(
    source: ScenarioName,
    policy: Annotated[str, Option(help=_POLICY_HELP)],
    max_loss: Annotated[
        float,
        Option(
            metavar="SHARE",
            parser=number_parser(float, "a share, such as 0.01 for 1%"),
            help="The share of data that a life may lose, such as 0.01.",
        ),
    ],
    battery: Annotated[
        str | None, Option(metavar="B,B,...", help="The batteries to find a panel for. Default: the scenario's.")
    ] = None,
    slots: LifeSlots = None,
    lives: Lives = None,
    start_energy: StartEnergy = None,
    changes: With = None,
    seed: Seed = 0,
    out: Out = None,
    overwrite: Overwrite = False,
    trust: Trust = False,
    as_json: Json = False,
) -> None:
    """Find the least solar panel with which a life loses little enough data."""
    from ..experiments import run_sizing
    from ..experiments.reports import sizing_table
    from ..lives import given_life_sizes

    with reporting(as_json) as result:
        scenario = scenario_from(source, changes)
        batteries = [] if battery is None else key_and_values(f"battery={battery}", "--battery")[1]
        sizes = {"seed": seed} | given_life_sizes(lives, slots, start_energy)
        sizing = run_sizing(scenario, policy, max_loss, batteries, sizes, out, overwrite, trust)
        result |= sizing.to_dict()
        _print(scenario.name, sizing_table(sizing), out)
    _exit_if_any(sizing.failures)


def _exit_if_any(failures: list[str]) -> None:
    """Report the rows that failed, after the others have been printed and saved."""
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    if failures:
        raise Exit(1)


def _print(scenario_title: str, table: "Table", out: Path | None) -> None:
    print(f"{scenario_title}: {table.title}\n")
    print_table(table.head, table.rows)
    if table.note:
        print(f"\n{table.note}")
    if out is not None:
        print(f"\nThe results and the pictures are in {out}")
