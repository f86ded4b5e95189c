"""Choosing grids for a scenario, and estimating what they leave wrong.

Sharing a point between its neighbours adds variance, so a grid's cost is too high by the square of its
spacing. Each level halves the spacing, and Richardson's rule removes that term. The error is the
disagreement between the last two extrapolations, and never less than a tenth of the last refinement.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eh_gym import Scenario, limits
from eh_gym.physics import Array, rate

from ..policies import UnsuitedError
from ._grid import Grid, stretched
from ._iteration import AVERAGE, Solved, iterate
from ._queue_axis import NEAR_EDGE, QueueAxis, fit_queue

_ENERGY_CELLS = 24  # on the coarsest level
_LARGEST_BATTERY = 20_000  # mean harvests
_GOOD, _USELESS = 1.5e-3, 0.05  # relative errors
_MOST_WHOLE_POINTS, _MOST_WHOLE_LINKS, _LONGEST_SIDE = 300_000, 3e7, 5000


class Extrapolated(NamedTuple):
    value: float
    error: float


def extrapolate(figures: list[float]) -> Extrapolated:
    first, second, third = figures[-3:]
    earlier, later = second + (second - first) / 3, third + (third - second) / 3
    error = max(1.5 * abs(later - earlier), 0.1 * abs(third - second)) + NEAR_EDGE * abs(later)
    return Extrapolated(float(later), float(error))


def energy_grid(scenario: Scenario, level: int) -> Array:
    node, sensing = scenario.model, scenario.model.sensing
    if node.quantised:
        return np.arange(node.battery + 1)
    # Keeping this much rules out an outage, so the value has a corner there.
    reserve = sensing.mean / (1 - node.leakage)
    harvest = scenario.model.harvest
    usual = node.efficiency * harvest.mean
    return stretched(node.battery, 3 * usual, _ENERGY_CELLS, level, reserve or usual * (harvest.variance == 0))


def battery_capacity(scenario: Scenario) -> float:
    """The most that any policy carries with this battery: the same problem, with a queue that is always full."""
    node = scenario.model
    full = 2 * rate(node, max(scenario.channel.gains) * node.battery)
    grid = Grid.of(scenario, np.array([0, full]), energy_grid(scenario, 3))
    unsent = np.outer(grid.queues - full, np.ones(len(grid.energies)))
    charging = np.array([0 * grid.charging[0], grid.charging.sum(axis=0)])
    grid = replace(grid, arrivals=np.array([[0.0, 1], [0, 1]]), charging=charging, holding=np.zeros(2), losses=unsent)
    return -iterate(grid, AVERAGE).cost


def slack_of(scenario: Scenario) -> float:
    """How much more load the node could carry. Refuses one that is overloaded, unless it may drop data."""
    limit, reason, node = limits.capacity(scenario), "on this harvest and channel", scenario.node
    harvest = scenario.model.harvest
    if (node.battery or 0) > _LARGEST_BATTERY * harvest.mean:
        raise UnsuitedError(
            f"node.battery: too large for the solver, at over {_LARGEST_BATTERY:,} mean harvests. "
            "Leave it out for the mean-power bound, which is then close"
        )
    if node.data_buffer is None:
        bounded = scenario
        if node.leakage > 1e-3 and not node.battery and harvest.independent:  # leaking keeps the store below this
            bounded = scenario.replace({"node.battery": 3 * harvest.mean / node.leakage + harvest.atoms()[0].max()})
        if scenario.model.load < limit and bounded.node.battery and (less := battery_capacity(bounded)) < limit:
            limit, reason = less, "with this battery"
        if scenario.model.load >= limit:
            raise UnsuitedError(
                f"data.mean: the node is overloaded. No policy carries all of {scenario.model.load:.4g} {reason}; "
                f"the limit is {limit:.4g}"
            )
    return max(limit - scenario.model.load, 1e-4 * scenario.model.load)


def refine(scenario: Scenario, discount: float) -> list[Solved]:
    """Solutions on ever finer grids, until the extrapolated cost is good or the finest is reached."""
    slack = slack_of(scenario)

    def solve_on(axis: QueueAxis, level: int, guess: Solved | None) -> Solved:
        beyond = min(axis.top / slack, 1 / (1 - discount))
        return iterate(Grid.of(scenario, axis.points(level), energy_grid(scenario, level), beyond), discount, guess)

    levels: list[Solved] = []

    def three_levels(axis: QueueAxis) -> Solved:
        levels.clear()
        for level in range(3):
            levels.append(solve_on(axis, level, levels[-1] if levels else None))
        return levels[-1]

    axis, third = fit_queue(scenario, slack, three_levels)
    cost = extrapolate([solved.cost for solved in levels])
    # A grid's policy loses a small part of what its cost is too high by, so that must be small too.
    if cost.error > _GOOD * cost.value or third.cost > 1.01 * cost.value:
        levels.append(solve_on(axis, 3, third))
        cost = extrapolate([solved.cost for solved in levels])
    if not cost.error < _USELESS * abs(cost.value):
        raise UnsuitedError(
            f"too large for the solver: its finest grid leaves an error of {cost.error / abs(cost.value):.0%}. "
            "Lower data.mean or node.battery; with no battery limit there is a bound"
        )
    return levels


def whole_grid(scenario: Scenario, top: float, beyond: float = 0.0) -> Grid:
    """Every state of a quantised node, up to a queue of `top`."""
    model, sides = scenario.model, (top + 1, scenario.model.battery + 1)
    points = sides[0] * sides[1] * len(scenario.channel.gains)
    links = points * min(len(model.data.means), sides[0]) * min(len(model.harvest.means), sides[1])
    if points > _MOST_WHOLE_POINTS or links > _MOST_WHOLE_LINKS or max(sides) > _LONGEST_SIDE:
        raise UnsuitedError(
            f"too large to solve exactly: {points:,.0f} states with {links:,.0f} transitions. "
            "Lower node.battery or node.data_buffer, or leave out node.quantised"
        )
    return Grid.of(scenario, np.arange(np.ceil(top) + 1), energy_grid(scenario, 0), beyond)


def solve_whole(scenario: Scenario, discount: float) -> Solved:
    if scenario.node.data_buffer is not None:
        return iterate(whole_grid(scenario, scenario.node.data_buffer), discount)
    whole_grid(scenario, 1)  # refuses a huge battery before any work
    slack = slack_of(scenario)

    def attempt(axis: QueueAxis) -> Solved:
        return iterate(whole_grid(scenario, axis.top, min(axis.top / slack, 1 / (1 - discount))), discount)

    return fit_queue(scenario, slack, attempt)[1]
