"""Putting a price on access, which turns a network into lone nodes.

No more nodes than there are channels get through in a slot. Ask only that this holds on average, and charge λ for
each transmission. Then for any λ the network's cost is at least

    the lone nodes' mean optimum at the price λ, less λ × channels / nodes

The best λ is the one at which the nodes just fill the channels. The search steps through log λ while the bound rises,
and Brent's method then narrows the last steps until λ is known to within about 6%.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from eh_gym import Scenario
from eh_gym.scenarios import with_same_costs

from ..policies import UnsuitedError

# These are distances in the logarithm of the price.
_STEP = math.log(3)
_CLOSE = 0.06  # The bound is flat within this of the best price.
_NEARLY_FREE = 7  # A price this far below the first guess shows whether any price helps.

_MOST_STEPS = 10
_REFUSED = 1e300  # This stands for an infinite loss, which SciPy's search cannot take.


def lone_node(member: Scenario, price: float = 0.0) -> Scenario:
    """Return one of a network's nodes alone, charged `price` more for each transmission."""
    whole_price = member.model.transmission_price + price
    return with_same_costs(member, {"network": None, "objective.transmission_price": whole_price})


def mean_over_nodes(scenario: Scenario, by_group: Sequence[float]) -> float:
    return float(np.average(by_group, weights=[size for size, _ in scenario.groups]))


def bound_at(scenario: Scenario, price: float, costs: Sequence[float]) -> float:
    """Return the network's bound, from the optimum of each group's lone node at this price."""
    return mean_over_nodes(scenario, costs) - price * scenario.model.channels / scenario.model.nodes


def best_price(scenario: Scenario, costs_at: Callable[[float], Sequence[float]], typical_cost: float) -> float:
    """Return the price that gives the highest bound.

    `costs_at` gives each group's optimum at a price, roughly. A price at which it refuses is taken to be too high.
    """
    nodes_a_channel = scenario.model.nodes / scenario.model.channels
    if nodes_a_channel == 1:
        return 0.0

    @cache
    def loss(log_price: float) -> float:
        """Return minus the bound."""
        price = math.exp(log_price)
        try:
            return -bound_at(scenario, price, costs_at(price))
        except UnsuitedError:
            return _REFUSED

    free = -math.inf
    guess = math.log(typical_cost * nodes_a_channel)
    if loss(guess - _NEARLY_FREE) >= loss(free):  # The nodes leave channels idle even when those are free.
        return 0.0

    step = _STEP if loss(guess + _STEP) < loss(guess) else -_STEP
    for _ in range(_MOST_STEPS):
        if loss(guess + step) > loss(guess):
            break
        guess += step
    with np.errstate(all="ignore"):  # The search's arithmetic overflows at a refused price.
        found = minimize_scalar(loss, bounds=(guess - _STEP, guess + _STEP), options={"xatol": _CLOSE})
    return math.exp(min((float(found.x), guess, free), key=loss))
