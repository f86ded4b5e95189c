"""The most that a mean energy budget can carry: Lemma 1 and Section V's fading forms."""

import math
from dataclasses import replace

import numpy as np

from ._dynamics import Physics, rate
from ._jit import Array
from ._law import Law

_BISECTIONS = 100
_MOST_WHOLE_ENERGY = 2000  # past this much in a slot, whole energies are too many to list


def mean_rate(node: Physics, channel: Law, energies: Array | float) -> float:
    """E[g(h T)], for one T or one for each gain of `channel.atoms()`."""
    gains, weights = channel.atoms()
    return float(weights @ [rate(node, received) for received in gains * energies])


def water_level(node: Physics, channel: Law, budget: float, max_spend: float = math.inf) -> float:
    """1/h₀ of eq. 11: the level at which E[T] is `budget`, when no slot may take over `max_spend`."""
    gains, weights = channel.atoms()
    floors, weights = 1 / (node.beta * gains[gains > 0]), weights[gains > 0]
    low, high = floors.min(), floors.max() + budget / weights.sum()
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        low, high = (level, high) if weights @ (level - floors).clip(0, max_spend) < budget else (low, level)
    return float(high)


def best_allocation(node: Physics, channel: Law, budget: float) -> Array:
    """The energy for each gain of `channel.atoms()` that carries most: water-filling, or best states first."""
    gains, weights = channel.atoms()
    energies = np.zeros(len(gains))
    if node.linear:
        for i in np.argsort(-gains):
            energies[i] = min(max(budget - weights @ energies, 0) / weights[i], node.max_spend)
    else:
        level = water_level(node, channel, budget, node.max_spend)
        energies[gains > 0] = (level - 1 / (node.beta * gains[gains > 0])).clip(0, node.max_spend)
    return energies


def capacity(node: Physics, channel: Law, budget: float) -> float:
    """No policy carries a higher load. A finite battery or leakage may put the true limit lower."""
    if node.quantised:
        return _whole_capacity(node, channel, budget)
    energies = min(budget, node.max_spend) if node.hidden else best_allocation(node, channel, budget)
    return mean_rate(node, channel, energies)


def _whole_capacity(node: Physics, channel: Law, budget: float) -> float:
    """A rounded rate is not concave, so mix whole energies: the dual of that linear program."""
    gains, weights = channel.atoms()
    if min(node.max_spend, budget / weights.min()) > _MOST_WHOLE_ENERGY:  # rounding up adds under one bit
        return capacity(replace(node, quantised=False), channel, budget) + 1
    energies = np.arange(min(node.max_spend, 2 * _MOST_WHOLE_ENERGY) + 1)
    bits = np.array([[rate(node, gain * energy) for energy in energies] for gain in gains])
    if node.hidden:
        bits, weights = (weights @ bits)[None], np.ones(1)
    low, high = 0.0, float(bits.max())
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        demand = weights @ energies[(bits - price * energies).argmax(axis=1)]
        low, high = (price, high) if demand > budget else (low, price)
    return float(high * budget + weights @ (bits - high * energies).max(axis=1))
