"""Estimates with confidence intervals, as pure functions of independent samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from eh_gym.physics import Array

_RESAMPLES = 4000  # The bootstrap draws this many.


class Estimate(NamedTuple):
    """A mean and the ends of its interval, which is the 95% interval unless another confidence was asked for."""

    mean: float
    low: float
    high: float

    @property
    def ci95(self) -> tuple[float, float]:
        return self.low, self.high


def mean_of(samples: Array, confidence: float = 0.95) -> Estimate:
    """Return the mean of the samples, with Student's t interval."""
    count = len(samples)
    mean = float(samples.mean())
    t_quantile = stdtrit(count - 1, (1 + confidence) / 2)
    half_width = float(t_quantile * samples.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - half_width, mean + half_width)


def linearised_ratio(numerators: Array, denominators: Array) -> Array:
    """Return samples whose mean is the ratio of two paired means, and whose spread gives that ratio's error.

    This is the delta method. Each sample is the ratio, plus one pair's first-order effect on it.
    """
    ratio = numerators.mean() / denominators.mean()
    return np.asarray(ratio + (numerators - ratio * denominators) / denominators.mean())


def ratio_of(numerators: Array, denominators: Array) -> Estimate:
    """Return the ratio of the means of paired samples."""
    return mean_of(linearised_ratio(numerators, denominators))


def interquartile_mean(values: Array) -> Array:
    """Return the mean along the last axis, without the lowest and the highest quarter, each rounded down."""
    count = values.shape[-1]
    dropped = count // 4
    return np.asarray(np.sort(values)[..., dropped : count - dropped].mean(axis=-1))


def median(values: Array) -> Array:
    """Return the median along the last axis."""
    return np.asarray(np.median(values, axis=-1))


def bootstrap(statistic: Callable[[Array], Array], costs: Array, reference: Array | None = None) -> Estimate:
    """Return a statistic over training seeds of the mean cost, or of its gap to `reference`, with a 95% interval.

    `costs` has a row for each seed and a column for each replication, and an unstable seed is a row of infinity.
    `reference` has a cost for each replication. `statistic` reduces the last axis, as `median` does.

    This is the percentile bootstrap. Both the seeds and the replications are resampled, and each replication stays
    paired with the reference's.
    """
    seeds, replications = costs.shape
    random = np.random.default_rng(0)

    # A row of weights says how often each replication is drawn. The first row is the original sample.
    resampled_weights = random.multinomial(replications, [1 / replications] * replications, _RESAMPLES)
    weights = np.vstack([np.ones(replications), resampled_weights])

    # `means` has a row for each row of weights, and a column for each seed.
    unstable = np.asarray(np.isinf(costs).any(axis=1))
    finite_costs = np.where(unstable[:, None], 0, costs)  # A weight of 0 times infinity would be NaN.
    means = weights @ finite_costs.T / replications
    if reference is not None:
        reference_means = (weights @ reference / replications)[:, None]
        means = (means / reference_means - 1) * np.sign(reference_means)
    means[:, unstable] = np.inf

    drawn_seeds = random.integers(seeds, size=(_RESAMPLES, seeds))
    resampled = statistic(np.take_along_axis(means[1:], drawn_seeds, axis=1))
    low, high = np.quantile(resampled, [0.025, 0.975], method="nearest")
    return Estimate(float(statistic(means[0])), float(low), float(high))
