"""Putting a price on access, which turns a network into lone nodes.

No more nodes than there are channels get through in a slot. Ask only that this holds on average, and charge λ for
each transmission. Then the nodes' mean optimum, less λ × channels / nodes, bounds the network's cost for any λ.
The best λ is the one at which the nodes just fill the channels.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from eh_gym import Scenario

from ..policies import UnsuitedError

_STRIDE, _MOST_STRIDES = math.log(3), 10
_CLOSE = 0.06  # in the log of the price; the bound is flat there


def lone_node(member: Scenario, price: float = 0.0) -> Scenario:
    """One of a network's nodes, alone, and charged `price` more for each transmission."""
    model = member.model
    changes = {"network": None, "objective.transmission_price": model.transmission_price + price}
    return member.replace(changes | ({"node.loss_penalty": model.loss_penalty} if model.lossy else {}))


def dual(scenario: Scenario, price: float, costs: Sequence[float]) -> float:
    """The bound, from each group's optimum at this price."""
    mean = np.average(costs, weights=[size for size, _ in scenario.groups])
    return float(mean - price * scenario.model.channels / scenario.model.nodes)


def best_price(scenario: Scenario, costs_at: Callable[[float], Sequence[float]], usual_cost: float) -> float:
    """`costs_at` gives each group's optimum, roughly. A price at which it refuses is taken to be too high."""
    turn = scenario.model.nodes / scenario.model.channels
    if turn == 1:
        return 0.0

    @cache
    def lost(log_price: float) -> float:
        try:
            return -dual(scenario, math.exp(log_price), costs_at(math.exp(log_price)))
        except UnsuitedError:
            return 1e300

    middle = math.log(usual_cost * turn)
    if lost(middle - 7) >= lost(-math.inf):  # the nodes leave channels idle even when they are free
        return 0.0
    stride = _STRIDE if lost(middle + _STRIDE) < lost(middle) else -_STRIDE
    for _ in range(_MOST_STRIDES):
        if lost(middle + stride) > lost(middle):
            break
        middle += stride
    with np.errstate(all="ignore"):
        found = minimize_scalar(lost, bounds=(middle - _STRIDE, middle + _STRIDE), options={"xatol": _CLOSE})
    return math.exp(min((float(found.x), middle, -math.inf), key=lost))
