"""`list`, `evaluate` and `solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ._options import Json, Load, Overwrite, Replications, ScenarioName, Slots, Warmup
from ._output import print_evaluation, print_table, reporting


def list_names(as_json: Json = False) -> None:
    """Show the scenarios, policies and agents."""
    from eh_gym.scenarios._catalog import SUMMARIES

    from ..learners._settings import LEARNERS
    from ..policies._table import POLICIES

    with reporting(as_json) as result:
        result["scenarios"] = SUMMARIES
        result["policies"] = {name: entry.summary for name, entry in POLICIES.items()}
        result["agents"] = {name: entry.summary for name, entry in LEARNERS.items()}
        for title, summaries in () if as_json else result.items():
            print_table([title, "what"], list(summaries.items()), left=2)
            print()


def evaluate(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A name, a TOML file, or a run's folder to score again.")
    ] = "Fading",
    policy: Annotated[
        list[str] | None,
        Option(help="A name such as greedy or 'mto(c=0.2)', a run's folder, or module:object. Repeat for more."),
    ] = None,
    load: Load = None,
    seed: Annotated[int | None, Option(help="Which evaluation draws. Default: 0.")] = None,
    replications: Replications = None,
    slots: Slots = None,
    warmup: Warmup = None,
    optimum: Annotated[bool, Option(help="Find the optimum or a bound, and give gaps.")] = True,
    as_json: Json = False,
) -> None:
    """Score policies on the same draws; by default, the paper's."""
    from eh_gym import load_scenario
    from eh_gym.scenarios._catalog import NAMED

    from ..evaluation import _evaluation
    from ..policies._table import papers_policies
    from ..storage import _runs
    from ..storage._files import read_json

    with reporting(as_json) as result:
        folder, policies = Path(scenario), dict[str, Any]()
        given = {"seed": seed, "replications": replications, "slots": slots, "warmup": warmup}
        protocol: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if scenario not in NAMED and folder.is_dir():
            run, world = _runs.read_run(folder)
            world, policies[run["agent"]] = load_scenario(world, load=load), folder
            if (folder / _runs.SCORES).exists():
                saved = read_json(folder / _runs.SCORES, _evaluation.FORMAT_VERSION).get("protocol")
                protocol = {key: saved[key] for key in given if isinstance(saved, dict) and key in saved} | protocol
        else:
            world = load_scenario(scenario, load=load)
        policies |= {
            name: name for name in policy or (_evaluation.default_policies if optimum else papers_policies)(world)
        }
        evaluation = _evaluation.evaluate(world, policies, optimum=optimum, progress=True, **protocol)
        result |= evaluation.to_dict()
        print_evaluation(evaluation)


def solve(
    scenario: ScenarioName = "Fading",
    load: Load = None,
    discount: Annotated[float | None, Option(help="Solve for discounted cost, not average cost.")] = None,
    out: Annotated[Path | None, Option(help="The picture. Default: a new file under runs/.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the optimal policy, print its cost and draw it."""
    from eh_gym import load_scenario

    from ..evaluation._resolve import make_policy
    from ..experiments.plots._style import policies_figure, save
    from ..optimum._solve import solve
    from ..storage._files import refuse_to_replace, slug, unused

    with reporting(as_json) as result:
        world = load_scenario(scenario, load=load)
        refuse_to_replace([out] if out else [], overwrite)
        solution = solve(world, discount=discount)
        result |= {"scenario": world.name, "load": world._load, **solution.to_dict(), "picture": None}
        print(f"{world.name} at load {world._load:g}: {solution.method}")
        label = "a lower bound on the" if solution.bound else "the optimum's"
        if discount or world._lossy:
            kind = "discounted cost from empty" if discount else "mean cost"
            print(f"{label} {kind}: {solution.cost:.8g} ± {solution.cost_error:.2g}")
        if solution.mean_queue is not None:
            print(f"{label} mean queue: {solution.mean_queue:.7g} ± {solution.error:.2g}")
        if solution.policy:
            picture = out or unused(Path("runs") / f"{slug(world.name)}-optimum.png")
            drawn = {"optimal": solution.policy} | {name: make_policy(name, world) for name in ("greedy", "to")}
            save(policies_figure(world, drawn, max(6 * (solution.mean_queue or 0), 10 * world._load)), picture)
            result["picture"] = str(picture)
            print(f"drawn in {picture}")
