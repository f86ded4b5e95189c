"""Checks on a solution where grids may agree with each other and all be wrong."""

import numpy as np

from eh_gym import Scenario

from ..measure import Protocol, score_policies
from ..policies import UnsuitedError
from ._iteration import Solved
from ._refinement import Extrapolated
from ._solution import OptimalPolicy

_CONFIRMATION = Protocol(seed=1, replications=256, slots=12_000, warmup=4000)


def check_no_waste_pays(solved: Solved) -> None:
    """The search leaves out energy that sends nothing more, unless it tries every level."""
    model = solved.grid.scenario.model
    if not model.mean_sensing or model.has_levels or (model.saturated and not model.tabled):
        return
    values = solved.relative.reshape(solved.grid.value_shape)
    by_wasting = (values - np.minimum.accumulate(values, axis=2)).ravel()
    if by_wasting.any() and solved.mean_after(by_wasting) > 1e-3 * abs(solved.relative[0]):
        field = "node.loss_penalty" if model.objective == "queue" else "objective.outage_penalty"
        raise UnsuitedError(
            f"{field}: so low that wasting energy to starve the sensor pays, which the solver does not cover"
        )


def confirmed(cost: Extrapolated, costs: list[float], scenario: Scenario, policy: OptimalPolicy | None) -> Extrapolated:
    """With no continuous harvest to smooth them, the value has more jumps than a grid can place.

    Grids may then agree with each other and all be wrong, so the error also covers what the policy really costs.
    """
    doubts = [cost.error, *np.abs(np.subtract(costs[-2:], cost.value))]
    if policy:
        doubts += [abs(end) for end in _simulated_above(cost, scenario, policy)]
    return Extrapolated(cost.value, float(max(doubts)))


def unless_refuted(cost: Extrapolated, scenario: Scenario, policy: OptimalPolicy) -> Extrapolated:
    """The same error, or a wider one if the policy's simulated cost lies outside it."""
    low, high = _simulated_above(cost, scenario, policy)
    return Extrapolated(cost.value, max(-low, high)) if low > cost.error or high < -cost.error else cost


def _simulated_above(cost: Extrapolated, scenario: Scenario, policy: OptimalPolicy) -> tuple[float, float]:
    """The ends of the policy's interval, less the solver's cost."""
    ends = score_policies({"optimal": policy}, scenario, _CONFIRMATION)["optimal"].cost_ci95
    return (ends[0] - cost.value, ends[1] - cost.value) if ends else (0.0, 0.0)
