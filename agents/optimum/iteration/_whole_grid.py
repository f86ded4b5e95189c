"""The grid of a node whose amounts are whole numbers, in some unit of energy and some unit of data.

Such a node reaches only multiples of those units. Its grid is just those multiples, so nothing is interpolated.
This module says which nodes are whole, and how large their grids may be.
"""

import math

from eh_gym import Model, Scenario
from eh_gym.physics import has_thresholds

from ...policies import UnsuitedError
from ..grids import ChannelStates, Grid, harvest_state_chances, lattice, state_axis_of

LONGEST_SIDE = 5000  # No axis may have more points than this.
_MOST_STATES = 300_000
_MOST_TRANSITIONS = 3e7
_MOST_FACTOR_ENTRIES = 6e7  # A factorised matrix with this many entries takes up to half a minute and 2 GB.


class TooLargeError(UnsuitedError):
    """The node has too many states to be solved exactly."""


def has_few_choices(model: Model) -> bool:
    """Whether the energies that the best policy may spend can be listed.

    Between two thresholds, more energy sends nothing more. But a node that senses may want to waste some, in order
    to starve its sensor.
    """
    if model.quantised or model.has_levels:
        return True
    return has_thresholds(model) and not model.mean_sensing


def is_whole(model: Model) -> bool:
    """Whether the node reaches only multiples of a unit of energy and of a unit of data, whatever it does."""
    if model.quantised:
        return True
    if not has_few_choices(model) or lattice(model, LONGEST_SIDE) is None:
        return False
    if model.channel.continuous and not has_thresholds(model):  # Every gain then sends a different amount.
        return False
    return state_axis_of(model).is_whole()


def _count_energies(model: Model) -> float:
    if model.quantised:  # Its battery may be too large to list.
        return model.battery + 1
    energies = lattice(model, LONGEST_SIDE)
    return math.inf if energies is None else len(energies)


def _count_states_and_transitions(model: Model, rows: float, columns: float) -> tuple[float, float]:
    states = rows * columns * len(ChannelStates.of(model, 0).gains) * len(harvest_state_chances(model))
    successors = min(len(model.data.means), rows) * min(len(model.harvest.means), columns)
    return states, states * successors


def _fits(model: Model, rows: float) -> bool:
    columns = _count_energies(model)
    states, transitions = _count_states_and_transitions(model, rows, columns)
    return states <= _MOST_STATES and transitions <= _MOST_TRANSITIONS and max(rows, columns) <= LONGEST_SIDE


def is_quick(model: Model, rows: float) -> bool:
    """Whether a grid with so many rows fits, and its matrix is a narrow enough band to factorise in reasonable time."""
    if not _fits(model, rows):
        return False
    remembered_states = len(ChannelStates.of(model, 0).mixing)
    points_of_a_row = _count_energies(model) * len(harvest_state_chances(model)) * remembered_states
    rows_in_band = min(state_axis_of(model).rows_in_reach(), rows)
    return rows * points_of_a_row**2 * rows_in_band <= _MOST_FACTOR_ENTRIES


def is_allowed(model: Model, rows: float) -> bool:
    """Whether a grid with so many rows may be solved. A quantised node has no other method, so it may take longer."""
    return _fits(model, rows) if model.quantised else is_quick(model, rows)


def check_grid(model: Model, rows: float) -> None:
    """Refuse a whole-number node unless it can have an exact grid with so many rows."""
    if model.quantised and model.channel.continuous:
        raise UnsuitedError("channel.distribution: a quantised node is solved exactly, which needs listed gains")
    if not is_allowed(model, rows):
        states, transitions = _count_states_and_transitions(model, rows, _count_energies(model))
        raise TooLargeError(
            f"the node is too large to solve exactly: it has {states:,.0f} states with {transitions:,.0f} transitions. "
            "Lower node.battery or node.data_buffer, or leave out node.quantised"
        )


def whole_grid(scenario: Scenario, top: float, beyond: float = 0.0) -> Grid:
    """Return every state of a whole-number node, up to a queue or an age of `top`."""
    model = scenario.model
    axis = state_axis_of(model)
    check_grid(model, axis.count_whole_points(top))
    energies = lattice(model, LONGEST_SIDE)
    assert energies is not None
    return Grid.of(scenario, axis.whole_points(top), energies, 0, beyond, exact=True)
