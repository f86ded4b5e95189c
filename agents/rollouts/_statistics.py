"""Intervals, as pure functions of independent samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from eh_gym.physics import Array

_RESAMPLES = 4000


class Estimate(NamedTuple):
    """A mean and the ends of its 95% interval."""

    mean: float
    low: float
    high: float

    @property
    def ci95(self) -> tuple[float, float]:
        return self.low, self.high


def mean_of(samples: Array, confidence: float = 0.95) -> Estimate:
    """Student's interval."""
    mean, count = float(samples.mean()), len(samples)
    half = float(stdtrit(count - 1, (1 + confidence) / 2) * samples.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - half, mean + half)


def linearised_ratio(above: Array, below: Array) -> Array:
    """Samples whose mean is the ratio of two paired means, and whose spread is its error by the delta method."""
    ratio = above.mean() / below.mean()
    return np.asarray(ratio + (above - ratio * below) / below.mean())


def ratio_of(above: Array, below: Array) -> Estimate:
    return mean_of(linearised_ratio(above, below))


def interquartile_mean(values: Array) -> Array:
    """Along the last axis, dropping a quarter of the values, rounded down, at each end."""
    cut = values.shape[-1] // 4
    return np.asarray(np.sort(values)[..., cut : values.shape[-1] - cut].mean(axis=-1))


def median(values: Array) -> Array:
    return np.asarray(np.median(values, axis=-1))


def bootstrap(statistic: Callable[[Array], Array], costs: Array, reference: Array | None = None) -> Estimate:
    """A statistic over seeds of the mean cost, or of its gap to `reference`, with a percentile interval.

    `costs` has a row for each seed and a column for each replication. Both are resampled, replications
    in pairs with the reference. An unstable seed is a row of infinity.
    """
    seeds, replications = costs.shape
    random = np.random.default_rng(0)
    weights = np.vstack(
        [np.ones(replications), random.multinomial(replications, [1 / replications] * replications, _RESAMPLES)]
    )
    unstable = np.asarray(np.isinf(costs).any(axis=1))
    means = weights @ np.where(unstable[:, None], 0, costs).T / replications
    if reference is not None:
        least = (weights @ reference / replications)[:, None]
        means = (means / least - 1) * np.sign(least)
    means[:, unstable] = np.inf
    draws = statistic(np.take_along_axis(means[1:], random.integers(seeds, size=means[1:].shape), axis=1))
    low, high = np.quantile(draws, [0.025, 0.975], method="nearest")
    return Estimate(float(statistic(means[0])), float(low), float(high))
