"""Which transmit energies are worth trying with a node's radio. Policies, solvers and limits all ask here.

A radio with levels has only those. A rate that jumps or bends has its best energies at the corners. Only with a smooth
rate must a whole range of energies be searched.
"""

import numpy as np

from ._arrays import energies_to_send, on_arrays
from ._constants import LEEWAY, Physics
from ._jit import Array
from ._useful_energy import has_thresholds, threshold_bits, threshold_count

MOST_WHOLE_ENERGY = 2000  # If a quantised node can spend more than this in a slot, its energies are too many to list.

_MOST_HIDDEN_GAINS = 300  # With more, listing every corner at every gain would be slower than a ladder of energies.
_DEAD_GAIN = 1e-9  # This share of the mean gain stands in for a gain of 0, to avoid dividing by it.
_LADDER_ABOVE = 1e4  # The ladder of energies runs from this many budgets down to the budget over the next number.
_LADDER_BELOW = 1e3


def has_few_energies(node: Physics) -> bool:
    """Whether only a few energies are worth spending at any one gain, so that `listed_energies` has them all."""
    return bool(node.has_levels or has_thresholds(node))


def thresholds(node: Physics) -> Array:
    """Return the received energies at which the bits that get through jump, in rising order."""
    if not has_thresholds(node):
        return np.empty(0)
    amounts = [threshold_bits(node, index) for index in range(threshold_count(node))]
    return np.unique(on_arrays(energies_to_send, node, [bits for bits in amounts if bits > 0], 1))


def corners(node: Physics) -> Array:
    """Return the received energies at which the bits that get through jump or bend. A smooth rate has none."""
    if has_thresholds(node):
        return thresholds(node)
    return node.table_received[1:]


def usable_levels(node: Physics) -> Array:
    """Return the radio's levels that the battery and the peak allow."""
    return np.array(node.levels[node.levels <= node.max_spend])


def listed_energies(node: Physics, gains: Array) -> Array:
    """Return the radio's levels, or else the transmit energies that just reach a corner at one of `gains`.

    They are in rising order. The last may exceed `node.max_spend` by the leeway.
    """
    if node.has_levels:
        return usable_levels(node)
    energies = np.unique(np.outer(corners(node), 1 / gains[gains > 0]))
    return np.asarray(energies[energies <= node.max_spend * LEEWAY])


def energies_to_try(node: Physics, gains: Array, budget: float, count: int = 300) -> Array:
    """Return a row of energies for each gain, among which is the best at any price of energy, or one very near it.

    A smooth rate gets a geometric ladder of `count` energies around the mean `budget`.
    """
    if node.has_levels:
        energies = usable_levels(node)
    elif node.quantised:
        energies = np.arange(1, min(node.max_spend, 2 * MOST_WHOLE_ENERGY) + 1)
    elif node.tabled and not node.hidden:
        return _reaching_each_point(node, gains)
    elif node.tabled and len(gains) <= _MOST_HIDDEN_GAINS:
        energies = np.unique(_reaching_each_point(node, gains))
    else:
        typical = budget + node.circuit_energy
        top = min(node.max_spend, _LADDER_ABOVE * typical)
        energies = np.geomspace(min(typical, top) / _LADDER_BELOW, top, count)
    return np.broadcast_to(energies, (len(gains), len(energies)))


def _reaching_each_point(node: Physics, gains: Array) -> Array:
    """Return, for each gain, the energies that reach the points of a tabled rate, as far as the node can spend."""
    gains = np.maximum(gains, _DEAD_GAIN * node.mean_gain)
    return np.asarray((node.table_received[1:] / gains[:, None]).clip(max=node.max_spend))
