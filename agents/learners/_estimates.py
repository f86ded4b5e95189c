"""From a node's log to the tables of a scenario: what it takes its data, harvest, sensing and channel to be."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import Array

from ._hidden_channel import hidden_channel
from ._logging import Log

Table = dict[str, Any]
_FEW_VALUES = 32
_SURE = 5  # standard errors


def atoms(samples: Array, count: int, weights: Array | None = None) -> Array:
    """A row of values and one of their probabilities. Many values are pooled, evenly by rank and by size at once."""
    values, places = np.unique(samples, return_inverse=True)
    chances = np.bincount(places.ravel(), weights)
    chances = chances / chances.sum()
    if len(values) > count:
        cells = ((chances.cumsum() + (values - values[0]) / np.ptp(values)) * (count / 2 - 1)).astype(np.int64)
        cells = np.unique(np.where(values == 0, -1, cells), return_inverse=True)[1]
        chances, totals = np.bincount(cells, chances), np.bincount(cells, chances * values)
        values = totals / np.maximum(chances, 1e-300)
    return np.array([values, chances])[:, chances > 0]


def data_atoms(arrived: Array, count: int) -> Array:
    known = arrived[~np.isnan(arrived)]
    return atoms(known if known.size else np.zeros(1), count)


def sensing_atoms(sensing: Array, stored: Array, count: int) -> Array:
    """Kaplan and Meier's estimate, since an outage says only that sensing would have taken more than was stored."""
    amounts, paid = np.where(np.isnan(sensing), stored, sensing).ravel(), ~np.isnan(sensing).ravel()
    order = np.lexsort((~paid, amounts))
    amounts, paid = amounts[order], paid[order]
    surviving = np.cumprod(1 - paid / np.arange(len(paid), 0, -1))
    weights = -np.diff(surviving, prepend=1.0)
    weights[-1] += surviving[-1]
    return atoms(amounts[weights > 0], count, weights[weights > 0])


def as_table(law: Array) -> Table:
    if law.shape[1] == 1:
        return {"distribution": "constant", "mean": float(law[0, 0])}
    return {"distribution": "discrete", "values": law[0].tolist(), "probabilities": law[1].tolist()}


def correlated(values: Array) -> bool:
    """Whether a slot's value says anything of the next one's."""
    if len(values) < 3 or not np.ptp(values) > 1e-9 * values.max():
        return False
    centred = values - values.mean()
    return bool(abs((centred[1:] * centred[:-1]).mean()) / centred.var() > _SURE / np.sqrt(values.size))


def _transitions(states: NDArray[np.int64], count: int) -> Array | None:
    """None unless they explain the log better than independent draws do, by the Bayesian information criterion."""
    pairs = np.bincount((states[:-1] * count + states[1:]).ravel(), minlength=count**2).reshape(count, count) + 1e-3
    transitions, usual = pairs / pairs.sum(axis=1, keepdims=True), pairs.sum(axis=0) / pairs.sum()
    gained = 2 * (pairs * np.log(transitions / usual)).sum()
    return transitions if gained > (count - 1) ** 2 * np.log(states.size) + _SURE**2 else None


def markov_harvest(log: Log, model: Model) -> Table | None:
    """The chain, if the node sees its state: in a column of its own, or as one of a few amounts."""
    if "harvest_state" in model.harvest_columns:
        shown = log.observations[1:, :, model.harvest_columns.index("harvest_state") - len(model.harvest_columns)]
        states, harvested = shown.astype(np.int64), log.harvested[:-1]
    elif "harvest" in model.harvest_columns and len(amounts := np.unique(log.harvested)) <= _FEW_VALUES:
        states, harvested = amounts.searchsorted(log.harvested), log.harvested
    else:
        return None
    if (transitions := _transitions(states, states.max() + 1)) is None:
        return None
    means = np.bincount(states.ravel(), harvested.ravel()) / np.maximum(np.bincount(states.ravel()), 1)
    if constant := np.allclose(harvested, means[states], atol=0):
        means[states] = harvested  # exactly, since they may have to be whole
    emission = "constant" if constant else "exponential"
    return {
        "distribution": "markov",
        "means": means.tolist(),
        "transitions": transitions.tolist(),
        "emission": emission,
    }


def channel(log: Log, model: Model, random: np.random.Generator) -> Table:
    """A seen gain with many values is taken for Nakagami's."""
    if model.hidden:
        return {"hidden": True} | hidden_channel(log, model, random)
    failed, gains = log.failed[~np.isnan(log.failed)], log.observations[..., 2]
    table: Table = {"error_rate": float(failed.sum() / (failed.size + 1)), "hidden": False}
    if len(values := np.unique(gains)) > _FEW_VALUES and not model.quantised:
        shape = float(np.clip(gains.mean() ** 2 / gains.var(), 0.5, 1e4))
        return table | {"distribution": "nakagami", "mean": float(gains.mean()), "m": shape}
    if len(values) <= _FEW_VALUES and (chain := _transitions(values.searchsorted(gains), len(values))) is not None:
        return table | {"gains": values.tolist(), "transitions": chain.tolist()}
    law = atoms(gains, _FEW_VALUES)
    return table | {"gains": law[0].tolist(), "probabilities": law[1].tolist()}
