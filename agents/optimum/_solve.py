"""The optimum of Section IV, by whichever method suits the scenario."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import InputError, Model, Scenario, limits
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..policies import Policy, UnsuitedError, require_access
from . import _cache
from ._axes import cuts_off_gains, lattice
from ._checks import check_no_waste_pays, confirmed, unless_refuted
from ._exact import check_markov, long_run
from ._iteration import AVERAGE, Solved
from ._known_weather import known_weather_cost, rough_known_weather_cost
from ._mean_power import mean_power_bound, with_a_steady_harvest
from ._planning import Planner, plan, rough_cost
from ._pricing import best_price, dual, lone_node
from ._refinement import cost_of, extrapolate, refine, solve_whole
from ._solution import OptimalPolicy, Solution, tables_of
from ._weather import hides_weather

_REFUSALS: dict[Path, str] = {}  # of this process, since one evaluation asks several times


def solve(scenario: ScenarioLike, *, discount: float | None = None, cache: bool = True) -> Solution:
    """The least average cost and its policy, or with `discount` the least discounted cost from empty.

    A hidden Markov harvest, a trace, an unlimited battery and a network each give a bound. Raises `InputError`,
    saying why, for a scenario that is overloaded, too large or outside the solver's assumptions.
    """
    scenario = as_scenario(scenario)
    if discount is not None and not 0 < discount <= 1 - 1e-8:
        raise InputError(f"discount: should be between 0 and 1, not {discount}; leave it out for average cost")
    if scenario.network and discount:
        raise UnsuitedError("network: its bound is for the average cost; leave the discount out")
    for node in _lone_nodes(scenario):
        check_markov(node, known_traces=bool(node.node.battery and not discount))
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


def optimal_policy(scenario: Scenario) -> OptimalPolicy:
    """Refuses at once where `solve` would give only a bound."""
    if not (scenario.node.battery or scenario.network):
        raise UnsuitedError("node.battery: with an unlimited battery there is only a bound (see `solve`)")
    check_markov(scenario)
    if hides_weather(scenario.model):
        raise UnsuitedError("observe.harvest_state: is not set, so there is only a bound (see `solve`)")
    policy = solve(scenario).policy
    assert policy
    return policy


@lru_cache(maxsize=4)
def index_policy(scenario: Scenario) -> Policy:
    """Each node bids what sending gains, by the values of its optimum at the bound's price of access."""
    require_access(scenario, "priority")
    for node in (nodes := _lone_nodes(scenario)):
        if node.model.timeline or hides_weather(node.model):
            raise UnsuitedError("harvest: the bound's node knows more of it than these do; use the agent model-based")
        check_markov(node)
    with threadpool_limits(1):
        return plan(scenario, [Planner(node) for node in nodes])


def _lone_nodes(scenario: Scenario, price: float = 0.0) -> list[Scenario]:
    return [lone_node(member, price) for _, member in scenario.groups] if scenario.network else [scenario]


def _solve_network(scenario: Scenario) -> Solution:
    model = scenario.model
    if not (model.groups or model.timeline or model.lossy) and 0 < model.load >= model.capacity:
        raise UnsuitedError(
            f"data.mean: the network is overloaded. No policy carries all of {model.load:.4g} at each node; "
            f"the limit is {model.capacity:.4g}"
        )

    def roughly(node: Scenario) -> float:
        if model.timeline and node.node.battery:
            return rough_known_weather_cost(node)
        return rough_cost(node if node.node.battery else with_a_steady_harvest(node))

    with threadpool_limits(1):
        price = best_price(scenario, lambda price: list(map(roughly, _lone_nodes(scenario, price))), model.units.cost)
    solutions = [_solve_afresh(node, None) for node in _lone_nodes(scenario, price)]
    nodes = zip(solutions, _lone_nodes(scenario), strict=True)
    # Each node's cost is lowered by its error here, unless it is a bound that already has been.
    costs = [one.cost - one.cost_error * (not (one.bound and node.node.battery)) for one, node in nodes]
    error = dual(scenario, 0, [one.cost_error for one in solutions])
    method = f"lone nodes that pay {price:.3g} a transmission"
    return _lowered(method, None, dual(scenario, price, costs) + error, error)


def _solve_afresh(scenario: Scenario, discount: float | None) -> Solution:
    if scenario.network:
        return _solve_network(scenario)
    if scenario.node.battery and hides_weather(scenario.model):
        seen = _solve_afresh(scenario.replace({"observe.harvest_state": True}), discount)
        return _lowered("the optimum that sees the harvest's state", discount, seen.cost, seen.cost_error)
    if scenario.node.battery and scenario.node.quantised:
        return _solve_exactly(scenario, discount)
    with threadpool_limits(1):  # the same digits on any number of cores
        if not scenario.node.battery:
            return _solve_bound(scenario, discount)
        if scenario.model.timeline:
            return _solve_known_weather(scenario)
        return _solve_on_grids(scenario, discount)


def _solve_known_weather(scenario: Scenario) -> Solution:
    cost, unsettled = known_weather_cost(scenario)
    bound = _lowered("known weather", None, *cost)
    if unsettled <= cost.error:
        return bound
    return replace(bound, method=f"{bound.method}; loose, since its laps did not settle", cost_error=unsettled)


def _lowered(method: str, discount: float | None, cost: float, error: float) -> Solution:
    """A bound allows for its own error."""
    return Solution(f"{method}, less its error", True, discount, cost - error, error, None, None)


def _policy_of(solved: Solved) -> OptimalPolicy:
    return OptimalPolicy(solved.grid.scenario, tables_of(solved), solved.values)


def _cost_is_the_queue(model: Model) -> bool:
    return model.objective == "queue" and not (model.lossy or model.energy_price or model.transmission_price)


def _solve_bound(scenario: Scenario, discount: float | None) -> Solution:
    if discount or scenario.node.quantised or scenario.model.mean_sensing:
        raise UnsuitedError(
            "node.battery: without one there is only the mean-power bound, which is for the average cost of "
            "a continuous node that spends nothing on sensing"
        )
    if scenario.model.saturated and limits.capacity(scenario) == np.inf:
        raise UnsuitedError(
            "node.battery: without one or a peak, a linear rate's throughput has no limit, as the gain has none"
        )
    cost, error = mean_power_bound(scenario)
    queue = (cost, error) if _cost_is_the_queue(scenario.model) else (None, None)
    return Solution(
        "mean-power bound" if scenario.model.saturated else "mean-power lower bound", True, None, cost, error, *queue
    )


def _solve_exactly(scenario: Scenario, discount: float | None) -> Solution:
    solved = solve_whole(scenario, discount or AVERAGE)
    grid, cut = solved.grid, solved.grid.cut_short
    queue, cost = long_run(grid, solved.spending)
    cost = solved.cost if discount else cost
    policy = _policy_of(solved)
    error = 1e-8 + solved.near_edge
    method = "exact policy iteration" + (f", with the queue cut at {grid.queues[-1]:.0f}" if cut else "")
    if (cut and discount) or not scenario.data:  # a discounted policy may be unstable, which the cut would hide
        return Solution(method, False, discount, cost, error * abs(cost), None, None, policy)
    return Solution(method, False, discount, cost, error * abs(cost), queue, error * queue, policy)


def _solve_on_grids(scenario: Scenario, discount: float | None) -> Solution:
    model, levels = scenario.model, refine(scenario, discount or AVERAGE)
    finest, policy, cost = levels[-1], _policy_of(levels[-1]), cost_of(levels)
    check_no_waste_pays(levels[1] if finest.mixes_slowly else finest)
    if model.jumps and not model.harvest.continuous and lattice(model) is None:
        cost = confirmed(cost, [level.cost for level in levels], scenario, None if discount else policy)
    elif cuts_off_gains(model) and not discount:
        cost = unless_refuted(cost, scenario, policy)
    size = " × ".join(map(str, finest.grid.state_shape[0 if model.channel.continuous and not model.hidden else 1 :]))
    method = f"policy iteration on grids up to {size}, extrapolated"
    if discount or not scenario.data:
        return Solution(method, False, discount, *cost, None, None, policy)
    levels = levels[:3] if finest.mixes_slowly else levels  # the finest's mean queue would take as long again
    queue = cost if _cost_is_the_queue(model) else extrapolate([level.mean_queue for level in levels], not model.jumps)
    return Solution(method, False, None, *cost, *queue, policy)
