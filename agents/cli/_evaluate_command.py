"""`eh-gym evaluate`: score policies, or score a stored run again, and print the tables."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._option_values import scenario_from
from ._options import Details, Json, Load, Optimum, Replications, Slots, Trust, Warmup, With, Workers
from ._output import reporting


def evaluate(
    source: Annotated[
        str, Argument(metavar="SCENARIO", help="A name, a TOML file, or a run's folder to score again.")
    ] = "Fading",
    policy: Annotated[
        list[str] | None,
        Option(help="A name such as greedy or 'mto(c=0.2)', a run's folder, or module:object. Repeat for more."),
    ] = None,
    load: Load = None,
    changes: With = None,
    seed: Annotated[int | None, Option(help="The seed of the evaluation's random numbers. Default: 0.")] = None,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    optimum: Optimum = True,
    trust: Trust = False,
    workers: Workers = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Score policies on the same random numbers, beside the optimum or a bound.

    Without --policy, it scores the paper's policies. If no optimal policy is known, it then tunes and scores our other
    rules too, which takes about half a minute more.
    """
    from eh_gym.scenarios import NAMED

    from ..evaluation import default_policies, evaluate, score_tuned_rules
    from ..policies import default_baselines
    from ..rollouts import given_sizes
    from ..storage import read_run
    from ._ranking import print_ranking
    from ._score_tables import print_details

    with reporting(as_json) as result:
        sizes = given_sizes(replications, slots, warmup)
        policies: dict[str, Any] = {}
        folder = Path(source)
        if source not in NAMED and folder.is_dir():
            # A run brings its scenario, its policy, and the replications, slots and warm-up that it was scored with.
            run, run_scenario = read_run(folder, trust)
            scenario = scenario_from(run_scenario, changes, load)
            policies[run.agent] = folder
            sizes = run.protocol | sizes
        else:
            scenario = scenario_from(source, changes, load)

        asked_for = [*policies, *(policy or ())]
        if policy:
            names = policy
        elif optimum:
            names = default_policies(scenario)
        else:
            names = default_baselines(scenario)
        policies |= {name: name for name in names}

        evaluation = evaluate(
            scenario, policies, seed=seed or 0, optimum=optimum, progress=True, trust=trust, workers=workers, **sizes
        )
        # Without an optimal policy, the tuned rules are the best evidence of what a policy can reach.
        wants_tuned_rules = optimum and not policy and evaluation.optimum.kind != "optimum"
        tuned = score_tuned_rules(evaluation, optimal=None, progress=True) if wants_tuned_rules else ()
        result |= evaluation.to_dict()
        result["tuned_results"] = [score.to_dict() for score in tuned]

        printed = replace(evaluation, results=(*evaluation.results, *tuned))
        if details:
            print_details(printed)
        else:
            print_ranking(printed, asked_for)
        if not (policy or default_baselines(scenario)):
            print("None of our rules suits this scenario. To score one of yours, add --policy module:function.")
