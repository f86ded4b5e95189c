"""The mean-power bound: the least cost of any policy that keeps E[T] within the mean energy budget.

Put a price on energy and forget the battery. For every price, the least of cost + price × (E[T] − budget)
is a lower bound, and the best price is the one at which the budget is just spent.
"""

from dataclasses import replace

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import energy_to_send

from ._grid import Grid
from ._iteration import AVERAGE, Solved, iterate
from ._queue_axis import QueueAxis, fit_queue
from ._refinement import Extrapolated, extrapolate, slack_of

_BISECTIONS = 20


def _best_price(scenario: Scenario, axis: QueueAxis, level: int, slack: float) -> tuple[float, Solved]:
    node, budget, top = scenario.model, scenario.model.budget, axis.top
    # The battery becomes two points, empty and `plenty`, and is refilled after every slot.
    plenty = min(energy_to_send(node, top, node.least_gain), 1e5 * budget)
    grid = Grid.of(scenario, axis.points(level), np.array([0, plenty]), 10 * top / slack)
    refilled = np.array([[[0.0, 0], [0, 0]], [[0, 1], [0, 1]]])
    unit = scenario.model.load / budget
    low, high = np.log(1e-7 * unit), np.log(10 * unit * (top / slack + 1))
    bounds: list[tuple[float, Solved]] = []
    for _ in range(_BISECTIONS):
        price = np.exp((low + high) / 2)
        priced = replace(grid, charging=refilled, losses=grid.losses[:, 1:] + price * (plenty - grid.energies))
        solved = iterate(priced, AVERAGE)
        bounds.append((solved.cost - price * budget, solved))
        overspends = solved.mean_of(solved.spending) > budget
        low, high = (np.log(price), high) if overspends else (low, np.log(price))
    return max(bounds, key=lambda pair: pair[0])


def mean_power_bound(scenario: Scenario) -> Extrapolated:
    slack = slack_of(scenario)
    axis, _ = fit_queue(scenario, slack, lambda axis: _best_price(scenario, axis, 2, slack)[1])
    return extrapolate([_best_price(scenario, axis, level, slack)[0] for level in (1, 2, 3)])
