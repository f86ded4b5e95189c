"""The one form to which every random process reduces, so that sampling and solving are each written once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._jit import Array

# A law's kind says how a value is drawn, once a component and its mean have been picked.
POINT = 0  # The value is the mean itself.
ERLANG = 1  # It is a gamma draw whose shape is a whole number. A shape of 1 makes it exponential.
UNIFORM = 2  # It is uniform between 0 and twice the mean.
AUTOREGRESSIVE = 3  # It is exponential, and correlated with the last slot's value.
TRACE = 4  # It is read from a recording.
GAMMA = 5  # It is a gamma draw of any shape.

_NEGLIGIBLE_TAIL = 1e-14  # The last cell of a continuous law starts where this probability remains.
_NEGLIGIBLE_CELL = 1e-15


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of a process, as a mixture: pick a component, then draw a value with that component's mean.

    Components are picked independently with the probabilities `weights`. If `transitions` is given, they follow that
    Markov chain instead, and `weights` is its stationary distribution. A trace lists its training slots as components.
    """

    kind: int
    means: Array
    weights: Array
    shape: float = 1
    correlation: float = 0.0
    transitions: Array | None = None

    def __post_init__(self) -> None:
        for array in (self.means, self.weights, self.transitions):
            if array is not None:
                array.flags.writeable = False  # Everyone who loads a named scenario shares its laws.

    @classmethod
    def single(cls, kind: int, mean: float, shape: float = 1, correlation: float = 0.0) -> "Law":
        """Return a law with only one component."""
        return cls(kind, np.array([mean]), np.ones(1), shape, correlation)

    @cached_property
    def mean(self) -> float:
        return float(np.sum(self.means * self.weights))

    @property
    def variance(self) -> float:
        mean_square = float(np.sum(self.means**2 * self.weights)) * (1 + self._relative_variance)
        return max(mean_square - self.mean**2, 0.0)

    @property
    def _relative_variance(self) -> float:
        """The variance within one component, divided by the square of its mean."""
        if self.kind in (ERLANG, GAMMA):
            return 1 / self.shape
        if self.kind == AUTOREGRESSIVE:
            return 1.0
        if self.kind == UNIFORM:
            return 1 / 3
        return 0.0

    @property
    def continuous(self) -> bool:
        return self.kind not in (POINT, TRACE)

    @property
    def independent(self) -> bool:
        """Whether each slot's value is independent of the earlier ones."""
        return self.kind != TRACE and self.transitions is None and self.correlation == 0

    def atoms(self, count: int = 2000) -> tuple[Array, Array]:
        """Values and probabilities that stand for one slot's distribution, with its exact mean.

        A continuous law is cut into `count` cells, each replaced by its conditional mean.
        """
        if not self.continuous:
            occurs = self.weights > 0
            return self.means[occurs], self.weights[occurs]
        if self.kind == UNIFORM:
            return 2 * self.mean * (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
        from scipy.special import gammainccinv

        top = gammainccinv(self.shape, _NEGLIGIBLE_TAIL) * self.means.max() / self.shape
        return self.cells(top * np.linspace(0, 1, count) ** 3)  # The cube makes the cells narrowest near 0.

    def cells(self, edges: Array) -> tuple[Array, Array]:
        """Cut a mixture of gamma draws at `edges`, and return each cell's conditional mean and its probability.

        The last cell reaches to infinity. Components whose mean is 0 make a cell of their own, which comes first.
        Cells of negligible probability are left out.
        """
        from scipy.special import gammaincc

        is_positive = self.means > 0
        means = self.means[is_positive]
        weights = self.weights[is_positive]
        scaled_edges = np.append(edges, np.inf)[:, None] * self.shape / means
        probabilities = -np.diff(gammaincc(self.shape, scaled_edges), axis=0) @ weights
        # The integral of x times a gamma density is the mean times a gamma probability with a shape that is one higher.
        moments = -np.diff(gammaincc(self.shape + 1, scaled_edges), axis=0) @ (weights * means)

        probabilities = np.append(self.weights[~is_positive].sum(), probabilities)
        moments = np.append(0.0, moments)
        kept = probabilities > _NEGLIGIBLE_CELL
        return moments[kept] / probabilities[kept], probabilities[kept] / probabilities[kept].sum()

    def quantiles(self, shares: Array) -> Array:
        """Return, for each share, the least of the atoms at which the cumulative probability reaches it."""
        values, weights = self.atoms()
        order = np.argsort(values)
        positions = np.searchsorted(weights[order].cumsum(), shares).clip(max=len(values) - 1)
        return np.asarray(values[order][positions])


def stationary(transitions: Array) -> Array:
    """Return the stationary distribution of a small Markov chain. Raise `ValueError` if it has more than one."""
    # Adding 1 to every entry folds the condition that the weights sum to 1 into the balance equations.
    system = np.eye(len(transitions)) - transitions.T + 1.0
    if np.linalg.matrix_rank(system) < len(system):
        raise ValueError("transitions split the states into groups that never reach each other")
    weights = np.linalg.solve(system, np.ones(len(system))).clip(0)
    return np.asarray(weights / weights.sum(), dtype=np.float64)
