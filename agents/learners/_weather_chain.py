"""From a log to a chain over the hour and a few levels of the outlook: the harvest that the next day promises."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from eh_gym import Model
from eh_gym.physics import Array

from ..optimum import Move, Phase
from ..policies import Situations
from ._estimates import atoms, data_atoms, sensing_atoms
from ._logging import Log

_HOURS = 24
_SLOTS_A_SPELL = 12  # what stands for a day where there is no clock
_ATOMS = 24
_SKEW = 2  # the levels' edges are quantiles at even shares to this power


class Chain(NamedTuple):
    phases: list[Phase]
    situations: Situations  # with no levels, if the node sees nothing of its harvest
    shares: Array  # of the levels, in each phase


def _averaged(values: Array, slots: float) -> Array:
    """A moving average that ends with each slot."""
    return np.asarray(lfilter([1 / slots], [1, 1 / slots - 1], values, axis=0))


def fit_chain(log: Log, model: Model, levels: int) -> Chain:
    """The outlook is the least-squares prediction from the columns that the node sees, in each hour apart.

    If it sees none, the levels are those of its past harvest, which the model then has and the policy lacks.
    """
    day, width = max(model.slots_per_day or _SLOTS_A_SPELL, 2), log.observations.shape[-1]
    count = int(np.clip(round(model.slots_per_day or 1), 1, _HOURS))
    past = np.roll(_averaged(log.harvested, day), 1, axis=0)
    columns = np.arange(width - len(model.harvest_columns), width) if model.harvest_columns else np.array([width])
    rows = np.concatenate([log.observations, past[..., None]], axis=-1)
    settling = min(round(3 * max(day, model.harvest_average)), len(rows) // 4)  # while the averages fill
    coming = (_averaged(log.harvested[::-1], day) / _averaged(np.ones((len(rows), 1)), day))[::-1]
    rows, coming, log = rows[settling:], coming[settling:], Log._make(values[settling:] for values in log)

    situations = Situations(np.zeros((count, width + 1)), np.zeros((count, levels - 1)))
    hours = situations.phases(rows.reshape(-1, width + 1)).reshape(rows.shape[:2])
    for hour in range(count):
        seen = rows[hours == hour][:, columns]
        weights = np.linalg.lstsq(seen - seen.mean(axis=0), coming[hours == hour], rcond=1e-6)[0]
        situations.weights[hour, columns] = weights
        situations.edges[hour] = _edges(seen @ weights, levels)
    level = situations.numbers(rows.reshape(-1, width + 1)).reshape(hours.shape) % levels

    phases, shares = [], []
    for hour in range(count):
        own = hours == hour
        sensing = sensing_atoms(log.sensing[own], log.stored[own], _ATOMS)
        moves = _moves(level[:-1][own[:-1]], level[1:][own[:-1]], log.harvested[:-1][own[:-1]], levels)
        slots = max(round((model.slots_per_day or 1) / count), 1)
        phases.append(Phase(slots, data_atoms(log.arrived[own], 4 * _ATOMS), sensing, moves))
        shares.append(np.bincount(level[own], minlength=levels) / own.sum())
    shown = Situations(situations.weights[:, :-1], situations.edges[:, : (levels - 1) * bool(model.harvest_columns)])
    return Chain(phases, shown, np.array(shares))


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
