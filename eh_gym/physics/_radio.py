"""Which transmit energies are worth trying. Policies, solvers and limits all ask here.

An energy is wasted if a smaller one sends as much. That happens beyond the end of the queue, and between two
*thresholds*: the received energies at which a stepped rate rises, or at which a whole message first gets through.
"""

import numpy as np

from ._constants import LEEWAY, Physics
from ._dispatch import message_size, waiting
from ._dynamics import deliverable, spend
from ._jit import Array, jitable
from ._rate import energy_to_send


@jitable
def has_thresholds(node: Physics) -> bool:
    """Whether the bits that get through rise only in jumps."""
    return node.steps or message_size(node) > 0.0


@jitable
def threshold_count(node: Physics) -> int:
    """Return how many amounts `threshold_bits` lists, for a node that has thresholds."""
    if message_size(node) > 0.0:
        return 1
    return len(node.table_bits) - 1


@jitable
def threshold_bits(node: Physics, index: int) -> float:
    """Return one of the amounts of bits that it makes sense to aim at, for a node that has thresholds."""
    if message_size(node) > 0.0:
        return message_size(node)
    return float(node.table_bits[index + 1])


def has_few_energies(node: Physics) -> bool:
    """Whether only a few energies are worth spending at any one gain, so that `listed_energies` has them all."""
    return bool(node.has_levels or has_thresholds(node))


def thresholds(node: Physics) -> Array:
    """Return the received energies at which the bits that get through jump, in rising order."""
    if not has_thresholds(node):
        return np.empty(0)
    amounts = [threshold_bits(node, index) for index in range(threshold_count(node))]
    from ._arrays import energies_to_send, on_arrays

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


@jitable
def _level_above(node: Physics, energy: float) -> float:
    """Raise `energy` to the next of the radio's levels, if it has any. Above them all, return the highest."""
    if not node.has_levels or energy <= 0.0:
        return energy
    index = 0
    for level in node.levels[:-1]:
        if level * LEEWAY < energy:
            index += 1
    return float(node.levels[index])


@jitable
def emptying_energy(node: Physics, queue: float, gain: float) -> float:
    """Return the least transmit energy that sends all that is waiting, or as much of it as the radio can."""
    return _level_above(node, energy_to_send(node, waiting(node, queue), gain))


@jitable
def useful_energy(node: Physics, queue: float, energy: float, gain: float) -> float:
    """Return the most that the node can spend to any purpose. With a hidden channel, that must serve the worst gain."""
    assumed_gain = node.least_gain if node.hidden else gain
    emptying = emptying_energy(node, queue, assumed_gain)
    return max(min(energy - node.circuit_energy, node.peak_energy, emptying), 0.0)


@jitable
def without_waste(node: Physics, queue: float, energy: float, gain: float, request: float) -> float:
    """Lower the request to the least energy that sends as much as it would."""
    request = min(request, useful_energy(node, queue, energy, gain))
    if node.hidden or not has_thresholds(node):
        return request
    bits = deliverable(node, queue, gain * spend(node, energy, request))
    return min(request, _level_above(node, energy_to_send(node, bits, gain)))
