"""The learners' view: fixed maps between physical units and numbers of order 1.

They depend on the scenario alone, so a saved policy needs no running statistics.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..physics._dynamics import Physics, physics_at, useful_energy
from ..physics._elementary import exp, log
from ..physics._jit import Array, compiled, shared

if TYPE_CHECKING:
    from ..scenarios._scenario import Scenario

Observations = NDArray[np.float32]
LARGEST_LOG = 30.0
LEAST_GAIN = 1e-3  # of the mean; keeps the log of a dead channel finite


class Scales(NamedTuple):
    queue: float
    energy: float
    gain: float
    steepness: float  # of the action map
    offset: float

    @classmethod
    def of(cls, scenario: "Scenario") -> "Scales":
        node, most = scenario._physics, scenario._most
        sensible = min(max(scenario._budget, 0.05 * scenario._laws["harvest"].mean), most)
        # Actions -1, 0 and 1 ask for nothing, `sensible`, and `reach` times that.
        reach = min(max(most / sensible, 4.0), 100.0)
        return cls(scenario._load, sensible, node.mean_gain, math.log(reach - 1), sensible / (reach - 2))


@shared
def scales_at(row: Array) -> Scales:
    return Scales(row[0], row[1], row[2], row[3], row[4])


@shared
def level_feature(amount: float, unit: float) -> float:
    return min(log(1.0 + amount / unit) - 1.0, LARGEST_LOG)


@shared
def gain_feature(gain: float, unit: float) -> float:
    return min(log(max(gain / unit, LEAST_GAIN)), LARGEST_LOG)


@shared
def clock_features(time_of_day: float) -> tuple[float, float]:
    return math.sin(2 * math.pi * time_of_day), math.cos(2 * math.pi * time_of_day)


@shared
def request_for(node: Physics, scales: Scales, action: float, queue: float, energy: float, gain: float) -> float:
    wanted = scales.offset * (exp(scales.steepness * (min(max(action, -1.0), 1.0) + 1.0)) - 1.0)
    return min(wanted, useful_energy(node, queue, energy, gain))


@compiled
def _features(row: Array, seen: Array, out: Observations) -> None:
    scales = scales_at(row)
    for i in range(len(seen)):
        out[i, 0] = level_feature(seen[i, 0], scales.queue)
    for i in range(len(seen)):
        out[i, 1] = level_feature(seen[i, 1], scales.energy)
    for i in range(len(seen)):
        out[i, 2] = gain_feature(seen[i, 2], scales.gain)
    for i in range(len(seen) if out.shape[1] > 3 else 0):
        out[i, 3], out[i, 4] = clock_features(seen[i, 3])


@compiled
def _requests(rows: Array, row: Array, actions: Array, seen: Array, out: Array) -> None:
    node, scales = physics_at(rows, 0), scales_at(row)
    for i in range(len(seen)):
        out[i] = request_for(node, scales, actions[i], seen[i, 0], seen[i, 1], seen[i, 2])


class Scaling:
    """The scaled ids' maps, for batches of physical observations."""

    def __init__(self, scenario: "Scenario") -> None:
        self.scales = Scales.of(scenario)
        self.width = 5 if scenario._slots_a_day else 3
        self._row, self._physics = np.array(self.scales), np.array([scenario._physics])

    def features(self, seen: Array) -> Observations:
        out = np.empty((len(seen), self.width), dtype=np.float32)
        _features(self._row, seen, out)
        return out

    def energies(self, actions: Array, seen: Array) -> Array:
        out = np.empty(len(seen))
        _requests(self._physics, self._row, actions, seen, out)
        return out
