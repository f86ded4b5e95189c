"""A copy of one slot's dynamics, and of the scaled observation and action, that torch can differentiate.

A test holds the values of these functions equal to the simulator's. Every tensor has an entry for each slot. The copy
covers only what the pathwise learner supports: a lone node with a smooth cost, whose data is queued or never runs out.

Sensing is all or nothing: it is a step function of the stored energy, and has no gradient. So the *sensed share* of a
slot keeps the step's value, 0 or 1, but takes the gradient of a ramp. The next queue and the next energy both follow
that share. A little more energy is therefore counted as saving one outage, and not every outage of a dark spell.

Nothing is rounded here, so a quantised node gets the gradients of the same node without quantisation.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from eh_gym import Model
from eh_gym.physics import Array, Physics, objective_of, slot_cost, waiting
from eh_gym.simulator import Column, Scales

_NEAR_MISS = 0.25  # A slot nearly has an outage if sensing leaves less than this share of its mean energy.
_CAUTIOUS_WIDTH = 2.0  # The cautious ramp rises from 0 to 1 over this many sensing energies.
_ENDLESS_BITS = 1e100  # This finite number stands for data that never runs out.
_LARGEST_EXPONENT = 300  # Exponents are clipped to this, so that exp does not overflow.
_ROUNDING = 1e-9  # Bits that exceed the queue by less than this share of it count as just emptying it.
_LEAST_DIVISOR = 1e-30  # Gains and energies are raised to this before they divide.
_LEAST_SEGMENT = 1e-300  # The width of a segment of a tabled rate is raised to this before it divides.


class SlotDraws(NamedTuple):
    """The random quantities of a slot, which are constants as far as gradients are concerned."""

    data: Tensor
    harvest: Tensor
    sensing: Tensor
    gain: Tensor  # It is 0 in a slot with a transmission error.


class Transition(NamedTuple):
    """The state in which a slot ends, and the slot's cost."""

    queue: Tensor
    energy: Tensor
    cost: Tensor


def features(columns: list[Column], queue: Tensor, energy: Tensor, other_features: Tensor) -> Tensor:
    """Return the scaled observations, with a row for each slot.

    Actions change only the queue and the energy, so the features of all later columns are given as they were observed.
    """
    queue_feature = torch.log1p(queue / columns[0].unit) - 1
    energy_feature = torch.log1p(energy / columns[1].unit) - 1
    state_features = torch.stack([queue_feature, energy_feature], dim=1).to(other_features.dtype)
    return torch.cat([state_features, other_features], dim=1)


def wanted_energy(scales: Scales, action: Tensor) -> Tensor:
    """Return the energy that a scaled action asks for, before it is limited to `useful_energy`."""
    return scales.offset * torch.expm1(scales.steepness * (action.clamp(-1, 1) + 1))


def action_for(scales: Scales, energy: Tensor) -> Tensor:
    """Return the scaled action that asks for `energy`, or 1 if no action asks for so much."""
    return (torch.log1p(energy / scales.offset) / scales.steepness - 1).clamp(max=1)


def useful_energy(node: Physics, queue: Tensor, energy: Tensor, gain: Tensor) -> Tensor:
    """Return the least of the stored energy, the peak energy and the energy that sends all that is waiting."""
    bits = torch.as_tensor(waiting(node, queue), dtype=queue.dtype)  # type: ignore[arg-type]
    received = _inverse_rate(node, bits.expand_as(queue).clamp(max=_ENDLESS_BITS))
    if node.hidden:
        emptying = received / node.least_gain
    else:
        emptying = torch.where(gain > 0, received / gain.clamp(min=_LEAST_DIVISOR), 0.0)
    return torch.where(emptying < energy, emptying, energy).clamp(max=node.peak_energy)


def transition(node: Model, queue: Tensor, energy: Tensor, spent: Tensor, draws: SlotDraws) -> Transition:
    """Return what follows from transmitting with the energy `spent`, by eqs. 1 and 2."""
    stored = ((1 - node.leakage) * (energy - spent) + node.efficiency * draws.harvest).clamp(max=node.battery)
    carried = _rate(node, draws.gain, spent)
    sensed = _sensed_share(node, stored, draws.sensing)
    outage = 1 - sensed
    next_energy = stored - draws.sensing * sensed

    if objective_of(node).takes_data:
        left = _left_after(queue, carried)
        sent = queue - left
        next_queue, lost = _admit(node, left, draws.data, sensed)
    else:
        sent = carried
        next_queue = queue
        lost = torch.zeros_like(queue)
    cost = slot_cost(node, queue=next_queue, sent=sent, lost=lost, outage=outage, drawn=spent)
    return Transition(next_queue, next_energy, cost)


def _sensed_share(node: Model, stored: Tensor, sensing: Tensor) -> Tensor:
    """Return 1 where the sensor can run and 0 where it cannot, with the gradient of a ramp."""
    step = (stored >= sensing).to(stored.dtype)
    if not node.mean_sensing:
        return step
    ramp = _cautious_ramp(stored, sensing) if node.slots_per_day else _fluid_ramp(stored, sensing, node.mean_sensing)
    zero_with_ramps_gradient = ramp - ramp.detach()
    return torch.where(sensing > 0, step + zero_with_ramps_gradient, step)


def _fluid_ramp(stored: Tensor, sensing: Tensor, mean_sensing: float) -> Tensor:
    """Return a ramp that rises by 1 for each mean sensing energy that is stored, in an outage or a near miss.

    That is the rate at which energy saves outages in the long run. The ramp also rises where the battery is empty, so a
    policy that spends everything learns from the outages that follow.
    """
    return torch.minimum(stored, sensing + _NEAR_MISS * mean_sensing) / mean_sensing


def _cautious_ramp(stored: Tensor, sensing: Tensor) -> Tensor:
    """Return a ramp that rises with the energy that is stored beyond the sensing energy.

    It charges for coming close to an outage, and so overstates the risk. On a timed trace, that leaves a margin for
    nights that are worse than those of the training period.
    """
    return ((stored - sensing) / (_CAUTIOUS_WIDTH * sensing).clamp(min=_LEAST_DIVISOR)).clamp(0, 1)


def _left_after(queue: Tensor, carried: Tensor) -> Tensor:
    """Return max(queue - carried, 0). A queue that is just emptied gets the gradient of carrying slightly less."""
    left = queue - carried
    return torch.where(left > -_ROUNDING * queue, left, 0.0)


def _admit(node: Physics, left: Tensor, data: Tensor, sensed: Tensor) -> tuple[Tensor, Tensor]:
    """Return the next queue, and the bits that are lost to a full buffer or to an outage."""
    offered = left + data
    queue = sensed * offered.clamp(max=node.data_buffer) + (1 - sensed) * left
    return queue, offered - queue


def _rate(node: Physics, gain: Tensor, spent: Tensor) -> Tensor:
    """Return g(gain × spent), the bits that a slot carries."""
    if node.tabled:
        return _interpolate(gain * spent, node.table_received, node.table_bits)
    if node.linear:
        return node.scale * (gain * spent)
    return node.scale * torch.log1p(node.beta * gain * spent)


def _inverse_rate(node: Physics, bits: Tensor) -> Tensor:
    """Return g⁻¹(bits), the least received energy that carries the bits."""
    if node.tabled:
        return _interpolate(bits, node.table_bits, node.table_received)
    if node.linear:
        return bits / node.scale
    return torch.expm1((bits / node.scale).clamp(max=_LARGEST_EXPONENT)) / node.beta


def _interpolate(x: Tensor, xs: Array, ys: Array) -> Tensor:
    """Join the points by straight lines, and stay flat after the last. Where `xs` repeat, the first of them counts."""
    known_x = torch.tensor(xs)
    known_y = torch.tensor(ys)
    x = x.clamp(max=xs[-1])
    end = torch.searchsorted(known_x, x.detach().contiguous()).clamp(min=1)
    start = end - 1
    width = (known_x[end] - known_x[start]).clamp(min=_LEAST_SEGMENT)
    rise = known_y[end] - known_y[start]
    return known_y[start] + (x - known_x[start]) * rise / width
