"""The physics of one slot, as pure functions. Environments, baselines and the solver all call these.

Equation numbers are those of Sharma, Mukherji, Joseph and Gupta.
"""

import math

import numpy as np

from ._constants import Physics
from ._elementary import exp, log
from ._jit import jitable

_WHOLE = 1e-9  # rounding error forgiven before a quantised amount is rounded
_SMALL = 1e-5  # below this, two terms of a series are more exact than log(1 + x) and exp(x) - 1
_LARGEST_EXPONENT = 300.0
LEEWAY = 1 + 1e-6  # observations and actions are float32, so what aims at a threshold may fall this short of it


@jitable
def rate(node: Physics, received: float) -> float:
    """g: the bits that a slot carries when gain times energy is `received`."""
    if node.tabled:
        bits = _tabled_rate(node, received)
    elif node.linear:
        bits = node.scale * received
    else:
        snr = node.beta * received
        bits = node.scale * (log(1.0 + snr) if snr > _SMALL else snr * (1.0 - 0.5 * snr))
    return max(float(np.ceil(bits - _WHOLE)), 0.0) if node.quantised else bits


@jitable
def _tabled_rate(node: Physics, received: float) -> float:
    xs, ys, k = node.table_received, node.table_bits, 0
    for x in xs[1:]:
        k += x <= received * (LEEWAY if node.steps else 1.0)
    if node.steps or k == len(xs) - 1:
        return float(ys[k])
    return float(ys[k] + (ys[k + 1] - ys[k]) * (received - xs[k]) / (xs[k + 1] - xs[k]))


@jitable
def _tabled_inverse(node: Physics, bits: float) -> float:
    xs, ys, k = node.table_received, node.table_bits, 0
    bits = min(bits, ys[-1])
    for y in ys:
        k += y * (LEEWAY if node.steps else 1.0) < bits
    return float(xs[k] if node.steps else xs[k] - (xs[k] - xs[k - 1]) * (ys[k] - bits) / (ys[k] - ys[k - 1]))


@jitable
def energy_to_send(node: Physics, bits: float, gain: float) -> float:
    """g⁻¹(bits) / gain: the least energy that carries `bits`, or all that a table can. It is 0 on a dead channel."""
    if bits <= 0.0 or gain <= 0.0:
        return 0.0
    if node.quantised:  # anything above the whole number before rounds up to it
        bits = float(np.ceil(bits)) - 1.0 + 2 * _WHOLE + (1e-5 * bits if node.steps else 0.0)
    x = bits / node.scale
    if node.tabled:
        x = _tabled_inverse(node, bits)
    elif not node.linear:
        x = (exp(min(x, _LARGEST_EXPONENT)) - 1.0 if x > _SMALL else x * (1.0 + 0.5 * x)) / node.beta
    return float(np.ceil(x / gain)) if node.quantised else x / gain


@jitable
def _level_above(node: Physics, energy: float) -> float:
    """The lowest of the radio's levels that gives `energy`, or else its highest."""
    if not node.has_levels or energy <= 0.0:
        return energy
    k = 0
    for level in node.levels[:-1]:
        k += level * LEEWAY < energy
    return float(node.levels[k])


@jitable
def emptying_energy(node: Physics, queue: float, gain: float) -> float:
    """The least T that sends all there is to send: the queue, an update, or no end of data."""
    bits = math.inf if node.saturated else node.update_size if node.ages else queue
    return _level_above(node, energy_to_send(node, bits, gain))


@jitable
def useful_energy(node: Physics, queue: float, energy: float, gain: float) -> float:
    """The most that can be spent to any purpose. With a hidden channel it must serve the worst gain."""
    emptying = emptying_energy(node, queue, node.least_gain if node.hidden else gain)
    return max(min(energy - node.circuit_energy, node.peak_energy, emptying), 0.0)


@jitable
def spend(node: Physics, energy: float, request: float) -> float:
    """T: the request, clipped to what the node can give, and lowered to one of the radio's levels."""
    if node.quantised:
        request = float(np.floor(request + 0.5))
    if not node.has_levels:
        return max(min(request, energy - node.circuit_energy, node.peak_energy), 0.0)
    most, chosen = min(request * LEEWAY, energy * LEEWAY - node.circuit_energy, node.peak_energy), 0.0
    for level in node.levels:
        chosen = level if level <= most else chosen
    return chosen


@jitable
def energy_drawn(node: Physics, energy: float, spent: float) -> float:
    """What leaves the battery: T, and the circuit's energy whenever T > 0."""
    if node.circuit_energy or node.has_levels:
        return min(spent + node.circuit_energy * (spent > 0.0), energy)
    return spent


@jitable
def deliverable(node: Physics, queue: float, received: float) -> float:
    """The bits that get through, unless the slot has an error. An update goes whole or not at all."""
    bits = rate(node, received)
    if node.ages:
        return node.update_size if bits * LEEWAY >= node.update_size else 0.0
    return bits if node.saturated else min(bits, queue)


@jitable
def without_waste(node: Physics, queue: float, energy: float, gain: float, request: float) -> float:
    """The request, less what would send nothing more: past the queue's end, or short of a step or an update."""
    request = min(request, useful_energy(node, queue, energy, gain))
    if node.hidden or not (node.steps or node.ages):
        return request
    bits = deliverable(node, queue, gain * spend(node, energy, request))
    return min(request, _level_above(node, energy_to_send(node, bits, gain)))


@jitable
def left_after(node: Physics, queue: float, sent: float) -> float:
    """What is left of the queue, or of the age, once `sent` has got through."""
    return (0.0 if sent > 0.0 else queue) if node.ages else max(queue - sent, 0.0)


@jitable
def recharge(node: Physics, kept: float, harvest: float, sensing: float) -> tuple[float, bool]:
    """Eq. 2 with Section V's costs: the next energy from E - T, and whether the sensor ran."""
    stored = min((1.0 - node.leakage) * kept + node.efficiency * harvest, node.battery)
    if stored >= sensing:
        return stored - sensing, True
    return stored, False


@jitable
def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
    """Eq. 1: the next queue from what was left after sending, and the bits lost."""
    if node.saturated or node.ages:
        return 1.0 if node.saturated else left + 1.0, 0.0
    if not sensed:
        return left, data
    queue = left + data
    return min(queue, node.data_buffer), max(queue - node.data_buffer, 0.0)


@jitable
def slot_cost(node: Physics, queue: float, sent: float, lost: float, drawn: float, outage: float) -> float:
    """From the next queue or age, and what the slot did."""
    cost = -sent if node.saturated else queue + node.loss_penalty * lost
    if node.outage_penalty or node.energy_price or node.transmission_price:
        cost += node.outage_penalty * outage + node.energy_price * drawn + node.transmission_price * (drawn > 0.0)
    return cost
