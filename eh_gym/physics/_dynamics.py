"""The physics of one slot, as pure functions. Environments, baselines and the solver all call these.

Equation numbers are those of Sharma, Mukherji, Joseph and Gupta.
"""

from typing import NamedTuple

import numpy as np

from ._elementary import exp, log
from ._jit import Array, compiled, shared

_WHOLE = 1e-9  # rounding error forgiven before a quantised amount is rounded


class Physics(NamedTuple):
    """A node's constants. All are floats, so that they pack into a row; unlimited is infinity."""

    linear: float  # g(x) = scale * x if set, else scale * log(1 + beta * x)
    scale: float
    beta: float
    quantised: float
    battery: float
    data_buffer: float
    peak_energy: float
    leakage: float
    efficiency: float
    loss_penalty: float
    hidden: float
    mean_gain: float
    least_gain: float  # the least above zero


@shared
def physics_at(rows: Array, i: int) -> Physics:
    return Physics(
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], rows[i, 5], rows[i, 6],
        rows[i, 7], rows[i, 8], rows[i, 9], rows[i, 10], rows[i, 11], rows[i, 12],
    )  # fmt: skip


@shared
def rate(node: Physics, received: float) -> float:
    """g: the bits that a slot carries when gain times energy is `received`."""
    if node.linear:
        bits = node.scale * received
    else:
        snr = node.beta * received
        bits = node.scale * (log(1.0 + snr) if snr > 1e-5 else snr * (1.0 - 0.5 * snr))
    return max(float(np.ceil(bits - _WHOLE)), 0.0) if node.quantised else bits


@shared
def energy_to_send(node: Physics, bits: float, gain: float) -> float:
    """g⁻¹(bits) / gain: the least energy that carries `bits`. Always finite, and 0 on a dead channel."""
    if bits <= 0.0 or gain <= 0.0:
        return 0.0
    if node.quantised:  # anything above the whole number before rounds up to it
        bits = float(np.ceil(bits)) - 1.0 + 2 * _WHOLE
    x = bits / node.scale
    if not node.linear:
        x = (exp(min(x, 300.0)) - 1.0 if x > 1e-5 else x * (1.0 + 0.5 * x)) / node.beta
    return float(np.ceil(x / gain)) if node.quantised else x / gain


@shared
def useful_energy(node: Physics, queue: float, energy: float, gain: float) -> float:
    """The most that can be spent to any purpose. With a hidden channel it must serve the worst gain."""
    emptying = energy_to_send(node, queue, node.least_gain if node.hidden else gain)
    return min(energy, node.peak_energy, emptying)


@shared
def spend(node: Physics, energy: float, request: float) -> float:
    """T: the request, clipped to what the node can give."""
    if node.quantised:
        request = float(np.floor(request + 0.5))
    return max(min(request, energy, node.peak_energy), 0.0)


@shared
def recharge(node: Physics, kept: float, harvest: float, sensing: float) -> tuple[float, bool]:
    """Eq. 2 with Section V's costs: the next energy from E - T, and whether the sensor ran."""
    stored = min((1.0 - node.leakage) * kept + node.efficiency * harvest, node.battery)
    if stored >= sensing:
        return stored - sensing, True
    return stored, False


@shared
def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
    """Eq. 1: the next queue from what was left after sending, and the bits lost."""
    if not sensed:
        return left, data
    queue = left + data
    return min(queue, node.data_buffer), max(queue - node.data_buffer, 0.0)


@compiled
def _emptying(rows: Array, queues: Array, gains: Array, out: Array) -> None:
    node = physics_at(rows, 0)
    for i in range(out.size):
        out[i] = energy_to_send(node, queues[i], gains[i])


def emptying_energies(rows: Array, queues: Array, gains: Array) -> Array:
    """`energy_to_send` over arrays."""
    out = np.empty(len(queues))
    _emptying(rows, queues, gains, out)
    return out
