"""The most data that a mean energy budget can carry: Lemma 1 of the paper, and its forms for fading in Section V.

With a concave rate the answer has a formula, which is water-filling for a log rate. Otherwise it is a linear program:
choose how often to spend each energy at each gain, so as to carry the most bits within the budget. That is solved
through its dual, by putting a price on energy and bisecting for the price at which the budget is just spent.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ._arrays import on_arrays, rates
from ._constants import Physics
from ._jit import Array
from ._law import Law
from ._radio import MOST_WHOLE_ENERGY, energies_to_try
from ._rate import rate

_BISECTIONS = 100

# The linear program lists this many gains of a continuous channel, and this many energies of a continuous radio.
_GAINS = 400
_ENERGIES = 300
_ENERGIES_IF_HIDDEN_MARKOV = 4000  # Such a channel has few gains, so it can afford more energies.

# A stepped rate gets as many gains as keep the pairs of a gain and an energy within these numbers.
_PAIRS_IF_VISIBLE = 40_000
_PAIRS_IF_HIDDEN = 1_500_000
_FEWEST_ENERGIES_IF_HIDDEN = 30


def mean_rate(node: Physics, channel: Law, energies: Array | float) -> float:
    """Return E[g(hT)], less the failed transmissions, for one T or for one T at each gain of `channel.atoms()`."""
    gains, weights = channel.atoms()
    bits = [rate(node, received) for received in gains * energies]
    return (1 - node.error_rate) * float(weights @ bits)


def water_level(node: Physics, channel: Law, budget: float, max_spend: float = math.inf) -> float:
    """Return 1/h₀ of eq. 11: the water level that spends `budget` on average, the circuit's energy included.

    At the gain h, water-filling spends the water level less 1/(βh), clipped between 0 and `max_spend`.
    """
    gains, weights = channel.atoms()
    floors = 1 / (node.beta * gains[gains > 0])
    weights = weights[gains > 0]
    low = floors.min()
    high = floors.max() + budget / weights.sum()
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        drawn = (middle - floors).clip(0, max_spend) + np.where(middle > floors, node.circuit_energy, 0.0)
        if weights @ drawn < budget:
            low = middle
        else:
            high = middle
    return float(high)


def best_allocation(node: Physics, channel: Law, budget: float) -> Array:
    """Return the energy for each gain of `channel.atoms()` that carries the most, for a log or a linear rate."""
    gains, weights = channel.atoms()
    energies = np.zeros(len(gains))
    if node.linear:  # The best gain gets all that it can take, then the second best, and so on.
        for i in np.argsort(-gains):
            remaining = max(budget - weights @ energies, 0)
            energies[i] = min(remaining / weights[i], node.max_spend)
    else:
        floors = 1 / (node.beta * gains[gains > 0])
        surface = water_level(node, channel, budget, node.max_spend)
        energies[gains > 0] = (surface - floors).clip(0, node.max_spend)
    return energies


def has_no_best_gain(node: Physics, channel: Law) -> bool:
    """Whether the node can carry any load, by saving for ever better slots. This needs a linear rate."""
    return node.linear and channel.continuous and not node.hidden and node.max_spend == np.inf


def capacity(node: Physics, channel: Law, budget: float, share: float = 1.0) -> float:
    """Return the most bits a slot that any policy carries, if it may send in `share` of the slots.

    A finite battery or leakage may lower the limit further.

    A node can learn about a hidden Markov channel from what gets through. At best it learns the last slot's state,
    so the limit is that of a node which is told that state.
    """
    if node.quantised and not node.has_levels:
        most_in_a_slot = min(node.max_spend, budget / channel.atoms()[1].min())
        if most_in_a_slot > MOST_WHOLE_ENERGY:
            # There are too many whole energies to list. Rounding up adds less than one bit to each transmission.
            return capacity(replace(node, quantised=False), channel, budget, share) + share
    has_no_formula = node.quantised or node.has_levels or node.tabled or node.circuit_energy or share < 1
    if has_no_formula or _is_hidden_markov(node, channel):
        return _capacity_by_pricing(node, channel, budget, share)
    if node.hidden:
        return mean_rate(node, channel, min(budget, node.max_spend))
    return mean_rate(node, channel, best_allocation(node, channel, budget))


def _is_hidden_markov(node: Physics, channel: Law) -> bool:
    return node.hidden and channel.transitions is not None


class _Options(NamedTuple):
    """The node's choices. There is a row for each channel state that it can tell apart, and column 0 is silence."""

    bits: Array
    drawn: Array
    weights: Array  # These are the probabilities of the rows.


def _gains_for(node: Physics, channel: Law, budget: float) -> tuple[Array, Array]:
    """Return the gains that stand for the channel, and their probabilities."""
    gains, weights = channel.atoms(_GAINS)
    if not node.steps:
        return gains, weights
    # A step inside a cell of gains counts for all of the cell or for none of it, so the cells must be narrow.
    energy_count = energies_to_try(node, gains, budget).shape[1]
    if node.hidden:
        affordable = _PAIRS_IF_HIDDEN // max(energy_count, _FEWEST_ENERGIES_IF_HIDDEN)
    else:
        affordable = _PAIRS_IF_VISIBLE // max(energy_count, 1)
    return channel.atoms(max(_GAINS, affordable))


def _options(node: Physics, channel: Law, budget: float, share: float) -> _Options:
    gains, weights = _gains_for(node, channel, budget)
    energy_count = _ENERGIES_IF_HIDDEN_MARKOV if _is_hidden_markov(node, channel) else _ENERGIES
    energies = energies_to_try(node, gains, budget / share, energy_count)
    bits = on_arrays(rates, node, gains[:, None] * energies)
    drawn = energies + node.circuit_energy
    if node.hidden and channel.transitions is not None:
        occurs = channel.weights > 0
        bits = channel.transitions[np.ix_(occurs, occurs)] @ bits  # These are the means, given the last slot's state.
    elif node.hidden:
        bits = (weights @ bits)[None]
        drawn = drawn[:1]
        weights = np.ones(1)
    one_column_in_front = ((0, 0), (1, 0))
    return _Options(np.pad(bits, one_column_in_front), np.pad(drawn, one_column_in_front), weights)


def _best_use(options: _Options, price: float, share: float) -> tuple[float, float]:
    """Return the mean energy drawn and the mean profit, when each unit of energy costs `price` bits.

    Each channel state takes its most profitable choice, and the best states fill the node's `share` of the slots.
    """
    profits = options.bits - price * options.drawn
    states = np.arange(len(profits))
    choices = profits.argmax(axis=1)
    profit = profits[states, choices]
    drawn = options.drawn[states, choices]
    order = np.argsort(-profit)
    used = np.diff(options.weights[order].cumsum().clip(max=share), prepend=0.0)
    return float(used @ drawn[order]), float(used @ profit[order])


def _capacity_by_pricing(node: Physics, channel: Law, budget: float, share: float) -> float:
    """At any price, the profit plus the price of the budget bounds the bits from above. Return the least such bound."""
    if budget <= 0:
        return 0.0
    options = _options(node, channel, budget, share)
    low = 0.0
    high = float((options.bits[:, 1:] / options.drawn[:, 1:]).max())  # At this price no transmission makes a profit.
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        drawn, _ = _best_use(options, price, share)
        if drawn > budget:
            low = price
        else:
            high = price
    _, profit = _best_use(options, high, share)
    return (1 - node.error_rate) * (high * budget + profit)
