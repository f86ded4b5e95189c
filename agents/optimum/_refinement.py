"""Choosing grids for a scenario, and estimating what they leave wrong.

Sharing a point between its neighbours adds variance, so a grid's cost is too high by the square of its
spacing. Each level halves the spacing, and Richardson's rule removes that term. The error is the
disagreement between the last two extrapolations, and never less than a tenth of the last refinement.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eh_gym import Scenario, limits

from ..policies import UnsuitedError
from ._axes import energy_grid
from ._grid import Grid
from ._iteration import AVERAGE, Solved, iterate
from ._queue_axis import NEAR_EDGE, QueueAxis, fit_age, fit_queue, full_queue
from ._weather import weather_of

_MOST_POINTS = 1_500_000  # of a fourth level with a continuous gain or a Markov harvest
_LARGEST_BATTERY = 20_000  # mean harvests
_GOOD, _USELESS = 1.5e-3, 0.05  # relative errors
_MOST_WHOLE_POINTS, _MOST_WHOLE_LINKS, _LONGEST_SIDE = 300_000, 3e7, 5000


class Extrapolated(NamedTuple):
    value: float
    error: float


def extrapolate(figures: list[float], smooth: bool = True) -> Extrapolated:
    """Where the value jumps, a grid's error need not fall as the square, so more of the last refinement is doubted."""
    first, second, third = figures[-3:]
    earlier, later = second + (second - first) / 3, third + (third - second) / 3
    error = max(1.5 * abs(later - earlier), (0.1 if smooth else 0.5) * abs(third - second)) + NEAR_EDGE * abs(later)
    return Extrapolated(float(later), float(error))


def battery_capacity(scenario: Scenario) -> float:
    """The most that any policy carries with this battery: the optimum of the same node's throughput."""
    saturated = scenario.replace({"data": None, "objective": {"kind": "throughput"}})
    queues, energies = full_queue(saturated.model).points(0), energy_grid(saturated.model, 3)
    return -iterate(Grid.of(saturated, queues, energies, 2), AVERAGE).cost


def slack_of(scenario: Scenario) -> float:
    """How much more load the node could carry. Refuses one that is overloaded, unless it may drop data."""
    limit, reason, node = limits.capacity(scenario), "on this harvest and channel", scenario.node
    harvest = scenario.model.harvest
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


def fit_axis(scenario: Scenario, attempt: Callable[[QueueAxis], Solved]) -> tuple[QueueAxis, Solved]:
    """The axis of the queue, or of what stands in its place, and the last attempt on it."""
    model = scenario.model
    if (scenario.node.battery or 0) > _LARGEST_BATTERY * model.mean_harvest:
        raise UnsuitedError(
            f"node.battery: too large for the solver, at over {_LARGEST_BATTERY:,} mean harvests. "
            "Leave it out for the mean-power bound, which is then close"
        )
    if model.saturated:
        return full_queue(model), attempt(full_queue(model))
    return fit_age(model, attempt) if model.ages else fit_queue(scenario, slack_of(scenario), attempt)


def refine(scenario: Scenario, discount: float, policy_only: bool = False) -> list[Solved]:
    """Solutions on ever finer grids, until the extrapolated cost and the policy are good or the finest is reached."""
    model = scenario.model
    levels: list[Solved] = []

    def solve_on(axis: QueueAxis, level: int, grid_error: float = 0.0) -> Solved:
        beyond = min(axis.beyond, 1 / (1 - discount))
        grid = Grid.of(scenario, axis.points(level), energy_grid(model, level), level, beyond)
        levels[level:] = [iterate(grid, discount, levels[level - 1] if level else None, grid_error)]
        return levels[-1]

    axis, third = fit_axis(scenario, lambda axis: [solve_on(axis, level) for level in range(3)][-1])
    cost = extrapolate([solved.cost for solved in levels], not model.jumps)
    # A grid's policy loses a small part of what its cost is too high by, so that must be small too.
    excess = (third.cost - cost.value) / (abs(cost.value) or 1)
    coarse = excess > 0.03 if policy_only else excess > 0.01 or cost.error > _GOOD * abs(cost.value)
    growth = 8 if model.channel.continuous else 4 * (len(third.grid.weather) > 1)
    if coarse and growth * len(third.grid.weather) * len(third.grid.gains) * third.grid.holding.size < _MOST_POINTS:
        solve_on(axis, 3, min(cost.error, abs(third.cost - cost.value) / 4) / max(abs(cost.value), model.units.cost))
    return levels


def cost_of(levels: list[Solved]) -> Extrapolated:
    """Refuses one whose error is too large to be of use."""
    scenario, model = levels[0].grid.scenario, levels[0].grid.scenario.model
    cost = extrapolate([solved.cost for solved in levels], not model.jumps)
    if not cost.error < _USELESS * (size := max(abs(cost.value), 0.1 * model.units.cost)):
        raise UnsuitedError(
            f"too large for the solver: its finest grid leaves an error of {cost.error / size:.0%}. "
            f"Lower {'data.mean or ' * bool(scenario.data)}node.battery; with no battery limit there is a bound"
        )
    return cost


def whole_grid(scenario: Scenario, top: float, beyond: float = 0.0) -> Grid:
    """Every state of a quantised node, up to a queue of `top`."""
    model = scenario.model
    if model.channel.continuous:
        raise UnsuitedError("channel.distribution: a quantised node is solved exactly, which needs listed gains")
    sides = (2 if model.saturated else top + 1, model.battery + 1)
    points = sides[0] * sides[1] * len(scenario.channel.gains) * len(weather_of(model)[0])
    links = points * min(len(model.data.means), sides[0]) * min(len(model.harvest.means), sides[1])
    if points > _MOST_WHOLE_POINTS or links > _MOST_WHOLE_LINKS or max(sides) > _LONGEST_SIDE:
        raise UnsuitedError(
            f"too large to solve exactly: {points:,.0f} states with {links:,.0f} transitions. "
            "Lower node.battery or node.data_buffer, or leave out node.quantised"
        )
    queues = full_queue(model).points(0) if model.saturated else np.arange(np.ceil(top) + 1)
    return Grid.of(scenario, queues, energy_grid(model, 0), 0, beyond)


def solve_whole(scenario: Scenario, discount: float) -> Solved:
    if scenario.node.data_buffer is not None:
        return iterate(whole_grid(scenario, scenario.node.data_buffer), discount)
    whole_grid(scenario, 1)  # refuses a huge battery before any work

    def attempt(axis: QueueAxis) -> Solved:
        return iterate(whole_grid(scenario, axis.top, min(axis.beyond, 1 / (1 - discount))), discount)

    return fit_axis(scenario, attempt)[1]
