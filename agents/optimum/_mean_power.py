"""The mean-power bound: the least cost of any policy that keeps its mean spending within the mean energy budget.

A node with an unlimited battery can do no better. Forget the battery, and put a price λ on energy. For every λ,

    the least over all policies of   mean cost + λ × (mean energy drawn − budget)

is a lower bound, and the best λ is the one at which the budget is just spent. Policy iteration finds that least cost,
and twenty bisections of log λ find the price. This is done on three grids of the queue, and extrapolated.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eh_gym import Scenario, limits
from eh_gym.physics import emptying_energy, objective_of
from eh_gym.scenarios import with_same_costs

from ..policies import Feature, Support, UnsuitedError, features_of
from ._solution import Solution
from .grids import REASONS, Grid, QueueAxis, costs_of, extrapolate, state_axis_of
from .iteration import AVERAGE, Solved, fit_axis, iterate

# Only the mean of the harvest counts. A sensor may follow any process, as long as it takes no energy.
MEAN_POWER = Support(
    "the mean-power bound",
    Feature.LINEAR_OBJECTIVES
    | Feature.UNLIMITED_BATTERY
    | Feature.RADIOS
    | Feature.HARVEST_TRACE
    | Feature.MARKOV_HARVEST
    | Feature.AUTOREGRESSIVE_HARVEST
    | Feature.SENSING_TRACE
    | Feature.CORRELATED_SENSING
    | Feature.HIDDEN_CHANNEL,
    REASONS,
)

_BISECTIONS = 20
_LOWEST_PRICE = 1e-7  # This is in typical costs for one budget of energy.
_MOST_BUDGETS_A_SLOT = 1e5
_BEYOND_MARGIN = 10  # Passing the top costs this many times as much, so that it does not pay even at a high price.
_FINER_GAINS = 3  # With no queue one threshold of a continuous gain may decide all, so it is refined this much more.


class _Priced(NamedTuple):
    bound: float
    solved: Solved


def check_mean_power(scenario: Scenario, discount: float | None) -> None:
    """Refuse a node that has no such bound. Where a finite battery would help, the refusal names that key."""
    if discount or features_of(scenario) & (Feature.QUANTISED | Feature.SENSING):
        raise UnsuitedError(
            "node.battery: without one there is only the mean-power bound, which is for the average cost of "
            "a continuous node that spends nothing on sensing"
        )
    MEAN_POWER.check(scenario)


def with_a_steady_harvest(scenario: Scenario) -> Scenario:
    """Replace a correlated harvest by its mean. A trace's is that of the test period, on which scores are taken."""
    model = scenario.model
    if model.harvest.independent:
        return scenario
    traced = model.timeline.amounts("harvest", "test") if model.timeline else None
    mean = model.mean_harvest if traced is None else float(traced.mean())
    steady = {"distribution": "constant", "mean": mean}
    return with_same_costs(scenario, {"harvest": steady, "observe": {}, "split": {}})


def _grid_with_two_energies(scenario: Scenario, axis: QueueAxis, refinement: int) -> Grid:
    """Return a grid whose battery is either empty, or holds enough for any transmission."""
    model = scenario.model
    most_spent = min(emptying_energy(model, axis.top, model.least_gain), _MOST_BUDGETS_A_SLOT * model.budget)
    energies = np.array([0, most_spent + model.circuit_energy])
    gain_refinement = refinement
    if state_axis_of(model).has_only_two_rows and not model.hidden:
        gain_refinement += _FINER_GAINS
    beyond = _BEYOND_MARGIN * axis.beyond
    return Grid.of(scenario, axis.points(refinement), energies, gain_refinement, beyond, exact=model.has_levels)


def _with_bought_energy(grid: Grid, price: float) -> Grid:
    """Refill the battery after every slot, and charge for what was drawn at the scenario's own price plus `price`.

    The costs start from those at no energy, which do not yet include any price of energy.
    """
    drawn = grid.energies[-1] - grid.energies
    whole_price = price + costs_of(grid.model).of(drawn=1.0)
    draws = grid.draws[0]._replace(
        sensed=np.array([[0.0, 1.0], [0.0, 1.0]]),
        outage=np.zeros((2, 2)),
        costs=grid.draws[0].costs[:, :1] + whole_price * drawn,
    )
    return replace(grid, draws=[draws], holding=np.repeat(grid.holding[:, :1], 2, axis=1))


def _at_the_best_price(scenario: Scenario, axis: QueueAxis, refinement: int) -> _Priced:
    """Return the highest bound among the prices that bisection tries, with its solution."""
    model = scenario.model
    grid = _grid_with_two_energies(scenario, axis, refinement)
    typical_price = model.units.cost / model.budget
    low = np.log(_LOWEST_PRICE * typical_price)
    high = np.log(_BEYOND_MARGIN * typical_price * (axis.beyond + 1))
    tried = []
    for _ in range(_BISECTIONS):
        price = np.exp((low + high) / 2)
        solved = iterate(_with_bought_energy(grid, price), AVERAGE)
        tried.append(_Priced(solved.cost - price * model.budget, solved))
        drawn = np.where(solved.spending > 0, solved.spending + model.circuit_energy, 0.0)
        if solved.mean_of(drawn) > model.budget:
            low = np.log(price)
        else:
            high = np.log(price)
    return max(tried, key=lambda priced: priced.bound)


def mean_power_bound(scenario: Scenario) -> Solution:
    """Return the bound. Its error has not been taken off its cost."""
    is_reward = objective_of(scenario.model).is_reward
    if is_reward and limits.capacity(scenario) == np.inf:
        raise UnsuitedError(
            "node.battery: without one or a peak, a linear rate's throughput has no limit, as the gain has none"
        )
    steady = with_a_steady_harvest(scenario)
    axis, _ = fit_axis(steady, lambda axis: _at_the_best_price(steady, axis, refinement=2).solved)
    bounds = [_at_the_best_price(steady, axis, refinement).bound for refinement in (1, 2, 3)]
    cost, error = extrapolate(bounds, steady.model.jumps)

    method = "mean-power bound" if is_reward else "mean-power lower bound"  # On a reward, it is an upper bound.
    if costs_of(scenario.model).is_the_queue:
        return Solution(method, True, None, cost, error, cost, error)
    return Solution(method, True, None, cost, error, None, None)
