"""A differentiable copy of the dynamics and the scaled view. A test holds its values equal to the simulator's.

Sensing is all or nothing, which has no slope. Here the share of a slot that is sensed has the slope of a ramp, which
rises with what is stored beyond the sensing energy. The data and the energy follow that share, so a little more energy
is counted as saving one outage, and not every outage of a dark spell. A quantised node takes its smooth twin's slopes.
"""

import torch
from torch import Tensor

from eh_gym.physics import Array, Physics, objective_of
from eh_gym.simulator import Column, Scales

_RAMP = 2.0  # its width, in sensing energies


def features(columns: list[Column], queue: Tensor, energy: Tensor, rest: Tensor) -> Tensor:
    """The scaled observation. Actions move its first two features, and not the `rest`."""
    moving = torch.stack([torch.log1p(queue / columns[0].unit), torch.log1p(energy / columns[1].unit)], dim=1) - 1
    return torch.cat([moving.to(rest.dtype), rest], dim=1)


def wanted_energy(scales: Scales, action: Tensor) -> Tensor:
    return scales.offset * torch.expm1(scales.steepness * (action.clamp(-1, 1) + 1))


def _along_lines(x: Tensor, xs: Array, ys: Array) -> Tensor:
    """The line through the points, and flat after the last. Where xs repeat, it takes the first of them."""
    known_x, known_y = torch.tensor(xs), torch.tensor(ys)
    x = x.clamp(max=xs[-1])
    k = torch.searchsorted(known_x, x.detach().contiguous()).clamp(min=1)
    return known_y[k - 1] + (x - known_x[k - 1]) * (known_y[k] - known_y[k - 1]) / (known_x[k] - known_x[k - 1]).clamp(
        min=1e-300
    )


def _rate(node: Physics, gain: Tensor, spent: Tensor) -> Tensor:
    if node.tabled:
        return _along_lines(gain * spent, node.table_received, node.table_bits)
    return node.scale * (gain * spent if node.linear else torch.log1p(node.beta * gain * spent))


def useful_energy(node: Physics, queue: Tensor, energy: Tensor, gain: Tensor) -> Tensor:
    bits = torch.full_like(queue, 1e100) if not objective_of(node).takes_data else queue
    if node.tabled:
        received = _along_lines(bits, node.table_bits, node.table_received)
    else:
        received = bits / node.scale if node.linear else torch.expm1((bits / node.scale).clamp(max=300)) / node.beta
    emptying = received / node.least_gain if node.hidden else received * (gain > 0) / gain.clamp(min=1e-30)
    return torch.where(emptying < energy, emptying, energy).clamp(max=node.peak_energy)


def transition(
    node: Physics, queue: Tensor, energy: Tensor, spent: Tensor, gain: Tensor, draws: tuple[Tensor, Tensor, Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    """The next queue, the next energy and the cost. `gain` is 0 in a slot with an error."""
    data, harvest, sensing = draws
    stored = ((1 - node.leakage) * (energy - spent) + node.efficiency * harvest).clamp(max=node.battery)
    sensed, sent = stored >= sensing, _rate(node, gain, spent)
    ramp = ((stored - sensing) / (_RAMP * sensing).clamp(min=1e-30)).clamp(0, 1)
    share = sensed + (ramp - ramp.detach()) * (sensing > 0)
    prices = node.outage_penalty * (1 - share) + node.energy_price * spent
    if not objective_of(node).takes_data:
        return queue, stored - sensing * share, prices - sent
    left = torch.where(
        queue - sent > -1e-9 * queue, queue - sent, 0.0
    )  # just emptied, it has the slope of spending less
    offered = left + data
    queue = share * offered.clamp(max=node.data_buffer) + (1 - share) * left
    return queue, stored - sensing * share, queue + node.loss_penalty * (offered - queue) + prices
