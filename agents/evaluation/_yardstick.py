"""What scores stand beside: the optimum, or else a bound."""

from dataclasses import dataclass, replace

from eh_gym import Scenario
from eh_gym.errors import MissingExtraError

from ..measure import Protocol, Score, format_cost, mean_of, sign_of
from ..optimum import Solution, affordable_protocol, clairvoyant_costs, solve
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
    model, bounds, reasons = scenario.model, list[tuple[float, Yardstick]](), list[str]()
    has_rivals = bool(model.timeline or (model.forecast_slots and scenario.node.battery)) and not model.networked
    try:
        solution = solve(scenario)
        if not has_rivals or (scenario.node.battery and solution.cost_error <= _SHARP * abs(solution.cost)):
            return _of(solution), solution.policy
        bounds.append((solution.cost, _of(solution)))
    except UnsuitedError as error:
        reasons.append(str(error))
    for rival in (_mean_power, _clairvoyant) if has_rivals else ():
        try:
            bounds.append(rival(scenario, protocol))
        except (UnsuitedError, MissingExtraError) as error:
            reasons += [str(error)] * (rival is _clairvoyant)
    return max(bounds, key=lambda pair: pair[0])[1] if bounds else Yardstick("none", "; and ".join(reasons)), None


def _of(solution: Solution) -> Yardstick:
    return Yardstick("bound" if solution.bound else "optimum", solution.method, solution.cost, solution.cost_error)


def _mean_power(scenario: Scenario, _: Protocol) -> tuple[float, Yardstick]:
    """Each rival comes with the least that it may be."""
    same_cost = {"node.loss_penalty": scenario.model.loss_penalty} if scenario.model.lossy else {}
    solution = solve(scenario.replace({"node.battery": None} | same_cost))
    return solution.cost - solution.cost_error, _of(solution)


def _clairvoyant(scenario: Scenario, protocol: Protocol) -> tuple[float, Yardstick]:
    part = affordable_protocol(scenario, protocol)
    cost = mean_of(clairvoyant_costs(scenario, part))
    note = f"clairvoyant, on {part.replications} replications of {part.slots:,} slots"
    return cost.low, Yardstick("bound", note, cost.mean, cost.high - cost.mean)


def checked_against(optimum: Yardstick, simulated: Score) -> Yardstick:
    """With a note, if the solver's cost and the simulated cost of its policy disagree."""
    if optimum.cost and optimum.error and simulated.mean_cost and simulated.cost_ci95:
        allowed = 2 * (simulated.cost_ci95[1] - simulated.mean_cost) + optimum.error + 1e-3 * abs(optimum.cost)
        if abs(simulated.mean_cost - optimum.cost) > allowed:
            doubt = f"its policy's simulated cost, {simulated.mean_cost:.4g}, disagrees, so treat gaps with care"
            return replace(optimum, note=f"{optimum.note}; {doubt}")
    return optimum
