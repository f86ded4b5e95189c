"""The physics of one slot, as pure functions. Environments, baselines and the solver all call these.

Equation numbers are those of Sharma, Mukherji, Joseph and Gupta.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ._elementary import exp, log
from ._jit import Array, jitable, row_reader

_WHOLE = 1e-9  # rounding error forgiven before a quantised amount is rounded
_SMALL = 1e-5  # below this, two terms of a series are more exact than log(1 + x) and exp(x) - 1
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Physics:
    """A node's constants, with their defaults. A key of `[node]`, `[rate]` or `[channel]` sets its namesake."""

    linear: bool = False  # g(x) = scale * x if set, else scale * log(1 + beta * x)
    scale: float = 1.0
    beta: float = 1.0
    quantised: bool = False
    battery: float = math.inf
    data_buffer: float = math.inf
    peak_energy: float = math.inf
    leakage: float = 0.0
    efficiency: float = 1.0
    loss_penalty: float = 0.0
    hidden: bool = False
    mean_gain: float = 1.0
    least_gain: float = 1.0  # the least above zero

    @property
    def max_spend(self) -> float:
        """The most that one slot can spend."""
        return min(self.battery, self.peak_energy)

    @cached_property
    def constants(self) -> Array:
        """The fields as the column that compiled code reads with `physics_at(constants, 0)`."""
        return np.array([[getattr(self, field.name)] for field in fields(Physics)], dtype=np.float64)


physics_at = row_reader(Physics)


@jitable
def rate(node: Physics, received: float) -> float:
    """g: the bits that a slot carries when gain times energy is `received`."""
    if node.linear:
        bits = node.scale * received
    else:
        snr = node.beta * received
        bits = node.scale * (log(1.0 + snr) if snr > _SMALL else snr * (1.0 - 0.5 * snr))
    return max(float(np.ceil(bits - _WHOLE)), 0.0) if node.quantised else bits


@jitable
def energy_to_send(node: Physics, bits: float, gain: float) -> float:
    """g⁻¹(bits) / gain: the least energy that carries `bits`. Always finite, and 0 on a dead channel."""
    if bits <= 0.0 or gain <= 0.0:
        return 0.0
    if node.quantised:  # anything above the whole number before rounds up to it
        bits = float(np.ceil(bits)) - 1.0 + 2 * _WHOLE
    x = bits / node.scale
    if not node.linear:
        x = (exp(min(x, _LARGEST_EXPONENT)) - 1.0 if x > _SMALL else x * (1.0 + 0.5 * x)) / node.beta
    return float(np.ceil(x / gain)) if node.quantised else x / gain


@jitable
def useful_energy(node: Physics, queue: float, energy: float, gain: float) -> float:
    """The most that can be spent to any purpose. With a hidden channel it must serve the worst gain."""
    emptying = energy_to_send(node, queue, node.least_gain if node.hidden else gain)
    return min(energy, node.peak_energy, emptying)


@jitable
def spend(node: Physics, energy: float, request: float) -> float:
    """T: the request, clipped to what the node can give."""
    if node.quantised:
        request = float(np.floor(request + 0.5))
    return max(min(request, energy, node.peak_energy), 0.0)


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
    if not sensed:
        return left, data
    queue = left + data
    return min(queue, node.data_buffer), max(queue - node.data_buffer, 0.0)
