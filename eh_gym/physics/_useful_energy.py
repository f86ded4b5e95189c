"""How much of a transmit energy is useful in one state.

Energy is wasted if less would send as much. That happens beyond the end of the queue, and between two *thresholds*:
the received energies at which a stepped rate rises, or at which a whole message first gets through.
"""

from ._constants import LEEWAY, Physics
from ._dispatch import message_size, waiting
from ._dynamics import deliverable, spend
from ._jit import jitable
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
    return float(node.table_bits[index + 1])  # The table's first point is (0, 0).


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
