"""What scores stand beside: the optimum, or else a bound."""

import contextlib
import warnings
from dataclasses import dataclass, replace

import numpy as np

from eh_gym import Scenario
from eh_gym.errors import MissingExtraError

from ..optimum import Solution, clairvoyant_estimate, solve
from ..policies import Policy, UnsuitedError
from ..rollouts import Protocol, Score, format_cost, mean_of, quantity_of, sign_of

_SHARP = 0.02  # a known-weather bound with a smaller error needs no rival, since the clairvoyant knows more
_SURE = 0.9999  # the confidence with which a policy must beat the optimum or a bound before we say so
_SETTLING_DELAYS = 20  # a queue that starts empty is taken to have settled after so many times its typical delay


@dataclass(frozen=True)
class Reference:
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


def find_reference(scenario: Scenario, protocol: Protocol) -> tuple[Reference, Policy | None]:
    """The optimum with its policy, or else the tightest bound, or else the reasons for neither."""
    model = scenario.model
    has_rivals = bool(model.timeline or (model.forecast_slots and scenario.node.battery)) and not model.networked
    bounds: list[Reference] = []
    reasons: list[str] = []
    try:
        solution = solve(scenario)
        if not has_rivals or (scenario.node.battery and solution.cost_error <= _SHARP * abs(solution.cost)):
            return _of(solution), solution.policy
        bounds.append(_of(solution))
    except UnsuitedError as error:
        reasons.append(str(error))
    if has_rivals:
        if scenario.node.battery:
            with contextlib.suppress(UnsuitedError):
                bounds.append(_mean_power(scenario))
        try:
            bounds.append(_clairvoyant(scenario, protocol))
        except (UnsuitedError, MissingExtraError) as error:
            reasons.append(str(error))
    if not bounds:
        return Reference("none", "; and ".join(reasons)), None
    return max(bounds, key=lambda bound: bound.cost or 0.0), None


def _of(solution: Solution) -> Reference:
    return Reference("bound" if solution.bound else "optimum", solution.method, solution.cost, solution.cost_error)


def _mean_power(scenario: Scenario) -> Reference:
    """The bound of the same node with an unlimited battery."""
    same_cost = {"node.loss_penalty": scenario.model.loss_penalty} if scenario.model.lossy else {}
    solution = solve(scenario.replace({"node.battery": None} | same_cost))
    lowered = solution.cost - solution.cost_error
    return Reference("bound", f"{solution.method}, less its error", lowered, solution.cost_error)


def _clairvoyant(scenario: Scenario, protocol: Protocol) -> Reference:
    estimate = clairvoyant_estimate(scenario, protocol)
    return Reference("bound", "clairvoyant, less its error", estimate.low, estimate.mean - estimate.low)


def checked_against(optimum: Reference, simulated: Score) -> Reference:
    """With a note, if the solver's cost and the simulated cost of its policy disagree."""
    if optimum.cost and optimum.error and simulated.mean_cost and simulated.cost_ci95:
        allowed = 2 * (simulated.cost_ci95[1] - simulated.mean_cost) + optimum.error + 1e-3 * abs(optimum.cost)
        if abs(simulated.mean_cost - optimum.cost) > allowed:
            doubt = f"its policy's simulated cost, {simulated.mean_cost:.4g}, disagrees, so treat gaps with care"
            return replace(optimum, note=f"{optimum.note}; {doubt}")
    return optimum


def _start_up_allowance(scenario: Scenario, protocol: Protocol, least_cost: float) -> float:
    """How far below the long-run cost a run of this length may come, since it starts with an empty queue.

    It can also spend energy that it saved in the warm-up.
    """
    model = scenario.model
    settling = _SETTLING_DELAYS * max(abs(least_cost) / model.units.cost, 1)
    cheap_slots = max(settling - protocol.warmup, 0) + settling / 10
    if scenario.node.battery:
        cheap_slots += min(model.battery / model.mean_harvest, protocol.warmup)
    return max(abs(least_cost), model.units.cost) * cheap_slots / protocol.slots


def warn_if_beaten(yardstick: Reference, score: Score, scenario: Scenario, protocol: Protocol) -> None:
    """No policy can do better than the optimum or a bound, so one that clearly does shows that a number is wrong."""
    if yardstick.cost is None or not score.replication_costs:
        return
    timeline = scenario.model.timeline
    if timeline and protocol.slots < timeline.test_slots:  # such runs may all have missed the worst weather
        return
    cost = mean_of(np.array(score.replication_costs), _SURE)
    allowed = (yardstick.error or 0.0) + _start_up_allowance(scenario, protocol, yardstick.cost)
    if cost.high < yardstick.cost - allowed:
        quantity = quantity_of(scenario.model)
        warnings.warn(
            f"{score.policy} beats the {yardstick.kind} of {scenario.name} by more than chance, a short warm-up and "
            f"the solver's error can explain: its {quantity} is {format_cost(quantity, cost.mean)}, against "
            f"{format_cost(quantity, yardstick.cost)}. The run may have missed rare, costly events, which more "
            "slots would show. Otherwise the policy uses something that the node cannot observe, or the "
            f"{yardstick.kind} is wrong. Do not publish these numbers until you know which.",
            stacklevel=1,
        )
