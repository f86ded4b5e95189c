"""The one form to which every random process reduces, so that sampling and solving are written once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._jit import Array

POINT, ERLANG, UNIFORM, AUTOREGRESSIVE, TRACE, GAMMA = range(6)  # the last is Erlang with any shape


@dataclass(frozen=True, eq=False)
class Law:
    """A mixture: pick a component, then draw a value of the given `kind` with that component's mean.

    Components are picked independently with `weights`, or by the Markov chain `transitions`, whose
    stationary distribution `weights` then is. A trace lists its training slots as the components.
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
                array.flags.writeable = False  # a named scenario's laws are shared by all who load it

    @classmethod
    def single(cls, kind: int, mean: float, shape: float = 1, correlation: float = 0.0) -> "Law":
        return cls(kind, np.array([mean]), np.ones(1), shape, correlation)

    @cached_property
    def mean(self) -> float:
        return float(np.sum(self.means * self.weights))

    @property
    def variance(self) -> float:
        spread = {ERLANG: 1 / self.shape, GAMMA: 1 / self.shape, AUTOREGRESSIVE: 1.0, UNIFORM: 1 / 3}.get(
            self.kind, 0.0
        )
        return max(float(np.sum(self.means**2 * self.weights)) * (1 + spread) - self.mean**2, 0.0)

    @property
    def continuous(self) -> bool:
        return self.kind not in (POINT, TRACE)

    @property
    def independent(self) -> bool:
        return self.kind != TRACE and self.transitions is None and self.correlation == 0

    def atoms(self, count: int = 2000) -> tuple[Array, Array]:
        """Values and probabilities that stand for one slot's distribution, with its exact mean.

        A continuous law is cut into `count` cells, each replaced by its conditional mean.
        """
        if not self.continuous:
            return self.means[self.weights > 0], self.weights[self.weights > 0]
        if self.kind == UNIFORM:
            return 2 * self.mean * (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
        from scipy.special import gammainccinv

        top = gammainccinv(self.shape, 1e-14) * self.means.max() / self.shape
        return self.cells(top * np.linspace(0, 1, count) ** 3)

    def cells(self, edges: Array) -> tuple[Array, Array]:
        """For a mixture of gamma draws, the mean and the probability from each edge to the next, or to infinity."""
        from scipy.special import gammaincc

        live = self.means > 0
        means, weights = self.means[live], self.weights[live]
        scaled = np.append(edges, np.inf)[:, None] * self.shape / means
        mass = -np.diff(gammaincc(self.shape, scaled), axis=0) @ weights
        moment = -np.diff(gammaincc(self.shape + 1, scaled), axis=0) @ (weights * means)
        mass, moment = np.append(self.weights[~live].sum(), mass), np.append(0.0, moment)
        kept = mass > 1e-15
        return moment[kept] / mass[kept], mass[kept] / mass[kept].sum()

    def quantiles(self, shares: Array) -> Array:
        values, weights = self.atoms()
        order = np.argsort(values)
        return np.asarray(values[order][np.searchsorted(weights[order].cumsum(), shares).clip(max=len(values) - 1)])


def stationary(transitions: Array) -> Array:
    """The stationary distribution of a small chain that has only one."""
    system = np.eye(len(transitions)) - transitions.T + 1.0
    if np.linalg.matrix_rank(system) < len(system):
        raise ValueError("transitions split the states into groups that never reach each other")
    weights = np.linalg.solve(system, np.ones(len(system))).clip(0)
    return np.asarray(weights / weights.sum(), dtype=np.float64)
