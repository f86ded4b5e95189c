"""`benchmark` and `figures`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ._options import Json, Overwrite, Replications, Slots, Steps, Warmup, Workers, overrides
from ._output import print_table, reporting

_TASKS = ["Shannon", "Fading", "FadingBursty"]
_POLICIES = ["greedy", "to", "mto-tuned", "lyapunov-tuned", "pathwise"]


def benchmark(
    task: Annotated[
        list[str] | None,
        Option(help=f"A name or a TOML file. Repeat for more. Default: {', '.join(_TASKS)}."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            help="A policy, an agent, a run's folder or module:object. Repeat for more. "
            f"Default: {', '.join(_POLICIES)}."
        ),
    ] = None,
    seeds: Annotated[int, Option(min=1, help="Train each agent with seeds 0 to this, less one.")] = 3,
    steps: Steps = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a setting of every agent, or of one: ppo.gamma=0.99, sac.seeds=3.",
        ),
    ] = None,
    out: Annotated[Path, Option(help="The folder. Jobs that it already holds are not run again.")] = Path(
        "runs/benchmark"
    ),
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Run again the jobs whose settings changed.")] = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Run tasks × policies × seeds, and write tables and a report."""
    from eh_gym import load_scenario

    from ..experiments import plan_benchmark
    from ..experiments.jobs import run_jobs
    from ..experiments.reports import overview, summarise, write_report
    from ..storage import locked, staged

    with reporting(as_json) as printed:
        scenarios = [load_scenario(name) for name in dict.fromkeys(task or _TASKS)]
        protocol = {"replications": replications, "slots": slots, "warmup": warmup}
        jobs = plan_benchmark(scenarios, policy or _POLICIES, {"seeds": seeds} | overrides(settings, steps), protocol)
        try:
            with locked(out):
                results = run_jobs(jobs, out, workers, scheduler, overwrite)
                report = summarise(results)
                with staged(out) as stage:
                    write_report(report, results, stage)
        except KeyboardInterrupt:
            print("Stopped. Finished jobs are kept, and the same command goes on from them.", file=sys.stderr)
            raise Exit(130) from None
        printed |= report.to_dict()
        table = overview(report)
        print(f"{table.title}\n")
        print_table(table.head, table.rows)
        if report.reused:
            print(f"\nReused, not run again: {', '.join(report.reused)}")
        print(f"\nIntervals, curves and policy maps are in {out / 'report.html'}")
    failures = [result for result in results if result.error]
    for result in failures:
        print(f"error: the job {result.job.name} failed: {result.error}", file=sys.stderr)
    if failures:
        raise Exit(1)


def figures(
    names: Annotated[list[str] | None, Argument(metavar="[FIGURE]...", help="fig2 to fig10. Default: all.")] = None,
    out: Annotated[Path, Option(help="The folder to write to.")] = Path("figures"),
    workers: Workers = None,
    overwrite: Overwrite = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Regenerate the paper's Figs. 2 to 10, as PNG, PDF and CSV."""
    from dataclasses import replace

    from ..experiments.paper import FIGURES, PROTOCOL, make_figures

    with reporting(as_json) as result:
        given = {"replications": replications, "slots": slots, "warmup": slots if warmup is None else warmup}
        protocol = replace(PROTOCOL, **{key: value for key, value in given.items() if value is not None})
        result |= make_figures(names or list(FIGURES), out, protocol, workers, overwrite) | {"out": str(out)}
        print(f"Wrote {', '.join(result['limits'])} to {out}")
