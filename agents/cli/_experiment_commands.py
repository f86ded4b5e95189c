"""`eh-gym benchmark`, `sweep`, `figures` and `report`: the commands that keep many jobs in one folder.

Each command wraps its work in a function and hands that to `_run_and_print`, so that all of them print their results,
report failed jobs and answer Ctrl-C in the same way.
"""

import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from ._option_values import assignments, key_and_values, scenario_from
from ._options import (
    Json,
    Lives,
    Optimum,
    Overwrite,
    Replications,
    ScenarioName,
    Slots,
    StartEnergy,
    Steps,
    Trust,
    Warmup,
    With,
    Workers,
)
from ._output import INTERRUPTED, print_table, reporting

if TYPE_CHECKING:
    from eh_gym import Scenario

    from ..experiments.reports import Outcome

_DEFAULT_TASKS = ["Shannon", "Fading", "FadingBursty"]

# These are the default policies for a lone node. The simple ones serve a sweep, and a benchmark that is given agents.
# `eh-gym list` describes each. "to" is the paper's throughput-optimal policy, and "mto" is its modified form.
_BENCHMARK_POLICIES = ["greedy", "to", "mto-tuned", "lyapunov-tuned", "pathwise"]
_SIMPLE_POLICIES = ["greedy", "to"]

_RANGE = re.compile(r"[\d.]+(?::[\d.]+){1,2}")  # Other programs would read 1:9:2 as a range.
_MOST_NAMED_JOBS = 6  # If more jobs than this were reused, only their number is printed.

_POLICY_HELP = "A policy, an agent of ours, a run's folder or module:object. Repeat for more. Default: "
_ON_A_TRACE = "A trace also gets every tuned rule that suits it."

# Only this file's commands have these options.
Agents = Annotated[
    list[str] | None,
    Option("--agent", help="One of ours, an SB3 algorithm such as A2C, or module:object. Repeat for more."),
]
Seeds = Annotated[int, Option(min=1, help="Train each agent this many times, with seeds 0, 1 and so on.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Override a setting of every agent, or of one: ppo.gamma=0.99, sac.seeds=3."
    ),
]
Out = Annotated[Path, Option(help="The folder. Jobs that it already holds are not run again.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
RunAgain = Annotated[
    bool,
    Option("--overwrite", help="Rerun stored jobs whose inputs changed, and retrain your own learners."),
]
Plot = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="Also plot this column of a sweep, such as delay_p95. Repeat for more."),
]


def benchmark(
    task: Annotated[
        list[str] | None,
        Option(help=f"A name or a TOML file. Repeat for more. Default: {', '.join(_DEFAULT_TASKS)}."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(help=f"{_POLICY_HELP}{', '.join(_BENCHMARK_POLICIES)}; with --agent, the first two. {_ON_A_TRACE}"),
    ] = None,
    agents: Agents = None,
    changes: With = None,
    folds: Annotated[
        bool, Option("--folds", help="Hold out each quarter of a trace in turn, training and tuning afresh, and pool.")
    ] = False,
    optimum: Optimum = True,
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
    """Score policies and agents on several tasks and seeds, and write tables, pictures and a report."""
    from ..experiments import run_benchmark
    from ..experiments.jobs import Runner, enter
    from ..rollouts import given_sizes

    def experiment() -> "Outcome":
        names = dict.fromkeys(task or _DEFAULT_TASKS)  # This drops repeats, and keeps the order.
        scenarios = [scenario_from(name, changes) for name in names]
        for_lone_nodes = _SIMPLE_POLICIES if agents else _BENCHMARK_POLICIES
        policies = policy if policy else _default_policies(scenarios, for_lone_nodes) + _rules_for_traces(scenarios)
        entrants = enter(policies, agents, seeds, assignments(settings, "--set", steps=steps), trust, optimum)
        runner = Runner(out, workers, scheduler, overwrite, progress=True)
        return run_benchmark(scenarios, entrants, given_sizes(replications, slots, warmup), runner, folds)

    _run_and_print(experiment, out, as_json)


def sweep(
    source: ScenarioName,
    vary: Annotated[
        str,
        Option(metavar="KEY=A,B,C", help="A key and its values, such as node.battery=2,5,10. The load is data.mean."),
    ],
    policy: Annotated[list[str] | None, Option(help=f"{_POLICY_HELP}{', '.join(_SIMPLE_POLICIES)}.")] = None,
    agents: Agents = None,
    changes: With = None,
    plot: Plot = None,
    life: Annotated[
        bool, Option("--life", help="Score each point by lives, as `life` does. Agents then learn online.")
    ] = False,
    lives: Lives = None,
    start_energy: StartEnergy = None,
    optimum: Optimum = True,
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
    from ..experiments import run_sweep, sweep_sizes
    from ..experiments.jobs import Runner, enter, enter_for_lives

    def experiment() -> "Outcome":
        key, values = key_and_values(vary, "--vary")
        if len(values) == 1 and _RANGE.fullmatch(str(values[0])):
            raise BadParameter(f"takes no range, so list the values, as in {key}=1,2,4", param_hint="--vary")
        if key in assignments(changes, "--with"):
            raise BadParameter(f"{key} is varied, so it cannot also be set", param_hint="--with")
        base = scenario_from(source, changes)
        policies = policy if policy else _default_policies([base], _SIMPLE_POLICIES)
        sizes = sweep_sizes(
            life,
            replications=replications,
            slots=slots,
            warmup=warmup,
            steps=steps,
            lives=lives,
            start_energy=start_energy,
        )
        if life:
            entrants = enter_for_lives(policies, agents, assignments(settings, "--set"), trust, optimum)
        else:
            entrants = enter(policies, agents, seeds, assignments(settings, "--set", steps=steps), trust, optimum)
        runner = Runner(out, workers, scheduler, overwrite, progress=True)
        return run_sweep(base, key, values, entrants, sizes, runner, plot or (), life)

    _run_and_print(experiment, out, as_json)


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
    """Compute the paper's figures 2 to 10 again, and write them as PNG, PDF and CSV."""
    from ..experiments import run_figures
    from ..experiments.jobs import Runner
    from ..rollouts import given_sizes

    runner = Runner(out, workers, scheduler, overwrite, progress=True)
    sizes = given_sizes(replications, slots, warmup)
    _run_and_print(lambda: run_figures(names or (), sizes, runner), out, as_json)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a benchmark, a sweep or the figures.")],
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Rebuild tables and pictures from the jobs stored in a folder."""
    from ..experiments import rebuild_report

    _run_and_print(lambda: rebuild_report(folder, plot or ()), folder, as_json)


def _default_policies(scenarios: "Sequence[Scenario]", for_lone_nodes: Sequence[str]) -> list[str]:
    """Return the default policies of all the scenarios, each once. A network has baselines of its own."""
    from ..evaluation import INDEX
    from ..policies import default_baselines

    names: list[str] = []
    for scenario in scenarios:
        if scenario.network:
            names += default_baselines(scenario)
            if scenario.model.bids:  # The nodes bid for the channel, so the solver's index policy can serve them.
                names.append(INDEX)
        elif scenario.dynamics:  # Of the defaults, only the simple rules can serve it, and only if they suit it.
            names += [name for name in _SIMPLE_POLICIES if name in default_baselines(scenario)]
        else:
            names += for_lone_nodes
    return list(dict.fromkeys(names))


def _rules_for_traces(scenarios: "Sequence[Scenario]") -> list[str]:
    """Return the tuned rules that suit the traces. The paper's rules ignore the night, so they are too easy to beat."""
    from ..policies import tuned_baselines

    return [name for scenario in scenarios if scenario.model.timeline for name in tuned_baselines(scenario)]


def _run_and_print(experiment: Callable[[], "Outcome"], out: Path, as_json: bool) -> None:
    """Run the experiment and print its outcome. The command's exit status is 1 if any job failed."""
    with reporting(as_json) as result:
        try:
            outcome = experiment()
        except KeyboardInterrupt:
            print("Stopped. Finished jobs are kept, so run the same command again to resume.", file=sys.stderr)
            raise Exit(INTERRUPTED) from None
        result |= outcome.plain
        result["out"] = str(out)
        _print_outcome(outcome, out)

    for failure in outcome.failures:
        print(f"error: {failure}", file=sys.stderr)
    if outcome.failures:
        raise Exit(1)


def _print_outcome(outcome: "Outcome", out: Path) -> None:
    table = outcome.table
    if table:
        print(f"{table.title}\n")
        print_table(table.head, table.rows)
        for further in outcome.further_tables:
            print(f"\n{further.title}\n")
            print_table(further.head, further.rows)
        if table.note:
            print(f"\n{table.note}")
        print(f"\nIntervals and pictures are in {out / 'report.html'}")
    else:  # Only the paper's figures have no table. Their JSON has the limits of each figure, by the figure's name.
        print(f"Wrote {', '.join(outcome.plain['limits'])} to {out}")
    if len(outcome.reused) > _MOST_NAMED_JOBS:
        print(f"Reused, not run again: {len(outcome.reused)} jobs")
    elif outcome.reused:
        print(f"Reused, not run again: {', '.join(outcome.reused)}")
