"""The processes that data, harvest and sensing energy may follow. Each gives its `Law`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from ..errors import unknown
from ..physics import AUTOREGRESSIVE, ERLANG, POINT, UNIFORM, Law, stationary
from ._fields import CLOSED, Amount, Amounts, BelowOne, Count, Probabilities, Transitions, normalised, same_length
from ._replay import Replay

_IMPLIED = math.nan  # a mean left to follow from the listed values
_Shape = Annotated[Count, Field(le=200)]  # a draw multiplies this many uniforms, which must not underflow


def _rescaled(process: Any, values: Any, weights: Any) -> Any:
    """The values, rescaled to the process's mean; a mean that was left out becomes theirs."""
    implied = float(np.sum(np.array(values) * weights))
    if implied == 0:
        raise ValueError("the listed values have mean 0")
    if math.isnan(process.mean):
        object.__setattr__(process, "mean", implied)
        object.__setattr__(process, "_mean_is_implied", True)
    return np.array(values) * (process.mean / implied)


def has_implied_mean(process: object) -> bool:
    """Whether the process's mean was left out, and was filled in from its lists."""
    return getattr(process, "_mean_is_implied", False)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Constant:
    distribution: Literal["constant"] = "constant"
    mean: Amount

    def law(self) -> Law:
        return Law.single(POINT, self.mean)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Exponential:
    distribution: Literal["exponential"] = "exponential"
    mean: Amount

    def law(self) -> Law:
        return Law.single(ERLANG, self.mean)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Uniform:
    """On [0, 2 * mean]."""

    distribution: Literal["uniform"] = "uniform"
    mean: Amount

    def law(self) -> Law:
        return Law.single(UNIFORM, self.mean)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Erlang:
    distribution: Literal["erlang"] = "erlang"
    mean: Amount
    shape: _Shape = 5

    def law(self) -> Law:
        return Law.single(ERLANG, self.mean, self.shape)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Hyperexponential:
    """A mixture of exponentials: Section VI's, unless `means` and `weights` are given."""

    distribution: Literal["hyperexponential"] = "hyperexponential"
    mean: Amount = _IMPLIED
    means: Amounts | None = None
    weights: Probabilities | None = None

    def __post_init__(self) -> None:
        if (self.means is None) != (self.weights is None):
            raise ValueError("give both means and weights, or neither")
        if self.means is None and math.isnan(self.mean):
            raise ValueError("mean is required")
        self.law()

    def law(self) -> Law:
        means, given = self.means or (1, 2, 3, 6, 10), self.weights or (0.1, 0.2, 0.2, 0.3, 0.2)
        same_length(means=means, weights=given)
        weights = normalised(given)
        return Law(ERLANG, _rescaled(self, means, weights), weights)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Poisson:
    """With a `maximum`, renormalised on 0..maximum at the rate that gives the stated mean."""

    distribution: Literal["poisson"] = "poisson"
    mean: Annotated[Amount, Field(le=1e6)]
    maximum: Annotated[Count, Field(le=2_000_000)] | None = None

    def __post_init__(self) -> None:
        if self.maximum is not None and self.mean >= self.maximum:
            raise ValueError(f"mean must be below maximum, which is {self.maximum}")

    def law(self) -> Law:
        from scipy.optimize import brentq
        from scipy.special import gammaln, softmax

        if self.mean == 0:
            return Law.single(POINT, 0.0)
        reach = 10 * math.sqrt(self.mean) + 15
        top = min(int(self.mean + reach), self.maximum or math.inf)
        values = np.arange(max(int(self.mean - reach), 0), top + 1, dtype=np.float64)

        def weights(log_rate: float) -> Any:
            return softmax(values * log_rate - gammaln(values + 1))

        log_rate = math.log(self.mean)
        if self.maximum is not None:
            log_rate = brentq(lambda x: weights(x) @ values - self.mean, log_rate - 1, 60, xtol=1e-14)
        return Law(POINT, values, weights(log_rate))


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Discrete:
    distribution: Literal["discrete"] = "discrete"
    values: Amounts
    probabilities: Probabilities
    mean: Amount = _IMPLIED

    def __post_init__(self) -> None:
        same_length(values=self.values, probabilities=self.probabilities)
        self.law()

    def law(self) -> Law:
        weights = normalised(self.probabilities)
        return Law(POINT, _rescaled(self, self.values, weights), weights)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Markov:
    """Markov-modulated: a hidden chain picks the mean of each slot's draw."""

    distribution: Literal["markov"] = "markov"
    means: Amounts
    transitions: Transitions
    emission: Literal["constant", "exponential"] = "constant"
    mean: Amount = _IMPLIED

    def __post_init__(self) -> None:
        same_length(means=self.means, transitions=self.transitions)
        self.law()

    def law(self) -> Law:
        transitions = normalised(self.transitions)
        weights = stationary(transitions)
        kind = POINT if self.emission == "constant" else ERLANG
        return Law(kind, _rescaled(self, self.means, weights), weights, transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Autoregressive:
    """X' = correlation * X, plus an exponential draw with probability 1 - correlation.

    Unlike a clipped Gaussian, this keeps the stated mean and autocorrelation exactly. X is exponential.
    """

    distribution: Literal["autoregressive"] = "autoregressive"
    mean: Amount
    correlation: BelowOne

    def law(self) -> Law:
        return Law.single(AUTOREGRESSIVE, self.mean, correlation=self.correlation)


_Process = (
    Constant | Exponential | Uniform | Erlang | Hyperexponential | Poisson | Discrete | Markov | Autoregressive | Replay
)
DISTRIBUTIONS: dict[str, type] = {kind.distribution: kind for kind in get_args(_Process)}


def _with_distribution(table: Any) -> Any:
    """The table with its `distribution` spelled as ours, or implied by its other keys."""
    if isinstance(table, tuple(DISTRIBUTIONS.values())):
        return table
    if not isinstance(table, Mapping):
        raise ValueError(f"should be a table with a distribution and a mean, not {table!r:.60}")
    if "distribution" not in table:
        if "file" in table or ("values" in table and "probabilities" not in table):
            return {**table, "distribution": "trace"}
        raise ValueError(
            f"needs the key 'distribution' ({', '.join(DISTRIBUTIONS)}) or 'file', "
            f"but has only: {', '.join(map(str, table))}"
        )
    if str(table["distribution"]).lower() not in DISTRIBUTIONS:
        raise ValueError(unknown("distribution", table["distribution"], DISTRIBUTIONS))
    return {**table, "distribution": table["distribution"].lower()}


Process = Annotated[_Process, Field(discriminator="distribution"), BeforeValidator(_with_distribution)]
