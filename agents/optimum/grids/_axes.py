"""The points that stand for the stored energy and for a continuous gain. Each level has twice as many as the last."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import gammaincinv

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array

from ...policies import UnsuitedError

_ENERGY_CELLS, _GAIN_CELLS = 24, 8  # on the coarsest level
_MOST_JUMPS, _MOST_GAIN_JUMPS, _MOST_LATTICE_POINTS = 32, 256, 400


def stretched(top: float, knee: float, cells: int, level: int, anchor: float = 0.0) -> Array:
    """Points from 0 to `top`, evenly spaced below `knee` and geometrically above, one of them on `anchor`.

    Each level halves every cell of the one before.
    """
    logs = np.linspace(0, np.log1p(top / knee), cells + 1)
    if 0 < anchor < top:
        logs[1 + np.abs(logs[1:-1] - np.log1p(anchor / knee)).argmin()] = np.log1p(anchor / knee)
    points = knee * np.expm1(np.interp(np.linspace(0, cells, cells * 2**level + 1), np.arange(cells + 1), logs))
    points[-1] = top
    return np.asarray(points)


def with_points_at(points: Array, wanted: Array) -> Array:
    """The points and the wanted ones. Any point that nearly repeats a wanted one is left out, except the last."""
    is_apart = ~np.isclose(points[:, None], wanted, rtol=1e-4, atol=0).any(axis=1)
    return np.union1d(np.append(points[is_apart], points[-1]), wanted)


def thresholds(model: Model) -> Array:
    """The values of hT at which what gets through jumps."""
    if model.ages:
        return model.energy_for([model.update_size])
    return np.unique(model.energy_for(model.table_bits[model.table_bits > 0])) if model.steps else np.empty(0)


def _costs_of_sending(model: Model) -> Array:
    """What a transmission can take from the battery, if only a few amounts are worth it; otherwise none."""
    gains = np.empty(0) if model.channel.continuous else model.channel.atoms()[0]
    spent = model.levels if model.has_levels else np.unique(np.outer(thresholds(model), 1 / gains[gains > 0]))
    return np.asarray(spent[spent <= model.max_spend * LEEWAY] + model.circuit_energy)


def common_unit(amounts: Array, smallest: float) -> float:
    """The largest unit of which all the amounts are multiples, or 0 if there is none of at least `smallest`."""
    amounts = np.unique(amounts[amounts > 0])
    most_parts = int(amounts[-1] / smallest * (1 + 1e-9)) if amounts.size else 0
    if not most_parts:
        return 0.0
    shares = amounts / amounts[-1]
    parts = 1
    for share in shares:
        parts = math.lcm(parts, Fraction(share).limit_denominator(most_parts).denominator)
        if parts > most_parts:
            return 0.0
    multiples = shares * parts
    return float(amounts[-1] / parts) if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-9) else 0.0


def amounts_of_energy(model: Model) -> Array:
    """The battery's size, and the harvests and sensing energies that are less. A larger harvest only fills it."""
    amounts = np.concatenate([model.efficiency * model.harvest.atoms()[0], model.sensing.atoms()[0]])
    return np.append(amounts[amounts < model.battery], model.battery)


def corner_energies(model: Model, data: Array) -> Array | None:
    """The energies at which the bits sent stop rising in a straight line, or None if they rise along a curve.

    `data` lists the amounts that can arrive. The circuit's energy and the most that a slot can spend are included.
    """
    if model.channel.continuous:
        return None
    if model.steps or model.ages:
        received = thresholds(model)
    elif model.tabled:
        received = model.table_received
    elif model.linear:
        received = model.energy_for(data)
    else:
        return None
    gains = model.channel.means[model.channel.means > 0]
    spent = np.outer(received, 1 / gains).ravel()
    return np.append(spent[spent < model.max_spend], [model.max_spend, model.circuit_energy])


def levels_every(model: Model, spacing: float) -> Array:
    """Evenly spaced energies, up to the most that a slot can spend."""
    return np.linspace(0, model.max_spend, max(round(model.max_spend / spacing), 1) + 1)[1:]


def lattice(model: Model, most_cells: int = _MOST_LATTICE_POINTS) -> Array | None:
    """Every energy that the battery can hold, if all that enters and leaves it is a multiple of one small amount."""
    if model.quantised:
        return np.arange(model.battery + 1)
    sending = _costs_of_sending(model)
    if model.leakage or model.harvest.continuous or model.sensing.continuous or not sending.size:
        return None
    unit = common_unit(np.append(sending.clip(max=model.battery), amounts_of_energy(model)), model.battery / most_cells)
    return np.linspace(0, model.battery, max(round(model.battery / unit), 2) + 1) if unit else None


def energy_grid(model: Model, level: int) -> Array:
    if (exact := lattice(model)) is not None:
        return exact
    # Keeping this much rules out an outage, so the value has a corner there.
    reserve, usual = model.mean_sensing / (1 - model.leakage), model.efficiency * model.mean_harvest
    points = stretched(model.battery, 3 * usual, _ENERGY_CELLS, level, reserve or usual * (model.harvest.variance == 0))
    # The value jumps where a transmission can first be paid for, so there is a point on each side.
    jumps = _costs_of_sending(model)[:_MOST_JUMPS].clip(max=model.battery)
    return np.union1d(with_points_at(points, jumps), jumps / LEEWAY**3)


def cuts_off_gains(model: Model) -> bool:
    """Whether there are continuous gains below which the stored energy sends less, and not only at a few levels."""
    return model.channel.continuous and (model.ages or model.steps) and not model.has_levels


def _common_limits(model: Model) -> Array:
    """What is often the most that a slot can spend: the peak, or what a full battery has after sensing."""
    sensing = np.zeros(1) if model.sensing.continuous else model.sensing.atoms()[0][:4]
    limits = np.unique(np.minimum(model.battery - sensing - model.circuit_energy, model.peak_energy))
    return np.asarray(limits[limits > 0])


def gain_edges(model: Model, level: int) -> Array:
    """Where the cells of a continuous gain start. They are narrowest where it is likely and low, and end at any jump.

    A jump inside a cell would be rounded to the same edge on grid after grid, and they would all agree.
    """
    channel = model.channel
    jumps = np.outer(thresholds(model), 1 / (model.levels if model.has_levels else _common_limits(model)))
    jumps = np.exp(np.unique(np.log(jumps[jumps > 0]).round(9)))
    if len(jumps) > _MOST_GAIN_JUMPS:
        raise UnsuitedError(
            f"rate.points: with continuous fading the solver takes up to {_MOST_GAIN_JUMPS} gains at which a step is "
            f"reached, and this node has {len(jumps)}. List fewer steps or levels, or the channel's gains"
        )
    count = 1 if model.has_levels and jumps.size else int(_GAIN_CELLS * 2**level) * (1 + model.hidden)
    edges = gammaincinv((channel.shape + 1) / 3, np.arange(count) / count) * 3 * channel.mean / channel.shape
    return np.union1d(edges, jumps)


def gain_cells(model: Model, level: int) -> tuple[Array, Array]:
    """Gains and their probabilities. Each cell of a continuous gain is replaced by its mean."""
    channel = model.channel
    if not channel.continuous:
        return channel.means, channel.weights
    edges = gain_edges(model, level)
    gains, chances = channel.cells(edges)
    if model.hidden and cuts_off_gains(model):  # the energy that just suits a cell's mean would fail in half of it
        gains = edges[edges.searchsorted(gains) - 1]
    return gains, chances
