"""`list`, `evaluate`, `solve` and `simulate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._options import (
    Json,
    Load,
    Overwrite,
    Replications,
    ScenarioName,
    Slots,
    Trust,
    Warmup,
    With,
    Workers,
    scenario_from,
)
from ._output import print_table, reporting


def list_names(as_json: Json = False) -> None:
    """Show the scenarios, policies and agents."""
    from eh_gym.scenarios import SUMMARIES

    from ..evaluation import POLICIES
    from ..learners import AGENTS

    with reporting(as_json) as result:
        result["scenarios"] = SUMMARIES
        result["policies"] = {name: entry.summary for name, entry in POLICIES.items()}
        result["agents"] = {name: entry.summary for name, entry in AGENTS.items()}
        for title, summaries in () if as_json else result.items():
            print_table([title, "what"], list(summaries.items()), left=2)
            print()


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
    seed: Annotated[int | None, Option(help="Which evaluation draws. Default: 0.")] = None,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    optimum: Annotated[bool, Option(help="Find the optimum or a bound, and give gaps.")] = True,
    trust: Trust = False,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Score policies on the same draws; by default, the paper's."""
    from eh_gym.scenarios import NAMED

    from ..evaluation import default_policies, evaluate
    from ..policies import usual_baselines
    from ..rollouts import given_sizes
    from ..storage import read_run
    from ._score_tables import print_evaluation

    with reporting(as_json) as result:
        folder, policies = Path(source), dict[str, Any]()
        protocol = given_sizes(replications, slots, warmup)
        if source not in NAMED and folder.is_dir():
            run, scenario = read_run(folder)
            scenario, policies[run.agent] = scenario_from(scenario, changes, load), folder
            protocol = run.protocol | protocol
        else:
            scenario = scenario_from(source, changes, load)
        policies |= {name: name for name in policy or (default_policies if optimum else usual_baselines)(scenario)}
        evaluation = evaluate(
            scenario, policies, seed=seed or 0, optimum=optimum, progress=True, trust=trust, workers=workers, **protocol
        )
        result |= evaluation.to_dict()
        print_evaluation(evaluation)


def solve(
    source: ScenarioName = "Fading",
    load: Load = None,
    changes: With = None,
    discount: Annotated[float | None, Option(help="Solve for discounted cost, not average cost.")] = None,
    out: Annotated[Path | None, Option(help="The picture. Default: a new PNG and PDF under runs/.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the optimal policy, print its cost and draw it."""

    from ..experiments import draw_optimum
    from ..experiments.plots import check_picture_name
    from ..optimum import solve
    from ..rollouts import quantity_of, sign_of
    from ..storage import refuse_to_replace, slug, unused_path
    from ._score_tables import title_of

    with reporting(as_json) as result:
        scenario = scenario_from(source, changes, load)
        if out:
            check_picture_name(out)
            refuse_to_replace([out], overwrite)
        solution = solve(scenario, discount=discount)
        result |= {"scenario": scenario.name, "objective": scenario.model.objective, "load": scenario.model.mean_load}
        result |= solution.to_dict() | {"picture": None}
        print(f"{title_of(scenario)}: {solution.method}")
        quantity = quantity_of(scenario.model)
        side = "a lower" if sign_of(quantity) > 0 else "an upper"
        label = f"{side} bound on the" if solution.bound else "the optimum's"
        if discount or solution.mean_queue != solution.cost or scenario.model.lossy:
            kind = f"discounted {quantity} from empty" if discount else f"mean {quantity}"
            print(f"{label} {kind}: {sign_of(quantity) * solution.cost:.8g} ± {solution.cost_error:.2g}")
        if solution.mean_queue is not None:
            print(f"{label} mean queue: {solution.mean_queue:.7g} ± {solution.error:.2g}")
        if solution.policy:
            picture = out or unused_path(Path("runs") / f"{slug(scenario.name)}-optimum.png")
            draw_optimum(
                scenario, solution.policy, [picture] if out else [picture, unused_path(picture.with_suffix(".pdf"))]
            )
            result["picture"] = str(picture)
            print(f"drawn in {picture}")
        elif out:
            print(f"A bound has no policy to draw, so {out} is not written")


def simulate(
    source: ScenarioName,
    policy: Annotated[str, Option(help="A name such as greedy, a run's folder, or module:object.")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The file to write.")],
    slots: Annotated[int, Option(help="How many slots.")] = 1000,
    seed: Annotated[int, Option(help="The draws are those of an environment that is reset with this.")] = 0,
    period: Annotated[str, Option(help="train or test: the part of a trace to use.")] = "train",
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
