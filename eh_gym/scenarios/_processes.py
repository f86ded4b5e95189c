"""The distributions that the tables `[data]`, `[harvest]` and `[sensing]` may have.

Each class is one value of the key `distribution`, and its fields are the table's other keys. Its method `law` gives
the `Law` that the simulator draws from and the solver integrates over. Every distribution has a `mean` for one slot.
Where values are listed, a given mean rescales them, and a mean that is left out is filled in from them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass

from ..errors import unknown
from ..physics import AUTOREGRESSIVE, ERLANG, POINT, UNIFORM, Array, Law, stationary
from ._fields import (
    NO_OTHER_KEYS,
    Amount,
    Amounts,
    BelowOne,
    Count,
    Probabilities,
    Transitions,
    check_same_length,
    normalised,
)
from ._replay import Replay

_LEFT_OUT = math.nan  # A mean has this value until it is filled in from the listed values.
_MOST_ERLANG_SHAPE = 200  # An Erlang draw multiplies `shape` uniform random numbers, which must not underflow.

# This is the hyperexponential mixture of the paper's Section VI, before it is rescaled.
_PAPER_MEANS = (1, 2, 3, 6, 10)
_PAPER_WEIGHTS = (0.1, 0.2, 0.2, 0.3, 0.2)

# A Poisson distribution is cut off at this many standard deviations, plus this many values, on each side of its mean.
_POISSON_DEVIATIONS = 10
_POISSON_MARGIN = 15
_LARGEST_LOG_RATE = 60  # At this log of the rate, all of a truncated Poisson distribution lies on its largest value.


def _mean_of(values: Sequence[float], weights: Array) -> float:
    mean = float(np.sum(np.array(values) * weights))
    if mean == 0:
        raise ValueError("the listed values have mean 0")
    return mean


def _rescaled(values: Sequence[float], weights: Array, mean: float) -> Array:
    """Return the values, multiplied by the one factor that gives them this mean."""
    factor = mean / _mean_of(values, weights)
    return np.asarray(np.array(values) * factor)


def _fill_in_mean(process: "Hyperexponential | Discrete | Markov", values: Sequence[float], weights: Array) -> None:
    """Check that the listed values have a mean above 0. If the process's mean was left out, set it to theirs."""
    listed_mean = _mean_of(values, weights)
    if math.isnan(process.mean):
        object.__setattr__(process, "mean", listed_mean)
        object.__setattr__(process, "_mean_is_implied", True)


def has_implied_mean(process: object) -> bool:
    """Whether the process's mean was left out, and was filled in from its lists."""
    return getattr(process, "_mean_is_implied", False)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Constant:
    distribution: Literal["constant"] = "constant"
    mean: Amount

    def law(self) -> Law:
        return Law.single(POINT, self.mean)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Exponential:
    distribution: Literal["exponential"] = "exponential"
    mean: Amount

    def law(self) -> Law:
        return Law.single(ERLANG, self.mean)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Uniform:
    """The uniform distribution on [0, 2 * mean]."""

    distribution: Literal["uniform"] = "uniform"
    mean: Amount

    def law(self) -> Law:
        return Law.single(UNIFORM, self.mean)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Erlang:
    """The sum of `shape` independent exponential draws."""

    distribution: Literal["erlang"] = "erlang"
    mean: Amount
    shape: Annotated[Count, Field(le=_MOST_ERLANG_SHAPE)] = 5

    def law(self) -> Law:
        return Law.single(ERLANG, self.mean, self.shape)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Hyperexponential:
    """A mixture of exponential distributions. It is the paper's mixture, unless `means` and `weights` are given."""

    distribution: Literal["hyperexponential"] = "hyperexponential"
    mean: Amount = _LEFT_OUT
    means: Amounts | None = None
    weights: Probabilities | None = None

    def __post_init__(self) -> None:
        if (self.means is None) != (self.weights is None):
            raise ValueError("give both means and weights, or neither")
        if self.means is None and math.isnan(self.mean):
            raise ValueError("mean is required")
        if self.means is not None and self.weights is not None:
            check_same_length(means=self.means, weights=self.weights)
            _fill_in_mean(self, self.means, normalised(self.weights))

    def law(self) -> Law:
        means = _PAPER_MEANS if self.means is None else self.means
        weights = normalised(_PAPER_WEIGHTS if self.weights is None else self.weights)
        return Law(ERLANG, _rescaled(means, weights, self.mean), weights)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Poisson:
    """The Poisson distribution. A `maximum` truncates it, and its rate is then raised so that it keeps its mean."""

    distribution: Literal["poisson"] = "poisson"
    mean: Annotated[Amount, Field(le=1e6)]
    maximum: Annotated[Count, Field(le=2_000_000)] | None = None

    def __post_init__(self) -> None:
        if self.maximum is not None and self.mean >= self.maximum:
            raise ValueError(f"mean must be below maximum, which is {self.maximum}")

    def law(self) -> Law:
        # SciPy is slow to import, and most scenarios do not need it.
        from scipy.optimize import brentq
        from scipy.special import gammaln, softmax

        if self.mean == 0:
            return Law.single(POINT, 0.0)
        values = self._likely_values()

        def weights(log_rate: float) -> Any:
            """Return the probability of each value k, which is proportional to rate^k / k!."""
            return softmax(values * log_rate - gammaln(values + 1))

        def excess_mean(log_rate: float) -> Any:
            return weights(log_rate) @ values - self.mean

        log_rate = math.log(self.mean)
        if self.maximum is not None:
            log_rate = brentq(excess_mean, log_rate - 1, _LARGEST_LOG_RATE, xtol=1e-14)
        return Law(POINT, values, weights(log_rate))

    def _likely_values(self) -> Array:
        """Return the whole numbers around the mean, outside which the probability is negligible."""
        reach = _POISSON_DEVIATIONS * math.sqrt(self.mean) + _POISSON_MARGIN
        least = max(int(self.mean - reach), 0)
        most = int(self.mean + reach)
        if self.maximum is not None:
            most = min(most, self.maximum)
        return np.arange(least, most + 1, dtype=np.float64)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Discrete:
    """Each of the listed `values` occurs with its probability."""

    distribution: Literal["discrete"] = "discrete"
    values: Amounts
    probabilities: Probabilities
    mean: Amount = _LEFT_OUT

    def __post_init__(self) -> None:
        check_same_length(values=self.values, probabilities=self.probabilities)
        _fill_in_mean(self, self.values, normalised(self.probabilities))

    def law(self) -> Law:
        weights = normalised(self.probabilities)
        return Law(POINT, _rescaled(self.values, weights, self.mean), weights)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Markov:
    """A Markov chain picks one of the `means` in each slot. The slot brings that amount, or an exponential draw."""

    distribution: Literal["markov"] = "markov"
    means: Amounts
    transitions: Transitions
    emission: Literal["constant", "exponential"] = "constant"
    mean: Amount = _LEFT_OUT

    def __post_init__(self) -> None:
        check_same_length(means=self.means, transitions=self.transitions)
        _fill_in_mean(self, self.means, stationary(normalised(self.transitions)))

    def law(self) -> Law:
        transitions = normalised(self.transitions)
        weights = stationary(transitions)
        kind = POINT if self.emission == "constant" else ERLANG
        return Law(kind, _rescaled(self.means, weights, self.mean), weights, transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Autoregressive:
    """Each amount is `correlation` times the last one, plus an exponential draw with probability 1 - correlation.

    The amounts then have an exponential distribution. Unlike a clipped Gaussian process, this one keeps the stated
    mean and autocorrelation exactly.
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
    """Return the table with its `distribution` in lower case. A file, or values alone, imply that it is a trace."""
    if isinstance(table, tuple(DISTRIBUTIONS.values())):
        return table  # It has been validated before.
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


# This is the type of a process's table. Pydantic picks the class by the key `distribution`.
Process = Annotated[_Process, Field(discriminator="distribution"), BeforeValidator(_with_distribution)]
