"""The optimum of Section IV, by whichever method suits the scenario."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import InputError, Scenario
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..policies import UnsuitedError
from . import _cache
from ._exact import check_markov, long_run
from ._iteration import AVERAGE, TRUSTED, Solved
from ._mean_power import mean_power_bound
from ._refinement import extrapolate, refine, solve_whole
from ._solution import OptimalPolicy, Solution

_REFUSALS: dict[Path, str] = {}  # of this process, since one evaluation asks several times


def solve(scenario: ScenarioLike, *, discount: float | None = None, cache: bool = True) -> Solution:
    """The least average cost and its policy, or with `discount` the least discounted cost from empty.

    An unlimited battery gives the mean-power bound. Raises `InputError`, saying why, for a scenario that
    is overloaded, too large or outside the solver's assumptions.
    """
    scenario = as_scenario(scenario)
    if discount is not None and not 0 < discount <= 1 - 1e-8:
        raise InputError(f"discount: should be between 0 and 1, not {discount}; leave it out for average cost")
    check_markov(scenario, ("data", "harvest", "sensing") if scenario.node.battery else ("data",))
    if not cache:
        return _solve_afresh(scenario, discount)
    path = _cache.path_for(scenario, discount)
    if path in _REFUSALS:
        raise UnsuitedError(_REFUSALS[path])
    if (solution := _cache.read(path, scenario)) is None:
        try:
            solution = _solve_afresh(scenario, discount)
        except UnsuitedError as error:
            _REFUSALS[path] = str(error)
            raise
        _cache.write(path, solution)
    return solution


def _solve_afresh(scenario: Scenario, discount: float | None) -> Solution:
    if scenario.node.battery and scenario.node.quantised:
        return _solve_exactly(scenario, discount)
    with threadpool_limits(1):  # the same digits on any number of cores
        return _solve_on_grids(scenario, discount) if scenario.node.battery else _solve_bound(scenario, discount)


def _solve_bound(scenario: Scenario, discount: float | None) -> Solution:
    if discount or scenario.node.quantised or scenario.model.mean_sensing:
        raise UnsuitedError(
            "node.battery: without one there is only the mean-power bound, which is for the average cost of "
            "a continuous node that spends nothing on sensing"
        )
    cost, error = mean_power_bound(scenario)
    queue = (None, None) if scenario.node.data_buffer else (cost, error)
    return Solution("mean-power lower bound", True, None, cost, error, *queue)


def _solve_exactly(scenario: Scenario, discount: float | None) -> Solution:
    solved = solve_whole(scenario, discount or AVERAGE)
    grid, cut = solved.grid, scenario.node.data_buffer is None
    queue, cost = long_run(grid, solved.spending)
    cost = solved.cost if discount else cost
    policy = _policy_of(solved)
    error = 1e-8 + solved.near_edge
    method = "exact policy iteration" + (f", with the queue cut at {grid.queues[-1]:.0f}" if cut else "")
    if cut and discount:  # the policy may be unstable, which the cut would hide
        return Solution(method, False, discount, cost, error * cost, None, None, policy)
    return Solution(method, False, discount, cost, error * cost, queue, error * queue, policy)


def _solve_on_grids(scenario: Scenario, discount: float | None) -> Solution:
    levels = refine(scenario, discount or AVERAGE)
    finest = levels[-1]
    values = finest.relative.reshape(finest.grid.value_shape)
    by_wasting = (values - np.minimum.accumulate(values, axis=2)).ravel()
    if finest.grid.outages and by_wasting.any() and finest.mean_after(by_wasting) > 1e-3 * finest.relative[0]:
        raise UnsuitedError(
            "node.loss_penalty: so low that wasting energy to starve the sensor pays, which the solver does not cover"
        )
    cost = extrapolate([level.cost for level in levels])
    queue = extrapolate([level.mean_queue for level in levels]) if scenario.model.lossy else cost
    size = " × ".join(map(str, finest.grid.state_shape[1:]))
    method = f"policy iteration on grids up to {size}, extrapolated"
    if discount:
        return Solution(method, False, discount, *cost, None, None, _policy_of(finest))
    return Solution(method, False, None, *cost, *queue, _policy_of(finest))


def _policy_of(solved: Solved) -> OptimalPolicy:
    grid, table = solved.grid, solved.spending.copy()
    if not grid.scenario.node.quantised:
        # As a share of the useful energy, "empty the queue" and "spend it all" interpolate exactly.
        useful = grid.ceilings()
        table = np.divide(table, useful, out=np.ones_like(table), where=useful > 0)
        table[:, 0], table[:, :, 0] = table[:, 1], table[:, :, 1]
    # Near an artificial top the policy knows that the queue cannot grow, so larger queues use a lower row.
    cut = grid.queues[-1] != grid.scenario.node.data_buffer
    rows = max(int((grid.queues <= grid.queues[-1] * TRUSTED).sum()), 2) if cut else len(grid.queues)
    arrays = grid.queues[:rows], grid.energies, table[:, :rows], solved.values[:, :rows]
    return OptimalPolicy(grid.scenario, *(np.ascontiguousarray(array) for array in arrays))
