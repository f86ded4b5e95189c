"""`eh-gym solve`: print the optimum or a bound, and draw the optimal policy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ._option_values import scenario_from
from ._options import Json, Load, Overwrite, ScenarioName, With
from ._output import reporting, title_of

if TYPE_CHECKING:
    from eh_gym import Scenario

    from ..optimum import Solution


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
    from ..storage import refuse_to_replace

    with reporting(as_json) as result:
        scenario = scenario_from(source, changes, load)
        if out:
            check_picture_name(out)
            refuse_to_replace([out], overwrite)

        solution = solve(scenario, discount=discount)
        result |= {"scenario": scenario.name, "objective": scenario.model.objective, "load": scenario.model.mean_load}
        result |= solution.to_dict()
        _print_solution(scenario, solution, discount)

        result["picture"] = None
        if solution.policy:
            pictures = [out] if out else _default_pictures(scenario)
            draw_optimum(scenario, solution.policy, pictures)
            result["picture"] = str(pictures[0])
            print(f"drawn in {pictures[0]}")
        elif out:
            print(f"A bound has no policy to draw, so {out} is not written")


def _print_solution(scenario: "Scenario", solution: "Solution", discount: float | None) -> None:
    from ..rollouts import quantity_of, sign_of

    quantity = quantity_of(scenario.model)
    sign = sign_of(quantity)
    if not solution.bound:
        label = "the optimum's"
    elif sign > 0:
        label = "a lower bound on the"
    else:
        label = "an upper bound on the"

    print(f"{title_of(scenario)}: {solution.method}")
    _print_own_actions(scenario)
    cost_is_the_mean_queue = solution.mean_queue == solution.cost and not discount and not scenario.model.lossy
    if not cost_is_the_mean_queue:
        name = f"discounted {quantity} from empty" if discount else f"mean {quantity}"
        print(f"{label} {name}: {sign * solution.cost:.8g} ± {solution.cost_error:.2g}")
    if solution.mean_queue is not None:
        print(f"{label} mean queue: {solution.mean_queue:.7g} ± {solution.error:.2g}")


def _print_own_actions(scenario: "Scenario") -> None:
    """Say how a user's own actions were understood. Two numbers make a range, but could be meant as two choices."""
    from eh_gym.simulator import actions_of

    actions = actions_of(scenario.model)
    if actions.names:
        print(f"the actions: {', '.join(actions.names)}")
    elif not actions.is_energy:
        (column,) = actions.columns
        print(f"the actions: any number from {column.low:g} to {column.high:g}")


def _default_pictures(scenario: "Scenario") -> list[Path]:
    """Return unused paths under runs/ for a PNG and a PDF."""
    from ..storage import slug, unused_path

    png = unused_path(Path("runs") / f"{slug(scenario.name)}-optimum.png")
    return [png, unused_path(png.with_suffix(".pdf"))]
