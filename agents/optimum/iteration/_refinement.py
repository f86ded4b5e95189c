"""Choosing grids for a scenario, and estimating what they leave wrong.

Sharing a point between its neighbours adds variance, so a grid's cost is too high by the square of its
spacing. Each level halves the spacing, and Richardson's rule removes that term. The error is the
disagreement between the last two extrapolations, and never less than a tenth of the last refinement.
"""

from collections.abc import Callable
from typing import NamedTuple

from eh_gym import Model, Scenario, limits

from ...policies import UnsuitedError
from ..grids._axes import energy_grid
from ..grids._grid import Grid
from ..grids._queue_axis import NEAR_EDGE, QueueAxis, fit_age, fit_queue, full_queue
from ._policy_iteration import AVERAGE, Solved, iterate

_MOST_POINTS = 1_500_000  # of a fourth level with a continuous gain or a Markov harvest
_LARGEST_BATTERY = 20_000  # mean harvests
_GOOD = 1.5e-3  # a relative error that needs no finer grid
LARGEST_ERROR = 0.05  # relative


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


def load_limit(scenario: Scenario) -> tuple[float, str]:
    """The most that the node can carry, and what limits it."""
    limit, node, harvest = limits.capacity(scenario), scenario.node, scenario.model.harvest
    if node.data_buffer is None:
        bounded = scenario
        if node.leakage > 1e-3 and not node.battery and harvest.independent:  # leaking keeps the store below this
            bounded = scenario.replace({"node.battery": 3 * harvest.mean / node.leakage + harvest.atoms()[0].max()})
        if scenario.model.load < limit and bounded.node.battery and (less := battery_capacity(bounded)) < limit:
            return less, "with this battery"
    return limit, "on this harvest and channel"


def overloaded(scenario: Scenario, limit: float, reason: str) -> UnsuitedError:
    return UnsuitedError(
        f"data.mean: the node is overloaded. No policy carries all of {scenario.model.load:.4g} {reason}; "
        f"the limit is {limit:.4g}"
    )


def slack_of(scenario: Scenario) -> float:
    """How much more load the node could carry. Refuses one that is overloaded, unless it may drop data."""
    limit, reason = load_limit(scenario)
    if scenario.node.data_buffer is None and scenario.model.load >= limit:
        raise overloaded(scenario, limit, reason)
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


def relative_error(model: Model, cost: float, error: float) -> float:
    """A cost near 0, as when prices cancel a throughput, is replaced by a tenth of a typical one."""
    return error / max(abs(cost), 0.1 * model.units.cost)


def cost_of(levels: list[Solved]) -> Extrapolated:
    """Refuses one whose error is too large to be of use."""
    scenario, model = levels[0].grid.scenario, levels[0].grid.scenario.model
    cost = extrapolate([solved.cost for solved in levels], not model.jumps)
    if not (share := relative_error(model, *cost)) < LARGEST_ERROR:
        raise UnsuitedError(
            f"too large for the solver: its finest grid leaves an error of {share:.0%}. "
            f"Lower {'data.mean or ' * bool(scenario.data)}node.battery; with no battery limit there is a bound"
        )
    return cost
