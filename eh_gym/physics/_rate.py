"""The rate function g, which gives the bits that a slot carries, and its inverse.

The argument of g is the received energy: the channel's gain times the transmit energy.
"""

import numpy as np

from ._constants import LEEWAY, Physics
from ._elementary import exp, log
from ._jit import jitable

_ROUNDING = 1e-9  # This much rounding error is forgiven before a quantised amount is rounded up.
_SMALL = 1e-5  # Below this, two terms of a series are more exact than log(1 + x) and exp(x) - 1.
_LARGEST_EXPONENT = 300.0
_STEP_MARGIN = 1e-5  # This relative margin is wider than the leeway with which a step counts as reached.


@jitable
def rate(node: Physics, received: float) -> float:
    """Return g(received). A quantised node rounds the bits up to a whole number."""
    if node.tabled:
        bits = _tabled_rate(node, received)
    elif node.linear:
        bits = node.scale * received
    else:
        snr = node.beta * received
        nats = log(1.0 + snr) if snr > _SMALL else snr * (1.0 - 0.5 * snr)
        bits = node.scale * nats
    if node.quantised:
        return max(float(np.ceil(bits - _ROUNDING)), 0.0)
    return bits


@jitable
def _tabled_rate(node: Physics, received: float) -> float:
    """Return g(received) for a rate that is given by points. It stays flat beyond the last one."""
    xs, ys = node.table_received, node.table_bits
    reached = received * LEEWAY if node.steps else received
    k = 0  # This counts up to the last point that is reached.
    for x in xs[1:]:
        if x <= reached:
            k += 1
    if node.steps or k == len(xs) - 1:
        return float(ys[k])
    return float(ys[k] + (ys[k + 1] - ys[k]) * (received - xs[k]) / (xs[k + 1] - xs[k]))


@jitable
def _tabled_inverse(node: Physics, bits: float) -> float:
    """Return the least received energy that carries `bits`, or else as many bits as the last point."""
    xs, ys = node.table_received, node.table_bits
    bits = min(bits, ys[-1])
    leeway = LEEWAY if node.steps else 1.0
    k = 0  # This counts up to the first point that carries enough.
    for y in ys:
        if y * leeway < bits:
            k += 1
    if node.steps:
        return float(xs[k])
    return float(xs[k] - (xs[k] - xs[k - 1]) * (ys[k] - bits) / (ys[k] - ys[k - 1]))


@jitable
def energy_to_send(node: Physics, bits: float, gain: float) -> float:
    """Return g⁻¹(bits) / gain, the least transmit energy that carries `bits`. It is 0 if the gain is 0."""
    if bits <= 0.0 or gain <= 0.0:
        return 0.0
    if node.quantised:
        # The rate is rounded up, so it is enough to carry a little more than the whole number below.
        margin = _STEP_MARGIN * bits if node.steps else 0.0
        bits = float(np.ceil(bits)) - 1.0 + 2 * _ROUNDING + margin
    if node.tabled:
        received = _tabled_inverse(node, bits)
    elif node.linear:
        received = bits / node.scale
    else:
        nats = bits / node.scale
        snr = exp(min(nats, _LARGEST_EXPONENT)) - 1.0 if nats > _SMALL else nats * (1.0 + 0.5 * nats)
        received = snr / node.beta
    if node.quantised:
        return float(np.ceil(received / gain))
    return received / gain
