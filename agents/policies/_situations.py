"""Sorting observations into situations, by the time of day and by what they say of the harvest.

A `TabulatedPolicy` has one table for each situation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym.physics import Array

from ._base import TIME_COLUMN

# The time of day is a float32, so it may fall just short of the start of a phase. This share of a phase is added.
_ROUNDING_MARGIN = 1e-4


def phases_of_day(observations: Array, count: int) -> NDArray[np.int64]:
    """Cut the day into `count` equal phases, and return each observation's. A single phase needs no clock."""
    if count == 1:
        return np.zeros(len(observations), np.int64)
    return (observations[:, TIME_COLUMN] * count + _ROUNDING_MARGIN).astype(np.int64) % count


class Situations(NamedTuple):
    """A day is cut into equal phases. In each phase, a weighted sum of the observation's columns is cut into bins.

    A situation is a pair of a phase and a bin.
    """

    weights: Array  # Its shape is (phases, columns).
    edges: Array  # Each phase has a rising row of the borders between its bins. The shape is (phases, bins - 1).

    @classmethod
    def of_column(cls, width: int, column: int = 0, edges: Array | None = None) -> "Situations":
        """Cut one of `width` columns into bins, at any time of day. Without `edges`, there is a single situation."""
        weights = np.eye(1, width, column)
        if edges is None:
            return cls(weights, np.empty((1, 0)))
        return cls(weights, edges[None])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of phases and of bins."""
        return len(self.edges), self.edges.shape[1] + 1

    def phases(self, observations: Array) -> NDArray[np.int64]:
        """Return the phase of each observation."""
        return phases_of_day(observations, len(self.edges))

    def numbers(self, observations: Array) -> NDArray[np.int64]:
        """Return the number of each observation's situation, which is phase × the number of bins + bin."""
        phases = self.phases(observations)
        _, bin_count = self.shape
        if bin_count == 1:
            return phases
        weighted_sums = np.einsum("ij,ij->i", self.weights[phases], observations)
        bins = (weighted_sums[:, None] > self.edges[phases]).sum(axis=1)
        return np.asarray(phases * bin_count + bins)
