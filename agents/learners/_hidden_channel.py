"""Estimating a channel that the node cannot see, from the bits that got through.

A transmission may reveal only that the gain was above or below some value, for instance when it empties the queue.
So each transmission is made into a *trial*: an amount of bits is chosen without looking at the outcome, and the trial
succeeds if at least that much got through. The trial's *threshold* is the least gain that would have carried the
amount. A trial with the threshold x therefore succeeds with the chance

    S(x) = (1 − error rate) × P(gain ≥ x).

S is fitted twice by maximum likelihood: as a staircase, which means a few distinct gains, and by Nakagami's law. The
Bayesian information criterion chooses between the two. It charges ½ log(trials) of log-likelihood for each parameter.

The node cannot tell an error from a slot whose gain is too low for anything to get through, and need not, since they
have the same effect. Both are fitted as the error rate.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression, minimize
from scipy.special import gammaincc, xlogy

from eh_gym import Model
from eh_gym.physics import Array, message_size, waiting

from ..policies import GAIN_COLUMN, QUEUE_COLUMN
from ._logging import Log

_LOG_GAIN_SPREAD = 1.3  # This is the standard deviation of the log of the gains at which trials are aimed.
_QUEUE_MARGIN = 1e-6  # A trial stays this share below the observed queue, which was rounded to float32.
_BITS_MARGIN = 1e-9  # A trial still succeeds if the bits fall short by this share.
_JUST_ABOVE = 1e-4  # A quantised rate is rounded up, so carrying this much more than n - 1 bits sends n.

_MOST_GAINS = 24  # A staircase has fewer steps than this.
_STEP_PARAMETERS = 2  # A step has a position and a height.
_ENOUGH_EVIDENCE = 8  # This difference of log-likelihood is taken as proof.
_LEAST_STEP_CHANCE = 1e-9  # Chances are kept this far from 0 and 1, so that their logs are finite.

_NAKAGAMI_PARAMETERS = 3  # They are the mean, the shape and the error rate.
_LOG_MEAN_RANGE = 3  # The log of the fitted mean lies within this distance of the log of the mean that the node sees.
LEAST_NAKAGAMI_SHAPE = 0.5
_LARGEST_SHAPE = 1e3
_LARGEST_ERROR_RATE = 0.99
_LEAST_NAKAGAMI_CHANCE = 1e-12  # This does for Nakagami's law what `_LEAST_STEP_CHANCE` does for a staircase.


class _Trials(NamedTuple):
    """The trials, counted by their thresholds."""

    thresholds: Array  # They are distinct, and in rising order.
    attempts: Array
    successes: Array


class _Fit(NamedTuple):
    table: dict[str, Any]  # It holds the keys of a scenario's `[channel]` table.
    misfit: float  # This is minus the log-likelihood.
    parameters: int


def hidden_channel(log: Log, model: Model, random: np.random.Generator) -> dict[str, Any]:
    """Return the keys of the `[channel]` table that best explains the log."""
    mean_gain = float(log.observations[0, 0, GAIN_COLUMN])  # A node with a hidden channel is always shown the mean.
    trials = _make_trials(log, model, mean_gain, random)
    if not trials.successes.any():
        return {"gains": [mean_gain]}

    parameter_price = np.log(trials.attempts.sum()) / 2
    staircase = _fit_staircase(trials, _STEP_PARAMETERS * parameter_price)
    if model.quantised:
        return staircase.table
    nakagami = _fit_nakagami(trials, mean_gain, staircase.table["error_rate"])
    best = min(staircase, nakagami, key=lambda fit: fit.misfit + fit.parameters * parameter_price)
    return best.table


def _make_trials(log: Log, model: Model, mean_gain: float, random: np.random.Generator) -> _Trials:
    """Make a trial of each transmission that had something to send."""
    queues = log.observations[..., QUEUE_COLUMN]
    usable = (log.transmitted > 0) & (queues > 0)
    spent = log.transmitted[usable]
    bits = _amounts_to_try(model, queues[usable], spent, mean_gain, random)

    unrounded_bits = np.ceil(bits) - 1 + _JUST_ABOVE if model.quantised else bits
    thresholds = replace(model, quantised=False).energy_for(unrounded_bits) / spent
    succeeded = log.sent[usable] >= bits * (1 - _BITS_MARGIN)

    informative = bits > 0
    distinct_thresholds, places = np.unique(thresholds[informative], return_inverse=True)
    attempts = np.bincount(places).astype(np.float64)
    successes = np.bincount(places, succeeded[informative]).astype(np.float64)
    return _Trials(distinct_thresholds, attempts, successes)


def _amounts_to_try(model: Model, queues: Array, spent: Array, mean_gain: float, random: np.random.Generator) -> Array:
    """Return the bits that each trial asks for.

    If only whole messages get through, that is one message. Otherwise it is what a random gain would have carried,
    but no more than was waiting.
    """
    if message_size(model) > 0:
        return np.full(len(spent), message_size(model))
    random_gains = mean_gain * np.exp(random.normal(0, _LOG_GAIN_SPREAD, len(spent)))
    most_bits = waiting(model, queues) * (1 - _QUEUE_MARGIN)  # type: ignore[arg-type]
    return np.minimum(model.rate(random_gains * spent), most_bits)


def _misfit(attempts: Array, successes: Array, chances: Array) -> Array:
    """Return minus the log-likelihood of each count of successes, given the chance of a success."""
    return np.asarray(-xlogy(successes, chances) - xlogy(attempts - successes, 1 - chances))


def _least_misfit(attempts: Array, successes: Array) -> Array:
    """Return the misfit of each count at the chance that suits it best, which is its share of successes."""
    return _misfit(attempts, successes, successes / attempts)


def _fit_nakagami(trials: _Trials, mean_gain: float, guessed_error_rate: float) -> _Fit:
    """Fit Nakagami's law, under which the gain has a gamma distribution. The search starts at Rayleigh fading."""

    def misfit(parameters: Array) -> float:
        log_mean, log_shape, error_rate = parameters
        above_threshold = gammaincc(np.exp(log_shape), trials.thresholds * np.exp(log_shape - log_mean))
        chances = ((1 - error_rate) * above_threshold).clip(_LEAST_NAKAGAMI_CHANCE, 1 - _LEAST_NAKAGAMI_CHANCE)
        return float(_misfit(trials.attempts, trials.successes, chances).sum())

    start = [np.log(mean_gain), 0.0, min(guessed_error_rate, _LARGEST_ERROR_RATE)]
    bounds = [
        (np.log(mean_gain) - _LOG_MEAN_RANGE, np.log(mean_gain) + _LOG_MEAN_RANGE),
        (np.log(LEAST_NAKAGAMI_SHAPE), np.log(_LARGEST_SHAPE)),
        (0.0, _LARGEST_ERROR_RATE),
    ]
    result = minimize(misfit, start, bounds=bounds)
    log_mean, log_shape, error_rate = result.x
    table = {
        "distribution": "nakagami",
        "mean": float(np.exp(log_mean)),
        "m": max(float(np.exp(log_shape)), LEAST_NAKAGAMI_SHAPE),
        "error_rate": float(error_rate),
    }
    return _Fit(table, result.fun, _NAKAGAMI_PARAMETERS)


def _fit_staircase(trials: _Trials, step_price: float) -> _Fit:
    """Fit S as a falling staircase. Each step ends at one of the channel's gains, and drops there by its chance."""
    starts = _step_starts(trials, step_price)
    attempts = np.add.reduceat(trials.attempts, starts)
    successes = np.add.reduceat(trials.successes, starts)
    heights = successes / attempts

    gains = trials.thresholds[_step_ends(trials, starts, heights)]
    drops = -np.diff(heights, prepend=1.0, append=0.0)
    error_rate = drops[0]  # This is the drop from 1 to the first step.
    chances = drops[1:]
    occurs = (gains > 0) & (chances > 0)
    table = {
        "gains": gains[occurs].tolist(),
        "probabilities": (chances[occurs] / chances[occurs].sum()).tolist(),
        "error_rate": float(error_rate),
    }
    return _Fit(table, float(_least_misfit(attempts, successes).sum()), _STEP_PARAMETERS * len(starts))


def _step_starts(trials: _Trials, step_price: float) -> NDArray[np.intp]:
    """Return the index of the first threshold of each step.

    The best falling fit has many steps. The two neighbours that are cheapest to merge are merged again and again,
    until few enough steps remain, and each improves the log-likelihood by more than its price.
    """
    shares = trials.successes / trials.attempts
    starts: NDArray[np.intp] = isotonic_regression(shares, weights=trials.attempts, increasing=False).blocks[:-1]
    while len(starts) > 1:
        attempts = np.add.reduceat(trials.attempts, starts)
        successes = np.add.reduceat(trials.successes, starts)
        apart = _least_misfit(attempts, successes)
        merged = _least_misfit(attempts[1:] + attempts[:-1], successes[1:] + successes[:-1])
        merging_costs = merged - apart[1:] - apart[:-1]
        if merging_costs.min() > step_price and len(starts) < _MOST_GAINS:
            break
        starts = np.delete(starts, merging_costs.argmin() + 1)
    return starts


def _step_ends(trials: _Trials, starts: NDArray[np.intp], heights: Array) -> NDArray[np.intp]:
    """Return the index of the threshold that is taken for the gain at the end of each step.

    If a gain were estimated slightly too high, a policy that spends just enough for it would always fall short. So
    each end but the last moves down, until the trials that it has passed prove that they belong to this step and not
    to the next. An end stays where it is if the whole step does not prove that.
    """
    chances = heights.clip(_LEAST_STEP_CHANCE, 1 - _LEAST_STEP_CHANCE)
    ends: NDArray[np.intp] = np.append(starts[1:], len(trials.thresholds)) - 1
    for step in range(len(ends) - 1):
        downwards = np.arange(ends[step], starts[step] - 1, -1)
        attempts = trials.attempts[downwards]
        successes = trials.successes[downwards]
        misfit_in_next_step = _misfit(attempts, successes, chances[step + 1])
        misfit_in_this_step = _misfit(attempts, successes, chances[step])
        proven = np.cumsum(misfit_in_next_step - misfit_in_this_step) > _ENOUGH_EVIDENCE
        if proven.any():
            ends[step] = downwards[proven][0]
    return ends
