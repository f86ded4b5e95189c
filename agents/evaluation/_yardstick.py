"""What scores stand beside: the optimum, or else a bound."""

from contextlib import suppress
from dataclasses import dataclass, replace

from eh_gym import Scenario
from eh_gym.errors import MissingExtraError

from ..measure import Protocol, Score, format_cost, mean_of, sign_of
from ..optimum import affordable_protocol, clairvoyant_costs, solve
from ..policies import Policy, UnsuitedError

_SHARP = 0.02  # a known-weather bound with a smaller error needs no rival, since the clairvoyant knows more


@dataclass(frozen=True)
class Yardstick:
    """What scores stand beside. `kind` is "optimum", "bound" or "none", and `note` says how, or why not."""

    kind: str
    note: str
    cost: float | None = None
    error: float | None = None

    @property
    def bound(self) -> float | None:
        """The cost, if it is a bound's."""
        return self.cost if self.kind == "bound" else None

    def in_words(self, quantity: str) -> str:
        if self.cost is None or self.error is None:
            return f"No optimum: {self.note}"
        bound = f"{'Lower' if sign_of(quantity) > 0 else 'Upper'} bound, not an optimum"
        figure = f"{quantity} " * (quantity != "cost") + format_cost(quantity, self.cost)
        label = "Optimum" if self.kind == "optimum" else bound
        return f"{label}: {figure} ± {float(f'{self.error:.2g}'):g} ({self.note})."


def find_yardstick(scenario: Scenario, protocol: Protocol) -> tuple[Yardstick, Policy | None]:
    """The optimum with its policy, or else the tightest bound, or else the reasons for neither."""
    bounds, reasons, model = list[tuple[float, Yardstick]](), list[str](), scenario.model
    try:
        solution = solve(scenario)
        found = Yardstick("bound" if solution.bound else "optimum", solution.method, solution.cost, solution.cost_error)
        if (
            model.networked
            or not model.timeline
            or (scenario.node.battery and solution.cost_error <= _SHARP * abs(solution.cost))
        ):
            return found, solution.policy
        bounds.append((solution.cost, found))
    except UnsuitedError as error:
        reasons.append(str(error))
    if (model.timeline or model.forecast_slots) and not model.networked:
        if scenario.node.battery:
            unlimited = {"node.battery": None} | ({"node.loss_penalty": model.loss_penalty} if model.lossy else {})
            with suppress(UnsuitedError):
                loose = solve(scenario.replace(unlimited))
                bounds.append(
                    (loose.cost - loose.cost_error, Yardstick("bound", loose.method, loose.cost, loose.cost_error))
                )
        try:
            part = affordable_protocol(scenario, protocol)
            cost = mean_of(clairvoyant_costs(scenario, part))
            note = f"clairvoyant, on {part.replications} replications of {part.slots:,} slots"
            bounds.append((cost.low, Yardstick("bound", note, cost.mean, cost.high - cost.mean)))
        except (UnsuitedError, MissingExtraError) as error:
            reasons.append(str(error))
    return max(bounds, key=lambda pair: pair[0])[1] if bounds else Yardstick("none", "; and ".join(reasons)), None


def checked_against(optimum: Yardstick, simulated: Score) -> Yardstick:
    """With a note, if the solver's cost and the simulated cost of its policy disagree."""
    if optimum.cost and optimum.error and simulated.mean_cost and simulated.cost_ci95:
        allowed = 2 * (simulated.cost_ci95[1] - simulated.mean_cost) + optimum.error + 1e-3 * abs(optimum.cost)
        if abs(simulated.mean_cost - optimum.cost) > allowed:
            doubt = f"its policy's simulated cost, {simulated.mean_cost:.4g}, disagrees, so treat gaps with care"
            return replace(optimum, note=f"{optimum.note}; {doubt}")
    return optimum
