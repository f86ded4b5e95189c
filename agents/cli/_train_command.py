"""`train` and `export`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from ._options import Json, Load, Overwrite, Replications, Slots, Steps, Warmup, With, assignments, scenario_from
from ._output import reporting


def train(
    source: Annotated[
        str | None,
        Argument(metavar="SCENARIO", help="A name from `eh-gym list`, or a TOML file. Default: Fading."),
    ] = None,
    agent: Annotated[
        str | None, Option(help="One from `eh-gym list`, an SB3 algorithm such as A2C, or module:object. Default: ppo.")
    ] = None,
    seed: Annotated[int | None, Option(help="The training seed. Default: 0.")] = None,
    steps: Steps = None,
    out: Annotated[Path | None, Option(help="The run's folder. Default: a new one under runs/.")] = None,
    load: Load = None,
    changes: With = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a setting, such as gamma=0.99.")
    ] = None,
    tensorboard: Annotated[bool, Option("--tensorboard", help="Write TensorBoard logs in the run's folder.")] = False,
    resume: Annotated[Path | None, Option(metavar="RUN", help="Go on with this run; --steps may lengthen it.")] = None,
    overwrite: Overwrite = False,
    trust: Annotated[bool, Option("--trust", help="Let --resume import the learner that the run names.")] = False,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    as_json: Json = False,
) -> None:
    """Train an agent, and score it beside the paper's policies and the optimum."""
    if resume and any(
        value is not None for value in (source, agent, seed, out, load, changes or None, settings or None)
    ):
        raise BadParameter("the run's folder fixes its scenario, agent, seed and settings", param_hint="--resume")
    from ..experiments import Run, require_tensorboard
    from ..learners import find_agent
    from ..rollouts import given_sizes
    from ._score_tables import print_evaluation

    with reporting(as_json) as result:
        protocol = given_sizes(replications, slots, warmup)
        if tensorboard:
            require_tensorboard()
        if resume:
            holding = Run.resume(resume, steps, protocol, trust)
        else:
            scenario = scenario_from(source or "Fading", changes, load)
            holding = Run.start(
                scenario,
                find_agent(agent or "ppo"),
                seed or 0,
                assignments(settings, "--set", steps=steps),
                protocol,
                out,
                overwrite,
            )
        folder = resume
        try:
            with holding as run:
                folder = run.folder
                run.learn(tensorboard, progress=True)
                evaluation = run.score(progress=True)
        except KeyboardInterrupt:
            if folder:
                print(f"Stopped. To go on: eh-gym train --resume {shlex.quote(str(folder))}", file=sys.stderr)
            raise Exit(130) from None
        result |= evaluation.to_dict() | {
            "agent": run.agent,
            "seed": run.learner.seed,
            "out": str(run.folder),
        }
        print_evaluation(evaluation)
        print(f"\nTrained for {run.learner.steps:,} steps in {run.history.seconds:.0f} s. Saved in {run.folder}")


def export(
    run: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[Path | None, Option(help="The folder to write to. Default: the run's.")] = None,
    name: Annotated[str, Option(help="The name of both files, and of the C function.")] = "eh_policy",
    node: Annotated[int | None, Option(help="Which node's policy, from 0, where a network's nodes differ.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a trained policy as NumPy arrays and as a C header."""
    from ..experiments import export

    with reporting(as_json) as result:
        arrays, header = export(run, out or run, name, overwrite, node)
        result |= {"arrays": str(arrays), "header": str(header)}
        print(f"Wrote {arrays} and {header}")
