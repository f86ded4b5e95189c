"""The points that stand for the stored energy.

If everything that enters and leaves the battery is a multiple of one amount, the points are just those multiples,
which are called a *lattice*. Otherwise they are closest together near an empty battery, where the value bends most.
"""

import numpy as np

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array, corners, has_few_energies, listed_energies

from ._axes import common_unit, stretched, with_points_at

_CELLS = 24  # The coarsest grid has this many cells.
_EVEN_HARVESTS = 3  # The points are evenly spaced up to this many mean harvests.
_MOST_JUMPS = 32  # Only this many jumps of the value get points of their own.
_MOST_LATTICE_CELLS = 400
_JUST_BELOW = LEEWAY**3  # An energy that is divided by this no longer pays for a transmission, even with the leeway.


def _energies_of_transmissions(model: Model) -> Array:
    """Return what a transmission can take from the battery. The array is empty unless only a few amounts make sense."""
    if not has_few_energies(model):
        return np.empty(0)
    gains = np.empty(0) if model.channel.continuous else model.channel.atoms()[0]
    return listed_energies(model, gains) + model.circuit_energy


def amounts_of_energy(model: Model) -> Array:
    """Return the battery's size, and the harvests and sensing energies below it. A larger harvest just fills it."""
    amounts = np.concatenate([model.efficiency * model.harvest.atoms()[0], model.sensing.atoms()[0]])
    return np.append(amounts[amounts < model.battery], model.battery)


def lattice(model: Model, most_cells: int = _MOST_LATTICE_CELLS) -> Array | None:
    """Return every energy that the battery can hold, or None unless they are the multiples of one amount.

    Only a quantised node may have more than `most_cells` cells.
    """
    if model.quantised:
        return np.arange(model.battery + 1)
    transmissions = _energies_of_transmissions(model)
    if model.leakage or model.harvest.continuous or model.sensing.continuous or not transmissions.size:
        return None
    amounts = np.append(transmissions.clip(max=model.battery), amounts_of_energy(model))
    unit = common_unit(amounts, model.battery / most_cells)
    if not unit:
        return None
    cells = max(round(model.battery / unit), 2)
    return np.linspace(0, model.battery, cells + 1)


def sensing_reserve(model: Model) -> float:
    """Return the energy that a node must keep to pay for the mean sensing energy without any harvest."""
    return model.mean_sensing / (1 - model.leakage)


def energy_points(model: Model, refinement: int) -> Array:
    """Return the energies of a grid for policy iteration."""
    all_energies = lattice(model)
    if all_energies is not None:
        return all_energies

    # The value has a corner at the reserve that rules out an outage. Failing that, a constant harvest gets a point.
    mean_charge = model.efficiency * model.mean_harvest
    anchor = sensing_reserve(model)
    if not anchor and model.harvest.variance == 0:
        anchor = mean_charge
    points = stretched(model.battery, _EVEN_HARVESTS * mean_charge, _CELLS, refinement, anchor)

    # The value jumps where a transmission can first be paid for, so there is a point on each side.
    jumps = _energies_of_transmissions(model)[:_MOST_JUMPS].clip(max=model.battery)
    return np.union1d(with_points_at(points, jumps), jumps / _JUST_BELOW)


def energy_points_for_induction(model: Model, cells: int, anchor: float = 0.0) -> Array:
    """Return energies that suit a node which fills and drains its whole battery, as it does over a day."""
    knee = (model.units.energy * model.battery) ** 0.5
    return stretched(model.battery, knee, cells, anchor=anchor)


def levels_every(model: Model, spacing: float) -> Array:
    """Return evenly spaced power levels, up to the most that a slot can spend."""
    count = max(round(model.max_spend / spacing), 1)
    return np.linspace(0, model.max_spend, count + 1)[1:]


def energies_that_levels_must_hit(model: Model, data: Array) -> Array | None:
    """Return the energies whose common unit makes a good spacing of levels, for a radio that has none.

    They are the energies at which the bits sent stop rising in a straight line, the most that a slot can spend, and
    the circuit's energy. `data` lists the amounts that can arrive. Return None if the bits rise along a curve, or if
    the gain is continuous.
    """
    if model.channel.continuous:
        return None
    gains = model.channel.means[model.channel.means > 0]
    if corners(model).size:
        spent = listed_energies(model, gains)
    elif model.linear:  # A linear rate has a corner only where the data runs out.
        spent = np.outer(model.energy_for(data), 1 / gains).ravel()
    else:
        return None
    return np.append(spent[spent < model.max_spend], [model.max_spend, model.circuit_energy])
