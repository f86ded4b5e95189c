"""`benchmark`, `sweep`, `figures` and `report`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from ._options import (
    Json,
    Overwrite,
    Replications,
    ScenarioName,
    Slots,
    Steps,
    Trust,
    Warmup,
    With,
    Workers,
    assignments,
    scenario_from,
    variation,
)
from ._output import print_table, reporting

if TYPE_CHECKING:
    from eh_gym import Scenario

    from ..experiments.reports import Outcome

_TASKS = ["Shannon", "Fading", "FadingBursty"]
_POLICIES = ["greedy", "to", "mto-tuned", "lyapunov-tuned", "pathwise"]
_LANDMARKS = ["greedy", "to"]
_POLICY_HELP = "A policy, an agent of ours, a run's folder or module:object. Repeat for more. Default: "

Agents = Annotated[
    list[str] | None,
    Option("--agent", help="One of ours, an SB3 algorithm such as A2C, or module:object. Repeat for more."),
]
Seeds = Annotated[int, Option(min=1, help="Train each agent with seeds 0 to this, less one.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Override a setting of every agent, or of one: ppo.gamma=0.99, sac.seeds=3."
    ),
]
Out = Annotated[Path, Option(help="The folder. Jobs that it already holds are not run again.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
RunAgain = Annotated[bool, Option("--overwrite", help="Run again the jobs that changed, and your own learners.")]
Plot = Annotated[
    list[str] | None,
    Option(metavar="FIGURE", help="Draw this of a sweep too, such as delay_p95 or battery_empty. Repeat for more."),
]


def _usual(scenarios: "list[Scenario]", for_lone_nodes: list[str]) -> list[str]:
    """A network has baselines of its own."""
    from ..policies import usual_baselines

    names = (usual_baselines(one) + ["index"] * one.model.bids if one.network else for_lone_nodes for one in scenarios)
    return list(dict.fromkeys(name for own in names for name in own))


def _show(experiment: Callable[[], "Outcome"], out: Path, as_json: bool) -> None:
    with reporting(as_json) as printed:
        try:
            outcome = experiment()
        except KeyboardInterrupt:
            print("Stopped. Finished jobs are kept, and the same command goes on from them.", file=sys.stderr)
            raise Exit(130) from None
        printed |= outcome.plain | {"out": str(out)}
        if table := outcome.table:
            print(f"{table.title}\n")
            print_table(table.head, table.rows)
            print(f"\n{table.note}\n" * bool(table.note), end="")
            print(f"\nIntervals and pictures are in {out / 'report.html'}")
        else:
            print(f"Wrote {', '.join(outcome.plain['limits'])} to {out}")
        if outcome.reused:
            print(f"Reused, not run again: {', '.join(outcome.reused)}")
    for failure in outcome.failures:
        print(f"error: {failure}", file=sys.stderr)
    if outcome.failures:
        raise Exit(1)


def benchmark(
    task: Annotated[
        list[str] | None,
        Option(help=f"A name or a TOML file. Repeat for more. Default: {', '.join(_TASKS)}."),
    ] = None,
    policy: Annotated[
        list[str] | None, Option(help=f"{_POLICY_HELP}{', '.join(_POLICIES)}; with --agent, the first two.")
    ] = None,
    agents: Agents = None,
    changes: With = None,
    folds: Annotated[
        bool, Option("--folds", help="Hold out each quarter of a trace in turn, training and tuning afresh, and pool.")
    ] = False,
    seeds: Seeds = 3,
    steps: Steps = None,
    settings: Settings = None,
    out: Out = Path("runs/benchmark"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: RunAgain = False,
    trust: Trust = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Run tasks × policies × seeds, and write tables and a report."""
    from ..experiments import run_benchmark
    from ..experiments.jobs import Runner, enter
    from ..rollouts import given_sizes

    def experiment() -> "Outcome":
        tasks = [scenario_from(name, changes) for name in dict.fromkeys(task or _TASKS)]
        policies = policy or _usual(tasks, _LANDMARKS if agents else _POLICIES)
        entrants = enter(policies, agents, seeds, assignments(settings, "--set", steps=steps), trust)
        runner = Runner(out, workers, scheduler, overwrite, progress=True)
        return run_benchmark(tasks, entrants, given_sizes(replications, slots, warmup), runner, folds)

    _show(experiment, out, as_json)


def sweep(
    source: ScenarioName,
    vary: Annotated[
        str, Option(metavar="KEY=A,B,C", help="A key of the scenario and its values: node.battery=2,5,10.")
    ],
    policy: Annotated[list[str] | None, Option(help=f"{_POLICY_HELP}{', '.join(_LANDMARKS)}.")] = None,
    agents: Agents = None,
    changes: With = None,
    plot: Plot = None,
    seeds: Seeds = 3,
    steps: Steps = None,
    settings: Settings = None,
    out: Out = Path("runs/sweep"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: RunAgain = False,
    trust: Trust = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Score policies, agents and the optimum at each value of a key, and draw cost and delay against it."""
    from ..experiments import run_sweep
    from ..experiments.jobs import Runner, enter
    from ..rollouts import given_sizes

    def experiment() -> "Outcome":
        key, values = variation(vary)
        if key in assignments(changes, "--with"):
            raise BadParameter(f"{key} is varied, so it cannot also be set", param_hint="--with")
        base = scenario_from(source, changes)
        entrants = enter(
            policy or _usual([base], _LANDMARKS), agents, seeds, assignments(settings, "--set", steps=steps), trust
        )
        runner = Runner(out, workers, scheduler, overwrite, progress=True)
        return run_sweep(base, key, values, entrants, given_sizes(replications, slots, warmup), runner, plot or ())

    _show(experiment, out, as_json)


def figures(
    names: Annotated[list[str] | None, Argument(metavar="[FIGURE]...", help="fig2 to fig10. Default: all.")] = None,
    out: Out = Path("figures"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Regenerate the paper's Figs. 2 to 10, as PNG, PDF and CSV."""
    from ..experiments import run_figures
    from ..experiments.jobs import Runner
    from ..rollouts import given_sizes

    runner = Runner(out, workers, scheduler, overwrite, progress=True)
    _show(lambda: run_figures(names or (), given_sizes(replications, slots, warmup), runner), out, as_json)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a benchmark, a sweep or the figures.")],
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Rebuild tables and pictures from the jobs stored in a folder."""
    from ..experiments import rebuild_report

    _show(lambda: rebuild_report(folder, plot or ()), folder, as_json)
