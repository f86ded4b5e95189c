"""Checks on a solution where grids may agree with each other and all be wrong."""

from dataclasses import replace

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ...policies import UnsuitedError
from ...rollouts import Protocol, score_policies
from .._solution import OptimalPolicy
from ..grids._axes import gain_cells
from ..grids._grid import Grid
from ._policy_iteration import AVERAGE, Solved
from ._refinement import Extrapolated

_CONFIRMATION = Protocol(seed=1, replications=256, slots=12_000, warmup=4000)
_FINE_GAIN_LEVEL = 5  # which has 256 cells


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


def _mean_over_gains(grid: Grid, values: Array, gain_level: int) -> Array:
    """Eq. 10's minimum at each queue and energy, averaged over a continuous gain that is cut at this level."""
    gains, chances = gain_cells(grid.scenario.model, gain_level)
    recut = replace(grid, gains=gains, chances=chances)
    least = recut.improve(values, np.zeros(recut.state_shape))
    return np.asarray(chances @ least.reshape(len(grid.weather), len(gains), -1))


def corrected_for_gain_cells(cost: Extrapolated, levels: list[Solved]) -> Extrapolated:
    """The same cost, unless much finer cells of a continuous gain show an error that the extrapolation missed.

    A node may send just when the gain is above one threshold. Grid after grid can then round that threshold to the
    same edge of a cell, and agree with each other. So one step of eq. 10 is repeated with far more cells, at the
    points of the coarsest grid, and the difference is averaged over the states that the node visits.
    """
    coarsest = levels[0]
    grid, model = coarsest.grid, coarsest.grid.scenario.model
    may_have_a_threshold = model.jumps or model.transmission_price or model.linear or model.tabled
    if model.hidden or not (model.channel.continuous and may_have_a_threshold):
        return cost
    values = levels[-1].values_on(grid)
    second_last, last, fine = (
        _mean_over_gains(grid, values, level) for level in (len(levels) - 2, len(levels) - 1, _FINE_GAIN_LEVEL)
    )
    missed_by_point = fine - (last + (last - second_last) / 3)
    missed = coarsest.mean_of(missed_by_point.repeat(len(grid.gains), axis=0).reshape(grid.state_shape))
    if coarsest.discount != AVERAGE:
        missed /= 1 - coarsest.discount
    if abs(missed) < cost.error / 2:
        return cost
    return Extrapolated(cost.value + missed, cost.error + abs(missed) / 2)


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
