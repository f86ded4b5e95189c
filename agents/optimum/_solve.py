"""The optimum of Section IV, by whichever method suits the scenario."""

import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import InputError, Model, Scenario, limits
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..policies import Policy, UnsuitedError, require_access
from . import _cache
from ._exact_means import check_markov, long_run
from ._mean_power import mean_power_bound, with_a_steady_harvest
from ._planning import Planner, plan, rough_cost
from ._pricing import best_price, dual, lone_node
from ._solution import OptimalPolicy, Solution, tables_of
from .grids._axes import cuts_off_gains, lattice
from .grids._chain import hides_weather
from .grids._grid import Grid
from .induction._known_weather import known_weather_cost, rough_known_weather_cost
from .iteration._error_checks import check_no_waste_pays, confirmed, corrected_for_gain_cells, unless_refuted
from .iteration._policy_iteration import AVERAGE, Solved
from .iteration._refinement import LARGEST_ERROR, Extrapolated, cost_of, extrapolate, refine, relative_error
from .iteration._whole_numbers import has_few_choices, solve_if_whole, solve_with_ever_finer_levels

_ROUNDING_ERROR = 1e-8  # relative, of an exact solution
_THRESHOLD_ERROR = 1e-5  # the node counts a gain that is a millionth short of a threshold as reaching it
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
    solution = _solve_with_cache(scenario, discount) if cache else _solve_afresh(scenario, discount)
    error = relative_error(scenario.model, solution.cost, solution.cost_error)
    if error > LARGEST_ERROR and not solution.bound:
        warnings.warn(
            f"The optimum of {scenario.name} is known only to within {error:.1%}, which is more than the solver's "
            f"usual limit of {LARGEST_ERROR:.0%}. Gaps may be too small by as much.",
            stacklevel=1,
        )
    return solution


def _solve_with_cache(scenario: Scenario, discount: float | None) -> Solution:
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

    def costs_at(price: float) -> list[float]:
        return [roughly(node) for node in _lone_nodes(scenario, price)]

    # A sender that collides uses up no channel, so it can waste energy without owing the price. A node that senses
    # may gain from that, by starving its sensor. The bound is then sure to hold only at a price of 0.
    may_waste_for_free = model.collides and any(member.mean_sensing for _, member in model.members)
    with threadpool_limits(1):
        price = 0.0 if may_waste_for_free else best_price(scenario, costs_at, model.units.cost)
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
    with threadpool_limits(1):  # the same digits on any number of cores
        if not scenario.node.battery:
            return _solve_bound(scenario, discount)
        if scenario.model.timeline:
            return _solve_known_weather(scenario)
        return _solve_exactly(scenario, discount) or _solve_on_grids(scenario, discount)


def _solve_known_weather(scenario: Scenario) -> Solution:
    cost, unsettled = known_weather_cost(scenario)
    bound = _lowered("known weather", None, *cost)
    if unsettled <= cost.error:
        return bound
    method = f"{bound.method}; loose, since its passes over the trace did not settle"
    return replace(bound, method=method, cost_error=unsettled)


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


def _rounds_energies(grid: Grid) -> bool:
    """Whether sums of these energies have rounding errors, which can cause an outage that the exact node lacks."""
    return bool((grid.energies * 2**20 % 1).any())


def _solve_exactly(scenario: Scenario, discount: float | None) -> Solution | None:
    """None unless the node's amounts are whole numbers in some units."""
    model = scenario.model
    if has_few_choices(model):
        solved, last_gain = solve_if_whole(scenario, discount or AVERAGE), 0.0
    else:
        solved, last_gain = solve_with_ever_finer_levels(scenario, discount or AVERAGE)
    if solved is None:
        return None
    grid = solved.grid
    tables = tables_of(solved, None if has_few_choices(model) else "energies")
    policy = OptimalPolicy(scenario, tables, solved.values)
    queue, average_cost = long_run(grid, solved.spending)
    cost = (solved.cost if discount else average_cost) - last_gain
    share = _ROUNDING_ERROR + solved.near_edge
    if model.channel.continuous:
        share += _THRESHOLD_ERROR
    error = share * max(abs(cost), 1e-3 * model.units.cost) + last_gain
    if model.mean_sensing and not discount and _rounds_energies(grid):
        error = unless_refuted(Extrapolated(cost, error), scenario, policy).error

    method = "exact policy iteration"
    if last_gain:
        method = f"policy iteration on energies that are multiples of {grid.scenario.model.levels[0]:.3g}, extrapolated"
    if grid.cut_short:
        method += f", with the {model.objective} cut at {grid.queues[-1]:g}"
    if (grid.cut_short and discount) or not scenario.data:  # the cut would hide that a discounted policy is unstable
        return Solution(method, False, discount, cost, error, None, None, policy)
    if _cost_is_the_queue(model) and not discount:
        return Solution(method, False, None, cost, error, cost, error, policy)
    return Solution(method, False, discount, cost, error, queue, share * queue, policy)


def _solve_on_grids(scenario: Scenario, discount: float | None) -> Solution:
    model, levels = scenario.model, refine(scenario, discount or AVERAGE)
    finest, policy, cost = levels[-1], _policy_of(levels[-1]), cost_of(levels)
    cost = corrected_for_gain_cells(cost, levels)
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
