"""`eh-gym evaluate`: score policies, or score a stored run again, and print the tables."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._option_values import scenario_from
from ._options import Json, Load, Optimum, Replications, Slots, Trust, Warmup, With, Workers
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
    as_json: Json = False,
) -> None:
    """Score policies on the same random numbers. The default is the paper's policies."""
    from eh_gym.scenarios import NAMED

    from ..evaluation import default_policies, evaluate
    from ..policies import default_baselines
    from ..rollouts import given_sizes
    from ..storage import read_run
    from ._score_tables import print_evaluation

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
        result |= evaluation.to_dict()
        print_evaluation(evaluation)
