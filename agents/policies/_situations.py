"""Sorting observations by the hour, and by what they say of the harvest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym.physics import Array

TIME_COLUMN = 3


class Situations(NamedTuple):
    """A day is cut into equal phases. In each, a weighted sum of the observation is cut into levels."""

    weights: Array  # by phase and column
    edges: Array  # by phase, rising

    @classmethod
    def of_column(cls, width: int, column: int = 0, edges: Array | None = None) -> "Situations":
        """Levels of one column at any hour, or with no edges a single situation."""
        return cls(np.eye(1, width, column), np.empty((1, 0)) if edges is None else edges[None])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of phases and of levels."""
        return len(self.edges), self.edges.shape[1] + 1

    def phases(self, observations: Array) -> NDArray[np.int64]:
        if (count := len(self.edges)) == 1:
            return np.zeros(len(observations), np.int64)
        return (observations[:, TIME_COLUMN] * count + 1e-4).astype(np.int64) % count  # float32 may fall just short

    def numbers(self, observations: Array) -> NDArray[np.int64]:
        """Phase × levels + level."""
        phases = self.phases(observations)
        if not self.edges.size:
            return phases
        sums = np.einsum("ij,ij->i", self.weights[phases], observations)
        return np.asarray(phases * self.shape[1] + (sums[:, None] > self.edges[phases]).sum(axis=1))
