"""The most that a mean energy budget can carry: Lemma 1 and Section V's fading forms."""

import math
from dataclasses import replace

import numpy as np

from ._arrays import on_arrays, rates
from ._constants import Physics
from ._jit import Array
from ._law import Law
from ._radio import usable_levels
from ._rate import rate

_BISECTIONS = 100
_MOST_WHOLE_ENERGY = 2000  # past this much in a slot, whole energies are too many to list
_ENERGIES, _GAINS = 300, 400  # that stand for continuous ones, where energies must be listed
_FINE_ENERGIES = 4000  # A hidden Markov channel has few gains, so it can afford to list this many energies.


def mean_rate(node: Physics, channel: Law, energies: Array | float) -> float:
    """E[g(h T)], less the errors, for one T or one for each gain of `channel.atoms()`."""
    gains, weights = channel.atoms()
    return (1 - node.error_rate) * float(weights @ [rate(node, received) for received in gains * energies])


def water_level(node: Physics, channel: Law, budget: float, max_spend: float = math.inf) -> float:
    """1/h₀ of eq. 11: the level that spends `budget`, the circuit included, when no T may be over `max_spend`."""
    gains, weights = channel.atoms()
    floors, weights = 1 / (node.beta * gains[gains > 0]), weights[gains > 0]
    low, high = floors.min(), floors.max() + budget / weights.sum()
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        drawn = (level - floors).clip(0, max_spend) + node.circuit_energy * (level > floors)
        low, high = (level, high) if weights @ drawn < budget else (low, level)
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


def capacity(node: Physics, channel: Law, budget: float, share: float = 1.0) -> float:
    """No policy that sends in `share` of the slots carries more. A finite battery or leakage may lower the limit.

    A node can learn about a hidden Markov channel from what gets through. At best it learns the last slot's state,
    so the limit is that of a node which is told that state.
    """
    if (
        node.quantised
        and not node.has_levels
        and min(node.max_spend, budget / channel.atoms()[1].min()) > _MOST_WHOLE_ENERGY
    ):
        return capacity(replace(node, quantised=False), channel, budget, share) + share  # rounding adds under a bit
    has_no_formula = node.quantised or node.has_levels or node.tabled or node.circuit_energy or share < 1
    if has_no_formula or _is_hidden_markov(node, channel):
        return _mixed_capacity(node, channel, budget, share)
    energies = min(budget, node.max_spend) if node.hidden else best_allocation(node, channel, budget)
    return mean_rate(node, channel, energies)


def has_no_best_gain(node: Physics, channel: Law) -> bool:
    """Whether the node can carry any load, by saving for ever better slots. This needs a linear rate."""
    return node.linear and channel.continuous and not node.hidden and node.max_spend == np.inf


def _is_hidden_markov(node: Physics, channel: Law) -> bool:
    return node.hidden and channel.transitions is not None


def energies_to_try(node: Physics, gains: Array, budget: float, count: int = _ENERGIES) -> Array:
    """Among these, in a row for each gain, is the best T at any price of energy, or one very near it."""
    if node.has_levels:
        listed = usable_levels(node)
    elif node.quantised:
        listed = np.arange(1, min(node.max_spend, 2 * _MOST_WHOLE_ENERGY) + 1)
    elif node.tabled and not (node.hidden and len(gains) > _ENERGIES):
        corners = (node.table_received[1:] / np.maximum(gains, 1e-9 * node.mean_gain)[:, None]).clip(max=node.max_spend)
        if not node.hidden:
            return np.asarray(corners)
        listed = np.unique(corners)
    else:
        top = min(node.max_spend, 1e4 * (budget + node.circuit_energy))
        listed = np.geomspace(min(budget + node.circuit_energy, top) / 1e3, top, count)
    return np.broadcast_to(listed, (len(gains), len(listed)))


def _mixed_capacity(node: Physics, channel: Law, budget: float, share: float) -> float:
    """Where bits are not concave in the energy drawn, mix energies: the dual of that linear program."""
    if budget <= 0:
        return 0.0
    gains, weights = channel.atoms(_GAINS)
    if node.steps:  # a step inside a cell counts for all of it or none, so the cells must be narrow
        tried = energies_to_try(node, gains, budget).shape[1]
        gains, weights = channel.atoms(
            max(_GAINS, (1_500_000 if node.hidden else 40_000) // max(tried, 30 * node.hidden, 1))
        )
    count = _FINE_ENERGIES if _is_hidden_markov(node, channel) else _ENERGIES
    energies = energies_to_try(node, gains, budget / share, count)
    bits, drawn = on_arrays(rates, node, gains[:, None] * energies), energies + node.circuit_energy
    if node.hidden and channel.transitions is not None:
        occurs = channel.weights > 0
        bits = channel.transitions[np.ix_(occurs, occurs)] @ bits  # The mean bits, given the last slot's state.
    elif node.hidden:
        bits, drawn, weights = (weights @ bits)[None], drawn[:1], np.ones(1)
    bits, drawn = (np.pad(values, ((0, 0), (1, 0))) for values in (bits, drawn))  # silence

    def at(price: float) -> tuple[float, float]:
        """The energy drawn, and the bits less its price, when the slots that gain most are used."""
        best = np.arange(len(bits)), (bits - price * drawn).argmax(axis=1)
        order = np.argsort(price * drawn[best] - bits[best])
        used = np.diff(weights[order].cumsum().clip(max=share), prepend=0.0)
        return float(used @ drawn[best][order]), float(used @ (bits[best] - price * drawn[best])[order])

    low, high = 0.0, float((bits[:, 1:] / drawn[:, 1:]).max())
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        low, high = (price, high) if at(price)[0] > budget else (low, price)
    return (1 - node.error_rate) * (high * budget + at(high)[1])
