"""Estimating a channel that the node cannot see, from what got through.

That may say only that the gain was above or below some level. So each transmission is asked whether it carried an
amount that was chosen without looking. The share of yeses, against the gain that the amount needed, is the chance
of a gain that high. It is fitted by a few steps and by Nakagami's law, and the Bayesian information criterion chooses.

The node cannot tell an error from a slot whose gain is too low for anything to get through, and need not, since they
have the same effect. Both are fitted as the error rate.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression, minimize
from scipy.special import gammaincc, xlogy

from eh_gym import Model
from eh_gym.physics import Array

from ._logging import Log

_MOST_GAINS = 24
_MOST_ERRORS = 0.99
_SURE = 8  # in log-likelihood
_SPREAD = 1.3  # of the log of the gains that are asked about


def hidden_channel(log: Log, model: Model, random: np.random.Generator) -> dict[str, Any]:
    shown = float(log.observations[0, 0, 2])  # the mean gain
    needed, carried = _questions(log, model, shown, random)
    if not carried.any():
        return {"gains": [shown]}
    levels, places = np.unique(needed, return_inverse=True)
    asked, yeses = (np.bincount(places, weights).astype(np.float64) for weights in (None, carried))
    price = np.log(len(needed))  # of two more parameters, in log-likelihood
    gains, chances, misfit = _steps(levels, asked, yeses, price)

    def smooth_misfit(parameters: Array) -> float:
        log_mean, log_shape, error_rate = parameters
        above = (1 - error_rate) * gammaincc(np.exp(log_shape), levels * np.exp(log_shape - log_mean))
        return float(_misfit(asked, yeses, above.clip(1e-12, 1 - 1e-12)).sum())

    limits = [(np.log(shown) - 3, np.log(shown) + 3), (np.log(0.5), np.log(1e3)), (0.0, _MOST_ERRORS)]
    smooth = minimize(smooth_misfit, [np.log(shown), 0.0, min(chances[0], _MOST_ERRORS)], bounds=limits)
    if not model.quantised and smooth.fun + 1.5 * price < misfit + price * (len(gains) - 1):
        return {
            "distribution": "nakagami",
            "mean": float(np.exp(smooth.x[0])),
            "m": max(float(np.exp(smooth.x[1])), 0.5),
            "error_rate": float(smooth.x[2]),
        }
    occurs = (gains > 0) & (chances > 0)
    probabilities = chances[occurs] / chances[occurs].sum()
    return {"gains": gains[occurs].tolist(), "probabilities": probabilities.tolist(), "error_rate": float(chances[0])}


def _questions(log: Log, model: Model, usual_gain: float, random: np.random.Generator) -> tuple[Array, Array]:
    """For each transmission, a gain, and whether the slot's was at least that."""
    usable = (log.transmitted > 0) & (log.observations[..., 0] > 0)
    queue, spent, sent = (values[usable] for values in (log.observations[..., 0], log.transmitted, log.sent))
    bits = np.full(len(sent), model.update_size)
    if not model.ages:
        guesses = usual_gain * np.exp(random.normal(0, _SPREAD, len(sent)))
        bits = np.minimum(model.rate(guesses * spent), np.inf if model.saturated else queue * (1 - 1e-6))
    least_bits = np.ceil(bits) - 1 + 1e-4 if model.quantised else bits
    needed = replace(model, quantised=False).energy_for(least_bits) / spent
    return needed[bits > 0], (sent >= bits * (1 - 1e-9))[bits > 0].astype(np.float64)


def _misfit(asked: Array, yeses: Array, chances: Array) -> Array:
    """Minus the log-likelihood."""
    return np.asarray(-xlogy(yeses, chances) - xlogy(asked - yeses, 1 - chances))


def _steps(levels: Array, asked: Array, yeses: Array, price: float) -> tuple[Array, Array, float]:
    """Gains, their chances and their misfit: the monotone fit, less the steps that are not worth their price."""
    starts = isotonic_regression(yeses / asked, weights=asked, increasing=False).blocks[:-1]
    while True:
        counts, hits = np.add.reduceat(asked, starts), np.add.reduceat(yeses, starts)
        misfits, pairs = _misfit(counts, hits, hits / counts), (counts[1:] + counts[:-1], hits[1:] + hits[:-1])
        losses = _misfit(*pairs, pairs[1] / pairs[0]) - misfits[1:] - misfits[:-1]
        if not losses.size or (losses.min() > price and len(starts) < _MOST_GAINS):
            break
        starts = np.delete(starts, losses.argmin() + 1)
    above, ends = (hits / counts).clip(1e-9, 1 - 1e-9), np.append(starts[1:], len(levels)) - 1
    for k in range(len(ends) - 1):  # a gain that is taken a hair too high would miss every threshold, so step back
        own = np.arange(ends[k], starts[k] - 1, -1)
        evidence = np.cumsum(_misfit(asked[own], yeses[own], above[k + 1]) - _misfit(asked[own], yeses[own], above[k]))
        ends[k] = own[np.argmax(evidence > _SURE)]
    return np.append(0.0, levels[ends]), -np.diff(hits / counts, prepend=1.0, append=0.0), float(misfits.sum())
