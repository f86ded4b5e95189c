"""The mean-power bound: the least cost of any policy that keeps E[T] within the mean energy budget.

Put a price on energy and forget the battery. For every price, the least of cost + price × (E[T] − budget)
is a lower bound, and the best price is the one at which the budget is just spent.
"""

from dataclasses import replace

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import emptying_energy

from .grids._grid import Grid
from .grids._queue_axis import QueueAxis
from .iteration._policy_iteration import AVERAGE, Solved, iterate
from .iteration._refinement import Extrapolated, extrapolate, fit_axis

_BISECTIONS = 20


def _best_price(scenario: Scenario, axis: QueueAxis, level: int) -> tuple[float, Solved]:
    model, budget = scenario.model, scenario.model.budget
    # The battery becomes two points, empty and `plenty`, and is refilled after every slot.
    plenty = min(emptying_energy(model, axis.top, model.least_gain), 1e5 * budget) + model.circuit_energy
    # With no queue, one threshold of a continuous gain may decide everything, so its cells are made much finer.
    gain_level = level + 3 if model.saturated and not model.hidden else level
    grid = Grid.of(
        scenario, axis.points(level), np.array([0, plenty]), gain_level, 10 * axis.beyond, exact=model.has_levels
    )
    refilled, drawn = np.array([[[0.0, 0], [0, 0]], [[0, 1], [0, 1]]]), plenty - grid.energies
    holding = np.repeat(grid.holding[:, :1], 2, axis=1)  # at no stored energy, neither has the scenario's own price
    unit = model.units.cost / budget
    low, high = np.log(1e-7 * unit), np.log(10 * unit * (axis.beyond + 1))
    bounds: list[tuple[float, Solved]] = []
    for _ in range(_BISECTIONS):
        price = np.exp((low + high) / 2)
        losses = grid.draws[0].losses[:, :1] + (price + model.energy_price) * drawn
        draws = grid.draws[0]._replace(charging=refilled, losses=losses)
        solved = iterate(replace(grid, draws=[draws], holding=holding), AVERAGE)
        bounds.append((solved.cost - price * budget, solved))
        overspends = solved.mean_of(solved.spending + model.circuit_energy * (solved.spending > 0)) > budget
        low, high = (np.log(price), high) if overspends else (low, np.log(price))
    return max(bounds, key=lambda pair: pair[0])


def with_a_steady_harvest(scenario: Scenario) -> Scenario:
    """Only the mean of a correlated one counts. A trace's is that of the period on which scores are taken."""
    if (model := scenario.model).harvest.independent:
        return scenario
    traced = model.timeline.amounts("harvest", "test") if model.timeline else None
    mean = model.mean_harvest if traced is None else float(traced.mean())
    steady = {"harvest": {"distribution": "constant", "mean": mean}, "observe": {}, "split": {}}
    return scenario.replace(steady | ({"node.loss_penalty": model.loss_penalty} if model.lossy else {}))


def mean_power_bound(scenario: Scenario) -> Extrapolated:
    scenario = with_a_steady_harvest(scenario)
    axis, _ = fit_axis(scenario, lambda axis: _best_price(scenario, axis, 2)[1])
    return extrapolate([_best_price(scenario, axis, level)[0] for level in (1, 2, 3)], not scenario.model.jumps)
