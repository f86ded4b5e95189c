"""`eh-gym train`: start or resume a training run, and then score its policy."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from ._option_values import assignments, scenario_from
from ._options import Details, Json, Load, Overwrite, Replications, Slots, Steps, Warmup, With
from ._output import INTERRUPTED, print_paragraph, reporting

if TYPE_CHECKING:
    from ..evaluation import Evaluation, RuleComparison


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
    resume: Annotated[Path | None, Option(metavar="RUN", help="Resume this run. --steps sets a new total.")] = None,
    overwrite: Overwrite = False,
    trust: Annotated[bool, Option("--trust", help="Let --resume import the code that the run names.")] = False,
    compare_rules: Annotated[
        bool, Option(help="Tune the rules that suit the scenario, and say whether the best of them beats the agent.")
    ] = True,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Train an agent, and score it beside the paper's policies, the best tuned rule and the optimum."""
    # These options default to None, so that we can tell whether the user gave them.
    describes_a_run = any(value is not None for value in (source, agent, seed, out, load))
    if resume and (describes_a_run or changes or settings):
        raise BadParameter("the run's folder fixes its scenario, agent, seed and settings", param_hint="--resume")

    from ..experiments import Run, require_tensorboard
    from ..learners import find_agent
    from ..rollouts import given_sizes

    with reporting(as_json) as result:
        sizes = given_sizes(replications, slots, warmup)
        if tensorboard:
            require_tensorboard()
        if resume:
            run_context = Run.resume(resume, steps, sizes, trust)
        else:
            scenario = scenario_from(source or "Fading", changes, load)
            found_agent = find_agent(agent or "ppo")
            given_settings = assignments(settings, "--set", steps=steps)
            run_context = Run.start(scenario, found_agent, seed or 0, given_settings, sizes, out, overwrite)

        folder = resume  # A new run has no folder until its context is entered.
        evaluation = None
        try:
            with run_context as run:
                folder = run.folder
                run.learn(tensorboard, progress=True)
                evaluation = run.score(progress=True)
                comparison = run.compare(evaluation, progress=True) if compare_rules else None
        except KeyboardInterrupt:
            if evaluation:
                _print_scores(evaluation, run.agent, None, details)
                print(f"Stopped comparing with rules. The finished run is saved in {folder}", file=sys.stderr)
            elif folder:
                print(f"Stopped. To resume: eh-gym train --resume {shlex.quote(str(folder))}", file=sys.stderr)
            raise Exit(INTERRUPTED) from None

        result |= evaluation.to_dict()
        result |= {"agent": run.agent, "seed": run.learner.seed, "out": str(run.folder)}
        result["best_rule"] = comparison.to_dict() if comparison else None
        _print_scores(evaluation, run.agent, comparison, details)
        if comparison:
            print()
            print_paragraph(comparison.in_words())
        elif compare_rules:
            print("\nThere is no rule to compare with, since none both suits this scenario and was found to be stable.")
        print(f"Trained for {run.learner.steps:,} steps in {run.history.seconds:.0f} s. Saved in {run.folder}")


def _print_scores(evaluation: "Evaluation", agent: str, comparison: "RuleComparison | None", details: bool) -> None:
    """Print the agent beside the optimum, the best-known rules and the best rule, or with `details` beside them all."""
    from ..evaluation import LANDMARKS
    from ._ranking import print_ranking
    from ._score_tables import print_details

    scores = (*evaluation.results, *comparison.tuned) if comparison else evaluation.results
    if details:
        print_details(replace(evaluation, results=scores))
        return
    always_shown = [agent, comparison.rule.policy] if comparison else [agent]
    shown = tuple(score for score in scores if score.policy in (*always_shown, *LANDMARKS))
    print_ranking(replace(evaluation, results=shown), always_shown)
