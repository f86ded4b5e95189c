"""From a log to a chain over the hour and a few levels of the outlook: the harvest that the next day promises."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from eh_gym import InputError, Model
from eh_gym.physics import Array

from ..optimum import Chain, Move, Phase
from ..policies import Situations
from ._estimates import atoms, data_atoms, sensing_atoms
from ._logging import Log

_HOURS = 24
_TIME_OF_DAY = 3  # its column in the observation
_SLOTS_A_SPELL = 12  # what stands for a day where there is no clock
_ATOMS = 24
_SKEW = 2  # the levels' edges are quantiles at even shares to this power


def _averaged(values: Array, slots: float) -> Array:
    """A moving average that ends with each slot."""
    return np.asarray(lfilter([1 / slots], [1, 1 / slots - 1], values, axis=0))


def _in_hindsight(log: Log, model: Model, day: float) -> Array:
    """The observations, with a forecast's noise taken out, or with the past harvest if they say nothing of it.

    A chain of noisy levels would forget a dull spell in every slot, and so make light of it.
    """
    rows = log.observations.copy()
    if not model.harvest_columns:
        return np.dstack([rows, np.roll(_averaged(log.harvested, day), 1, axis=0)])
    if model.forecast_noise and (ahead := model.forecast_slots) < len(rows):
        totals = np.cumsum(np.pad(log.harvested, ((1, 0), (0, 0))), axis=0)
        rows[: 1 - ahead or None, :, -1] = totals[ahead:] - totals[:-ahead]
    return rows


def _sort(rows: Array, columns: int, coming: Array, phases: int, levels: int) -> tuple[Situations, NDArray[np.int64]]:
    """By the least-squares prediction of the `coming` harvest from the last `columns`, in each phase apart."""
    flat = rows.reshape(-1, rows.shape[-1])
    situations = Situations(np.zeros((phases, flat.shape[1])), np.zeros((phases, levels - 1 if columns else 0)))
    hours = situations.phases(flat)
    for hour in range(phases if columns else 0):
        seen = flat[hours == hour, -columns:]
        weights = np.linalg.lstsq(seen - seen.mean(axis=0), coming.ravel()[hours == hour], rcond=1e-6)[0]
        situations.weights[hour, -columns:], situations.edges[hour] = weights, _edges(seen @ weights, levels)
    return situations, situations.numbers(flat).reshape(coming.shape) % situations.shape[1]


def fit_chain(log: Log, model: Model, levels: int) -> Chain:
    day, columns = max(model.slots_per_day or _SLOTS_A_SPELL, 2), len(model.harvest_columns)
    count, slots = int(np.clip(round(model.slots_per_day or 1), 1, _HOURS)), len(log.harvested)
    if slots < 2 * day:
        raise InputError(f"steps: each of n_envs should log at least two days, which are {2 * day:,.0f} slots")
    coming = (_averaged(log.harvested[::-1], day) / _averaged(np.ones((slots, 1)), day))[::-1]
    settled = slice(min(round(3 * max(day, model.harvest_average)), slots // 4), None)  # the averages have filled
    _, level = _sort(_in_hindsight(log, model, day)[settled], columns or 1, coming[settled], count, levels)
    log = Log._make(values[settled] for values in log)
    situations, seen = _sort(log.observations, columns, coming[settled], count, levels)
    hours = situations.phases(log.observations.reshape(seen.size, -1)).reshape(seen.shape)

    phases, beliefs = [], np.zeros((*situations.shape, levels))
    lengths = _slots_by_phase(log, model, situations)
    for hour in range(count):
        own = hours == hour
        sensing = sensing_atoms(log.sensing[own], log.stored[own], _ATOMS)
        moves = _moves(level[:-1][own[:-1]], level[1:][own[:-1]], log.harvested[:-1][own[:-1]], levels)
        phases.append(Phase(lengths[hour], data_atoms(log.arrived[own], 4 * _ATOMS), sensing, moves))
        np.add.at(beliefs[hour], (seen[own], level[own]), 1)
    beliefs += np.eye(*beliefs.shape[1:]) * (beliefs.sum(axis=2, keepdims=True) == 0)  # for a situation never met
    return Chain(phases, situations, beliefs / beliefs.sum(axis=2, keepdims=True))


def _slots_by_phase(log: Log, model: Model, situations: Situations) -> list[int]:
    """How many of a day's slots begin in each phase. They differ unless the phases divide the day's slots evenly."""
    count, slots = situations.shape[0], max(round(model.slots_per_day or 1), 1)
    if count == 1:
        return [slots]
    one_day = np.tile(log.observations[0, 0], (slots, 1))
    one_day[:, _TIME_OF_DAY] += np.arange(slots) / slots
    return [int(length) for length in np.bincount(situations.phases(one_day), minlength=count)]


def _edges(outlooks: Array, levels: int) -> Array:
    """Closer together where the outlook is poor, since that is where it matters. None lies on a value that occurs."""
    values = np.unique(outlooks)
    values = np.append(
        values[np.diff(values, append=np.inf) > 1e-6 * np.abs(values).max()], 2 * np.abs(values).max() + 1
    )
    below = values.searchsorted(np.quantile(outlooks, (np.arange(1, levels) / levels) ** _SKEW, method="lower"))
    if len(values) - 1 <= levels:  # then each has a level of its own
        below = np.arange(levels - 1).clip(max=len(values) - 2)
    return np.asarray((values[below] + values[below + 1]) / 2)


def _moves(sources: Array, targets: Array, harvests: Array, levels: int) -> list[Move]:
    """A level that was never seen moves as the nearest that was."""
    moves, seen = [], np.unique(sources)
    for source in range(levels):
        own = sources == seen[np.abs(seen - source).argmin()]
        for target in np.unique(targets[own]):
            taken = own & (targets == target)
            moves.append(Move(source, int(target), taken.sum() / own.sum(), atoms(harvests[taken], _ATOMS)))
    return moves
