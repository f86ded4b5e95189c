"""The learners' view: fixed maps between physical units and numbers of order 1.

They depend on the scenario alone, so a saved policy needs no running statistics.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..physics import Array, Physics, compiled, exp, jitable, physics_at, row_reader, spend, without_waste
from ..scenarios import Model
from ._observation import Observations, bounds, column_at, columns_of, pack_columns, write_features

_LEAST_REACH, _MOST_REACH = 4.0, 100.0
_PAST_THE_TOP = 1.5  # so that the highest level has a range of actions, as the others do


class Scales(NamedTuple):
    cost: float  # the unit of the reward
    steepness: float  # of the action map
    offset: float
    physical_actions: bool = False  # only the observation and the reward are scaled

    @classmethod
    def of(cls, model: Model) -> "Scales":
        """Actions -1, 0 and 1 ask for nothing, the usual energy, and `reach` times that."""
        usual, most = model.units.energy, model.max_spend * (_PAST_THE_TOP if model.has_levels else 1)
        reach = min(max(most / usual, _LEAST_REACH), _MOST_REACH)
        # Groups share this map, so it must also reach a stronger radio's levels, and what a weaker link needs to send.
        for _, group in model.groups:
            if not (group.has_levels or group.jumps):
                continue
            needed = group.max_spend if group.has_levels else group.units.energy
            if needed > reach * usual:
                reach = _PAST_THE_TOP * needed / usual
        return cls(model.units.cost, math.log(reach - 1), usual / (reach - 2))


scales_at = row_reader(Scales)


@jitable
def request_for(node: Physics, scales: Scales, action: float, queue: float, energy: float, gain: float) -> float:
    """The energy that a scaled action asks for."""
    wanted = scales.offset * (exp(scales.steepness * (min(max(action, -1.0), 1.0) + 1.0)) - 1.0)
    return without_waste(node, queue, energy, gain, wanted)


@compiled
def _features(columns: Array, observations: Array, scratch: Array, out: Observations) -> None:
    place = 0
    for k in range(columns.shape[1]):
        for i in range(len(out)):
            scratch[i] = observations[i, k]
        place = write_features(column_at(columns, k), scratch, scratch, out, place)


@compiled
def _requests(constants: Array, packed_scales: Array, actions: Array, observations: Array, out: Array) -> None:
    node, scales = physics_at(constants, 0), scales_at(packed_scales, 0)
    for i in range(len(out)):
        queue, energy, gain = observations[i, 0], observations[i, 1], observations[i, 2]
        request = actions[i] if scales.physical_actions else request_for(node, scales, actions[i], queue, energy, gain)
        out[i] = spend(node, energy, request) if node.has_levels else request


class Scaling:
    """The scaled ids' maps, for batches of physical observations."""

    def __init__(self, model: Model, physical_actions: bool = False) -> None:
        self.scales, self.columns = Scales.of(model)._replace(physical_actions=physical_actions), columns_of(model)
        self.width = len(bounds(self.columns, scaled=True))
        self.packed_scales, self.packed_columns = (
            np.array(self.scales, np.float64).reshape(-1, 1),
            pack_columns(self.columns, model),
        )
        self._members = model.members

    def features(self, observations: Array) -> Observations:
        out = np.empty((len(observations), self.width), dtype=np.float32)
        _features(self.packed_columns, observations, np.empty(len(out)), out)
        return out

    def energies(self, actions: Array, observations: Array) -> Array:
        """The energies that the actions ask for, and their bids if they have a second column.

        The environment ranks bids however large they are, so they are not clipped. Adding 1 keeps their order, and
        moves the scaled id's range into the physical id's.
        """
        if actions.ndim == 2:
            bids = actions[:, 1] if self.scales.physical_actions else actions[:, 1] + 1
            return np.column_stack([self.energies(actions[:, 0].copy(), observations), bids])
        out = np.empty(len(observations))
        if len(self._members) == 1:
            _requests(self._members[0][1].constants, self.packed_scales, actions, observations, out)
            return out
        for rows, (_, model) in zip(rows_by_group(self._members, len(out)), self._members, strict=True):
            own = np.empty(len(rows))
            _requests(model.constants, self.packed_scales, actions[rows], observations[rows], own)
            out[rows] = own
        return out


def rows_by_group(groups: Sequence[tuple[int, object]], rows: int) -> list[NDArray[np.int64]]:
    """Which rows are each group's, among those of whole networks."""
    sizes = [size for size, _ in groups]
    if rows % sum(sizes):
        raise InputError(f"observation should have a row for each of the network's {sum(sizes)} nodes, in their order")
    return [part.ravel() for part in np.split(np.arange(rows).reshape(-1, sum(sizes)), np.cumsum(sizes)[:-1], axis=1)]
