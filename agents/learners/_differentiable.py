"""A differentiable copy of the dynamics and the scaled view. A test holds its values equal to the simulator's.

Sensing is all or nothing, which has no slope. Its derivative here is that of a ramp, on which the share of
a slot's data that is sensed rises with the stored energy. A quantised node takes its smooth twin's slopes.
"""

import torch
from torch import Tensor

from eh_gym.physics import Physics
from eh_gym.simulator import Column, Scales

_RAMP = 2.0  # in sensing energies


def features(columns: list[Column], queue: Tensor, energy: Tensor, rest: Tensor) -> Tensor:
    """The scaled observation. Actions move its first two features, and not the `rest`."""
    moving = torch.stack([torch.log1p(queue / columns[0].unit), torch.log1p(energy / columns[1].unit)], dim=1) - 1
    return torch.cat([moving.to(rest.dtype), rest], dim=1)


def wanted_energy(scales: Scales, action: Tensor) -> Tensor:
    return scales.offset * torch.expm1(scales.steepness * (action.clamp(-1, 1) + 1))


def useful_energy(node: Physics, queue: Tensor, energy: Tensor, gain: Tensor) -> Tensor:
    received = queue / node.scale if node.linear else torch.expm1((queue / node.scale).clamp(max=300)) / node.beta
    emptying = received / node.least_gain if node.hidden else received * (gain > 0) / gain.clamp(min=1e-30)
    return torch.where(emptying < energy, emptying, energy).clamp(max=node.peak_energy)


def transition(
    node: Physics,
    queue: Tensor,
    energy: Tensor,
    spent: Tensor,
    gain: Tensor,
    draws: tuple[Tensor, Tensor, Tensor],
) -> tuple[Tensor, Tensor, Tensor]:
    """The next queue, the next energy and the cost."""
    data, harvest, sensing = draws
    left = queue - node.scale * (gain * spent if node.linear else torch.log1p(node.beta * gain * spent))
    left = torch.where(left > -1e-9 * queue, left, 0.0)  # just emptied, it has the slope of spending less
    stored = ((1 - node.leakage) * (energy - spent) + node.efficiency * harvest).clamp(max=node.battery)
    sensed = stored >= sensing
    ramp = (stored / (_RAMP * sensing).clamp(min=1e-30)).clamp(max=1)
    offered = left + data * sensed
    queue = offered.clamp(max=node.data_buffer)
    lost = offered - queue + data * (~sensed + (ramp.detach() - ramp) * (sensing > 0))
    return queue, stored - sensing * sensed, queue + node.loss_penalty * lost
