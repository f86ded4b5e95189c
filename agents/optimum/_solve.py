"""The optimum of the paper's Section IV, or a bound, by whichever method suits the scenario.

The first of these that applies decides:

    a network                    a bound from lone nodes that pay for access, each of which is solved as below
    an unlimited battery         the mean-power bound
    a hidden Markov harvest      as a bound, the optimum of a node that sees the harvest's state
    a trace                      the known-weather bound
    anything else                the optimum, by policy iteration

A user's own dynamics take the last three of these ways, with `own/` in place of the built-in node's grids.
"""

import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from threadpoolctl import threadpool_limits

from eh_gym import InputError, Scenario
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..policies import Policy, Support, UnsuitedError, require_access
from . import _cache
from ._mean_power import MEAN_POWER, check_mean_power, mean_power_bound, with_a_steady_harvest
from ._optimum import find_optimum
from ._planning import Planner, plan, rough_cost
from ._pricing import best_price, bound_at, lone_node, mean_over_nodes
from ._solution import Solution, lower_limit, lowered_bound
from .grids import REASONS, check_states, hides_harvest_state, relative_error
from .induction import KNOWN_WEATHER, bound_from_costs, known_weather_bound, rough_known_weather_cost
from .iteration import LARGEST_ERROR, POLICY_ITERATION
from .own import check_limits, own_costs_on_trace

# The index policy gives such a node a large battery, and treats correlated energies as independent.
_INDEX_WITHOUT_A_BATTERY = Support("the index policy", POLICY_ITERATION.handles | MEAN_POWER.handles, REASONS)

_REFUSALS: dict[Path, str] = {}  # This process remembers its refusals, since one evaluation asks several times.
_LARGEST_DISCOUNT = 1 - 1e-8


def solve(scenario: ScenarioLike, *, discount: float | None = None, cache: bool = True) -> Solution:
    """The least average cost and its policy, or with `discount` the least discounted cost from empty.

    A hidden Markov harvest, a trace, an unlimited battery and a network each give a bound. Raises `InputError`,
    saying why, for a scenario that is overloaded, too large or outside the solver's assumptions.
    """
    scenario = as_scenario(scenario)
    if discount is not None and not 0 < discount <= _LARGEST_DISCOUNT:
        raise InputError(f"discount: should be between 0 and 1, not {discount}; leave it out for average cost")
    if scenario.network and discount:
        raise UnsuitedError("network: its bound is for the average cost; leave the discount out")
    for lone in _lone_nodes(scenario):
        _check_lone_node(lone, discount)

    solution = _solve_with_cache(scenario, discount) if cache else _solve_afresh(scenario, discount)
    error = relative_error(scenario.model, solution.cost, solution.cost_error)
    if error > LARGEST_ERROR and not solution.bound:
        warnings.warn(
            f"The optimum of {scenario.name} is known only to within {error:.1%}, which is more than the solver's "
            f"target of {LARGEST_ERROR:.0%}. Gaps may be too small by as much, so report this error beside them.",
            stacklevel=1,
        )
    return solution


def optimal_policy(scenario: Scenario) -> Policy:
    """Return the policy that `solve` finds. Refuse at once where `solve` would give only a bound."""
    if scenario.dynamics:
        check_limits(scenario.model)
    POLICY_ITERATION.check(scenario)
    check_states(scenario)
    if hides_harvest_state(scenario.model):
        raise UnsuitedError("observe.harvest_state: is not set, so there is only a bound (see `solve`)")
    policy = solve(scenario).policy
    assert policy
    return policy


@lru_cache(maxsize=4)
def index_policy(scenario: Scenario) -> Policy:
    """Each node bids what sending would save, by the values of its optimum at the bound's price of access."""
    require_access(scenario, "priority")
    lone_nodes = _lone_nodes(scenario)
    for lone in lone_nodes:
        if lone.model.timeline or hides_harvest_state(lone.model):
            raise UnsuitedError("harvest: the bound's node knows more of it than these do; use the agent model-based")
        support = POLICY_ITERATION if lone.node.battery else _INDEX_WITHOUT_A_BATTERY
        support.check(lone)
        check_states(lone)
    with threadpool_limits(1):
        return plan(scenario, [Planner(lone) for lone in lone_nodes])


def _lone_nodes(scenario: Scenario, price: float = 0.0) -> list[Scenario]:
    """Return a node of each of a network's groups, alone and paying `price` for access; or else the scenario."""
    if not scenario.network:
        return [scenario]
    return [lone_node(member, price) for _, member in scenario.groups]


def _check_lone_node(lone: Scenario, discount: float | None) -> None:
    """Refuse a node that the method which it needs does not support. Only policy iteration takes a discount."""
    if lone.dynamics:
        check_limits(lone.model)
    if not lone.node.battery:
        check_mean_power(lone, discount)
    elif lone.model.timeline and not discount:
        KNOWN_WEATHER.check(lone)
    else:
        POLICY_ITERATION.check(lone)
    check_states(lone)


def _solve_with_cache(scenario: Scenario, discount: float | None) -> Solution:
    path = _cache.path_for(scenario, discount)
    if scenario.dynamics:
        return _solve_and_remember(scenario, discount, path)
    if path in _REFUSALS:
        raise UnsuitedError(_REFUSALS[path])
    solution = _cache.read(path, scenario)
    if solution is not None:
        return solution
    try:
        solution = _solve_afresh(scenario, discount)
    except UnsuitedError as error:
        _REFUSALS[path] = str(error)
        raise
    _cache.write(path, solution)
    return solution


@lru_cache(maxsize=2)
def _solve_and_remember(scenario: Scenario, discount: float | None, path: Path) -> Solution:
    """Keep the solution of a user's own dynamics in this process alone, since one evaluation asks for it several times.

    The path is never written. It is an argument because it changes with the digest of the class as it is now.
    """
    return _solve_afresh(scenario, discount)


def _solve_afresh(scenario: Scenario, discount: float | None) -> Solution:
    with threadpool_limits(1):  # One thread gives the same digits on any number of cores.
        if scenario.network:
            return _network_bound(scenario)
        if not scenario.node.battery:
            return mean_power_bound(scenario)
        if hides_harvest_state(scenario.model):
            return _hidden_harvest_bound(scenario, discount)
        if scenario.model.timeline:
            return _trace_bound(scenario)
        return find_optimum(scenario, discount)


def _hidden_harvest_bound(scenario: Scenario, discount: float | None) -> Solution:
    seeing = scenario.replace({"observe.harvest_state": True})
    solution = find_optimum(seeing, discount)
    method = "the optimum that sees the harvest's state"
    return lowered_bound(method, lower_limit(solution, seeing), solution.cost_error, discount)


def _trace_bound(scenario: Scenario) -> Solution:
    model = scenario.model
    bound = bound_from_costs(model, own_costs_on_trace(model)) if model.dynamics else known_weather_bound(model)
    solution = lowered_bound("known weather", bound.lower_limit, bound.error)
    if bound.unsettled <= bound.error:
        return solution
    method = f"{solution.method}; loose, since its passes over the trace did not settle"
    return replace(solution, method=method, cost_error=bound.unsettled)


def _check_network_load(scenario: Scenario) -> None:
    """Refuse a network of equal nodes that cannot carry its load, and may not drop any."""
    model = scenario.model
    if model.groups or model.timeline or model.lossy:
        return
    if model.load > 0 and model.load >= model.capacity:
        raise UnsuitedError(
            f"data.mean: the network is overloaded. No policy carries all of {model.load:.4g} at each node; "
            f"the limit is {model.capacity:.4g}"
        )


def _rough_cost_of(lone: Scenario) -> float:
    if not lone.node.battery:
        return rough_cost(with_a_steady_harvest(lone))
    if lone.model.timeline:
        return rough_known_weather_cost(lone.model)
    return rough_cost(lone)


def _price_of_access(scenario: Scenario) -> float:
    # A sender that collides uses up no channel, so it can waste energy without owing the price. A node that senses
    # may profit from that, by starving its sensor. The bound is then sure to hold only at a price of 0.
    model = scenario.model
    if model.collides and any(member.mean_sensing for _, member in model.members):
        return 0.0

    def costs_at(price: float) -> list[float]:
        return [_rough_cost_of(lone) for lone in _lone_nodes(scenario, price)]

    return best_price(scenario, costs_at, model.units.cost)


def _network_bound(scenario: Scenario) -> Solution:
    """Any price gives a bound. So a good one is found with rough costs, and only then are the nodes solved in full."""
    _check_network_load(scenario)
    price = _price_of_access(scenario)
    limits = []
    errors = []
    for lone in _lone_nodes(scenario, price):
        solution = _solve_afresh(lone, None)
        limits.append(lower_limit(solution, lone))
        errors.append(solution.cost_error)
    method = f"lone nodes that pay {price:.3g} a transmission"
    return lowered_bound(method, bound_at(scenario, price, limits), mean_over_nodes(scenario, errors))
