"""Fitting a Markov chain to a harvest that has a daily cycle or a memory.

The day is cut into at most 24 *phases*. A slot's *outlook* is the mean harvest over about the next day, as predicted
by least squares from the observation, with separate weights in each phase. The outlooks of each phase are sorted into
a few *bins*, and the chain's state is the phase and the bin. The log gives the chance of each move between bins, the
harvest that comes with that move, and each phase's data and sensing energy.

The log is sorted into bins twice. The chain's own bins use what is known in hindsight, because noisy bins jump about
from slot to slot, which would make a dull spell look shorter than it is. The node has to act on the bins of what it
really observes, which `Situations` describes. For each of those, the *beliefs* give the chance that the chain is in
each of its own bins.

Unless a docstring says otherwise, arrays have a row for each slot and a column for each node, as in the log.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from eh_gym import InputError, Model
from eh_gym.physics import Array

from ..optimum import Chain, Move, Phase
from ..policies import TIME_COLUMN, Situations, UnsuitedError
from ._estimates import atoms, data_atoms, sensing_atoms
from ._logging import Log

Integers = NDArray[np.int64]

_MOST_PHASES = 24
_DAY_WITHOUT_A_CLOCK = 12  # This many slots stand for a day if the scenario has no time of day.
_SHORTEST_DAY = 2  # The outlook covers at least this many slots.
_WARMUP_MEMORIES = 3  # A moving average has forgotten its start after this many times its memory.
_ATOMS = 24  # A harvest or a sensing energy is described by at most this many values.
_DATA_ATOMS = 96  # The data of a phase is described by at most this many.
_EDGE_POWER = 2  # The edges of the bins are the quantiles at evenly spaced shares, raised to this power.
_RESOLUTION = 1e-6  # Observations are float32, so relative differences below this are taken for rounding errors.


def fit_chain(log: Log, model: Model, bins: int) -> Chain:
    """Return the chain with so many bins of the outlook that describes the log."""
    day = _outlook_slots(model)
    if len(log.harvested) < 2 * day:
        raise InputError(
            f"steps: each of the n_envs simulated nodes should log at least two days, which are {2 * day:,.0f} slots"
        )

    # These two need the whole log, so the warm-up is cut off afterwards.
    warmup = _warmup_slots(log, model)
    coming_harvest = _coming_harvest(log.harvested, day)[warmup:]
    hindsight = _observations_in_hindsight(log, model)[warmup:]
    log = Log._make(values[warmup:] for values in log)

    phase_count = min(_whole_slots_per_day(model), _MOST_PHASES)
    predictors = len(model.harvest_columns)
    chain_situations = _fit_situations(hindsight, max(predictors, 1), coming_harvest, phase_count, bins)
    seen_situations = _fit_situations(log.observations, predictors, coming_harvest, phase_count, bins)
    _, chain_bins = _classify(chain_situations, hindsight)
    slot_phases, seen_bins = _classify(seen_situations, log.observations)

    phases = []
    for phase, length in enumerate(_phase_lengths(log, model, seen_situations)):
        phases.append(_fit_phase(log, slot_phases == phase, length, chain_bins, bins))
    beliefs = _beliefs(slot_phases, seen_bins, chain_bins, (*seen_situations.shape, bins))
    return Chain(phases, seen_situations, beliefs)


def _outlook_slots(model: Model) -> float:
    """Return how many slots the outlook covers, which is a day if the scenario has a clock."""
    if not model.slots_per_day:
        return _DAY_WITHOUT_A_CLOCK
    return max(model.slots_per_day, _SHORTEST_DAY)


def _whole_slots_per_day(model: Model) -> int:
    """Return the period of the chain in slots, which is 1 if the scenario has no clock."""
    if not model.slots_per_day:
        return 1
    return max(round(model.slots_per_day), 1)


def _warmup_slots(log: Log, model: Model) -> int:
    """Return how many slots the moving averages take to fill, but at most a quarter of the log."""
    longest_memory = max(_outlook_slots(model), model.harvest_average)
    return min(round(_WARMUP_MEMORIES * longest_memory), len(log.harvested) // 4)


def _moving_average(values: Array, memory: float) -> Array:
    """Return the exponential moving average up to and including each slot. It starts from 0."""
    return np.asarray(lfilter([1 / memory], [1, 1 / memory - 1], values, axis=0))


def _coming_harvest(harvested: Array, memory: float) -> Array:
    """Return the mean harvest from each slot on, with weights that fall by about a factor of e in `memory` slots."""
    weighted_sums = _moving_average(harvested[::-1], memory)
    total_weights = _moving_average(np.ones((len(harvested), 1)), memory)  # They are below 1 near the log's end.
    return (weighted_sums / total_weights)[::-1]


def _observations_in_hindsight(log: Log, model: Model) -> Array:
    """Return the observations from which the chain's own bins are fitted, by slot, node and column.

    If the node observes nothing of its harvest, the average of its past harvests is added as a last column.
    If its last column is a noisy forecast, that is replaced by the harvest that really came, as far as the log reaches.
    """
    if not model.harvest_columns:
        averages = _moving_average(log.harvested, _outlook_slots(model))
        averages_before_the_slot = np.roll(averages, 1, axis=0)
        return np.dstack([log.observations, averages_before_the_slot])

    observations = log.observations.copy()
    ahead = model.forecast_slots
    if model.forecast_noise and ahead < len(observations):
        totals_before_the_slot = np.cumsum(np.pad(log.harvested, ((1, 0), (0, 0))), axis=0)
        exact_forecasts = totals_before_the_slot[ahead:] - totals_before_the_slot[:-ahead]
        observations[: len(exact_forecasts), :, -1] = exact_forecasts
    return observations


def _fit_situations(
    observations: Array, predictors: int, coming_harvest: Array, phase_count: int, bins: int
) -> Situations:
    """Return each phase's weights of the outlook, and the edges of its bins.

    The outlook is predicted from the last `predictors` columns. If there are none, each phase has a single bin.
    """
    columns = observations.shape[-1]
    if predictors == 0:
        return Situations(np.zeros((phase_count, columns)), np.zeros((phase_count, 0)))

    situations = Situations(np.zeros((phase_count, columns)), np.zeros((phase_count, bins - 1)))
    rows = observations.reshape(-1, columns)
    row_phases = situations.phases(rows)
    for phase in range(phase_count):
        in_phase = row_phases == phase
        if not in_phase.any():
            raise UnsuitedError(
                "harvest: model-based plans for every time of day, but the training period leaves some of them out; "
                "give a trace of at least two days, or use pathwise or ppo"
            )
        inputs = rows[in_phase, -predictors:]
        targets = coming_harvest.ravel()[in_phase]
        weights = np.linalg.lstsq(inputs - inputs.mean(axis=0), targets, rcond=_RESOLUTION)[0]
        situations.weights[phase, -predictors:] = weights
        situations.edges[phase] = _bin_edges(inputs @ weights, bins)
    return situations


def _bin_edges(outlooks: Array, bins: int) -> Array:
    """Return the `bins - 1` edges between the bins of a flat array of outlooks, in rising order.

    The edges are closer together where the outlook is poor, since that is where it matters. Each lies halfway between
    two outlooks that occur, so that a rounding error cannot move an outlook across it.
    """
    values = np.unique(outlooks)
    largest = np.abs(values).max()
    differs_from_next = np.diff(values, append=np.inf) > _RESOLUTION * largest
    distinct = values[differs_from_next]
    next_above = np.append(distinct[1:], 2 * largest + 1)  # Any number above the highest outlook would do.

    if len(distinct) <= bins:  # Each outlook gets a bin of its own, and the highest bins may stay empty.
        below_edges = np.arange(bins - 1).clip(max=len(distinct) - 1)
    else:
        shares = (np.arange(1, bins) / bins) ** _EDGE_POWER
        below_edges = distinct.searchsorted(np.quantile(outlooks, shares, method="lower"))
    return np.asarray((distinct[below_edges] + next_above[below_edges]) / 2)


def _classify(situations: Situations, observations: Array) -> tuple[Integers, Integers]:
    """Return the phase and the bin of each observation."""
    slots, nodes, columns = observations.shape
    numbers = situations.numbers(observations.reshape(-1, columns)).reshape(slots, nodes)
    _, bins = situations.shape
    return numbers // bins, numbers % bins


def _phase_lengths(log: Log, model: Model, situations: Situations) -> list[int]:
    """Return how many of a day's slots begin in each phase. They differ unless the phases divide the day evenly."""
    phase_count, _ = situations.shape
    slots = _whole_slots_per_day(model)
    if phase_count == 1:
        return [slots]
    day_of_observations = np.tile(log.observations[0, 0], (slots, 1))
    day_of_observations[:, TIME_COLUMN] += np.arange(slots) / slots
    lengths = np.bincount(situations.phases(day_of_observations), minlength=phase_count)
    return [int(length) for length in lengths]


def _fit_phase(log: Log, in_phase: NDArray[np.bool_], length: int, chain_bins: Integers, bins: int) -> Phase:
    """Return the data, the sensing energy and the moves of the slots that `in_phase` marks."""
    data = data_atoms(log.arrived[in_phase], _DATA_ATOMS)
    sensing = sensing_atoms(log.sensing[in_phase], log.stored[in_phase], _ATOMS)
    starts_a_move = in_phase[:-1]  # The log does not say where its last slot led.
    sources = chain_bins[:-1][starts_a_move]
    targets = chain_bins[1:][starts_a_move]
    harvests = log.harvested[:-1][starts_a_move]
    return Phase(length, data, sensing, _fit_moves(sources, targets, harvests, bins))


def _fit_moves(sources: Integers, targets: Integers, harvests: Array, bins: int) -> list[Move]:
    """Return the moves between bins, from flat arrays with an entry for each logged move.

    A bin that was never visited gets the moves of the nearest bin that was.
    """
    visited = np.unique(sources)
    moves = []
    for source in range(bins):
        nearest_visited = visited[np.abs(visited - source).argmin()]
        from_source = sources == nearest_visited
        for target in np.unique(targets[from_source]):
            taken = from_source & (targets == target)
            chance = taken.sum() / from_source.sum()
            moves.append(Move(source, int(target), chance, atoms(harvests[taken], _ATOMS)))
    return moves


def _beliefs(slot_phases: Integers, seen_bins: Integers, chain_bins: Integers, shape: tuple[int, int, int]) -> Array:
    """Return the chance of each of the chain's bins, by phase, by the bin that the node sees, and by the chain's bin.

    Where the node never saw a bin in some phase, it believes that the chain is in the bin with the same number.
    """
    counts = np.zeros(shape)
    np.add.at(counts, (slot_phases, seen_bins, chain_bins), 1)
    for phase, unseen_bin in np.argwhere(counts.sum(axis=2) == 0):
        counts[phase, unseen_bin, unseen_bin] = 1
    return np.asarray(counts / counts.sum(axis=2, keepdims=True))
