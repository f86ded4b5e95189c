"""The equations of a slot on arrays, which broadcast."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._constants import Physics
from ._dynamics import energy_drawn, spend
from ._jit import Array, compiled
from ._packing import physics_at
from ._radio import emptying_energy
from ._rate import energy_to_send, rate

Loop = Callable[[Array, Array, Array], None]  # of constants and two rows, into the first


@compiled
def rates(constants: Array, received: Array, _: Array) -> None:
    node = physics_at(constants, 0)
    for i in range(len(received)):
        endless = received[i] == math.inf and not node.tabled
        received[i] = math.inf if endless else rate(node, 0.0 if received[i] < 0.0 else received[i])


@compiled
def energies_to_send(constants: Array, bits: Array, gains: Array) -> None:
    node = physics_at(constants, 0)
    for i in range(len(bits)):
        bits[i] = energy_to_send(node, bits[i], gains[i])


@compiled
def emptying_energies(constants: Array, queues: Array, gains: Array) -> None:
    node = physics_at(constants, 0)
    for i in range(len(queues)):
        queues[i] = emptying_energy(node, queues[i], gains[i])


@compiled
def energies_drawn(constants: Array, energies: Array, requests: Array) -> None:
    node = physics_at(constants, 0)
    for i in range(len(energies)):
        energies[i] = energy_drawn(node, energies[i], spend(node, energies[i], requests[i]))


def on_arrays(loop: Loop, node: Physics, first: ArrayLike, second: ArrayLike = 0.0) -> Array:
    out = np.array(first, np.float64, order="C")
    if out.ndim == 1 and (isinstance(second, int | float) or getattr(second, "shape", None) == out.shape):
        other = np.empty(len(out))  # as a policy calls it in every slot, so with no more than this
        other[...] = second
        loop(node.constants, out, other)
        return out
    out, other = (np.array(values, np.float64, order="C") for values in np.broadcast_arrays(out, second))
    loop(node.constants, out.reshape(-1), other.reshape(-1))
    return out[()]
