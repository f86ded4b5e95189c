"""What scores stand beside: the optimum, or else a bound."""

from dataclasses import dataclass, replace

from eh_gym import Scenario
from eh_gym.errors import MissingExtraError

from ..measure import Protocol, Score, format_cost, mean_of, sign_of
from ..optimum import affordable_protocol, clairvoyant_costs, solve
from ..policies import Policy, UnsuitedError


@dataclass(frozen=True)
class Yardstick:
    """What scores stand beside. `kind` is "optimum", "bound" or "none", and `note` says how, or why not."""

    kind: str
    note: str
    cost: float | None = None
    error: float | None = None

    def in_words(self, quantity: str) -> str:
        if self.cost is None or self.error is None:
            return f"No optimum: {self.note}"
        bound = f"{'Lower' if sign_of(quantity) > 0 else 'Upper'} bound, not an optimum"
        figure = f"{quantity} " * (quantity != "cost") + format_cost(quantity, self.cost)
        label = "Optimum" if self.kind == "optimum" else bound
        return f"{label}: {figure} ± {float(f'{self.error:.2g}'):g} ({self.note})."


def find_yardstick(scenario: Scenario, protocol: Protocol) -> tuple[Yardstick, Policy | None]:
    """The optimum with its policy, or else a bound, or else the reason for neither."""
    try:
        if scenario.model.timeline:
            part = affordable_protocol(scenario, protocol)
            bound = mean_of(clairvoyant_costs(scenario, part))
            note = f"clairvoyant, on {part.replications} replications of {part.slots:,} slots"
            return Yardstick("bound", note, bound.mean, bound.high - bound.mean), None
        solution = solve(scenario)
    except (UnsuitedError, MissingExtraError) as error:
        return Yardstick("none", str(error)), None
    kind = "bound" if solution.policy is None else "optimum"
    return Yardstick(kind, solution.method, solution.cost, solution.cost_error), solution.policy


def checked_against(optimum: Yardstick, simulated: Score) -> Yardstick:
    """With a note, if the solver's cost and the simulated cost of its policy disagree."""
    if optimum.cost and optimum.error and simulated.mean_cost and simulated.cost_ci95:
        allowed = 2 * (simulated.cost_ci95[1] - simulated.mean_cost) + optimum.error + 1e-3 * abs(optimum.cost)
        if abs(simulated.mean_cost - optimum.cost) > allowed:
            doubt = f"its policy's simulated cost, {simulated.mean_cost:.4g}, disagrees, so treat gaps with care"
            return replace(optimum, note=f"{optimum.note}; {doubt}")
    return optimum
