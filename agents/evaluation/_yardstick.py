"""What scores stand beside: the optimum, or else a bound."""

from dataclasses import dataclass

from eh_gym import Scenario
from eh_gym.errors import MissingExtraError

from ..measure import Protocol, Score, format_interval, mean_of, score_policy
from ..optimum import affordable_protocol, clairvoyant_costs, solve
from ..policies import UnsuitedError
from ._names import OPTIMAL


@dataclass(frozen=True)
class Yardstick:
    """What scores stand beside. `kind` is "optimum", "bound" or "none", and `note` says how, or why not."""

    kind: str
    note: str
    cost: float | None = None
    error: float | None = None

    def __str__(self) -> str:
        if self.cost is None or self.error is None:
            return f"No optimum: {self.note}"
        label = "Optimum" if self.kind == "optimum" else "Lower bound, not an optimum"
        return f"{label}: {format_interval(self.cost)} ± {float(f'{self.error:.2g}'):g} ({self.note})."


def find_yardstick(scenario: Scenario, protocol: Protocol) -> tuple[Yardstick, Score | None]:
    """The optimum with its score on the protocol's draws, or else a bound, or else the reason for neither."""
    try:
        if scenario.model.timeline:
            part = affordable_protocol(scenario, protocol)
            bound = mean_of(clairvoyant_costs(scenario, part))
            note = f"clairvoyant, on {part.replications} replications of {part.slots:,} slots"
            return Yardstick("bound", note, bound.mean, bound.high - bound.mean), None
        solution = solve(scenario)
    except (UnsuitedError, MissingExtraError) as error:
        return Yardstick("none", str(error)), None
    if solution.policy is None:
        return Yardstick("bound", solution.method, solution.cost, solution.cost_error), None
    scored, note = score_policy(OPTIMAL, solution.policy, scenario, protocol), solution.method
    if scored.mean_cost and scored.cost_ci95:
        allowed = 2 * (scored.cost_ci95[1] - scored.mean_cost) + solution.cost_error + 1e-3 * solution.cost
        if abs(scored.mean_cost - solution.cost) > allowed:
            note += f"; its policy's simulated cost, {scored.mean_cost:.4g}, disagrees, so treat gaps with care"
    return Yardstick("optimum", note, solution.cost, solution.cost_error), scored
