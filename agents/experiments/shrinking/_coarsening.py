"""Making a table smaller by keeping only some of its situations, channel states, queues and energies.

Which axes can be spared depends on the node. So each axis in turn is halved on trial, the table with the least cost
is kept, and that is repeated until it fits. The last axis to be shortened loses no more points than it must.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...policies import TabulatedPolicy
from ._budget import Budget
from ._trials import Trials

# This is the length of each axis, by name. A situation is a pair of a phase of the day and a bin of the outlook.
Lengths = dict[str, int]


def coarsest(policy: TabulatedPolicy) -> TabulatedPolicy:
    """Return the policy with the shortest axes that a table can have."""
    return _coarsened(policy, _least_lengths(policy))


def coarsened_to_fit(policy: TabulatedPolicy, budget: Budget, trials: Trials) -> TabulatedPolicy:
    """Return the policy with axes that are short enough for the budget, which must allow `coarsest(policy)`."""
    least = _least_lengths(policy)
    best = policy
    while not budget.allows(best):
        lengths = _lengths_of(best)
        axes = [axis for axis in lengths if lengths[axis] > least[axis]]
        candidates = [_shortened(policy, lengths, axis, budget) for axis in axes]
        best = candidates[np.argmin(trials.costs(candidates))]
    return best


def _lengths_of(policy: TabulatedPolicy) -> Lengths:
    """Return the lengths of the axes, in the order in which the entries are stored."""
    phases, edges = policy.tables.edges.shape
    _, states, queues, energies = policy.tables.entries.shape
    return {"phases": phases, "bins": edges + 1, "states": states, "queues": queues, "energies": energies}


def _least_lengths(policy: TabulatedPolicy) -> Lengths:
    """Return the least length of each axis. One that is interpolated needs two points."""
    states = 2 if policy.tables.between_gains else 1
    return {"phases": 1, "bins": 1, "states": states, "queues": 2, "energies": 2}


def _shortened(policy: TabulatedPolicy, lengths: Lengths, axis: str, budget: Budget) -> TabulatedPolicy:
    """Return the policy with these lengths, but with one axis halved, or cut by less if that is enough to fit."""
    half = math.ceil(lengths[axis] / 2)  # An axis of at least three points keeps two.
    shortened = _coarsened(policy, lengths | {axis: half})
    for length in range(half + 1, lengths[axis]):
        longer = _coarsened(policy, lengths | {axis: length})
        if not budget.allows(longer):
            break
        shortened = longer
    return shortened


def _coarsened(policy: TabulatedPolicy, lengths: Lengths) -> TabulatedPolicy:
    """Return the policy with axes of these lengths. Each entry that it keeps is unchanged."""
    tables = policy.tables
    full = _lengths_of(policy)
    phases = _middles_of_runs(full["phases"], lengths["phases"])
    bins = _middles_of_runs(full["bins"], lengths["bins"])
    states = _middles_of_runs(full["states"], lengths["states"])
    queues = _evenly_spread(full["queues"], lengths["queues"])
    energies = _evenly_spread(full["energies"], lengths["energies"])
    # Each run of bins becomes one bin, so only the edges between the runs are kept. Edge i lies below bin i + 1.
    edges = _borders_of_runs(full["bins"], lengths["bins"])[1:-1] - 1

    by_axis = tables.entries.reshape(*full.values())
    entries = by_axis[np.ix_(phases, bins, states, queues, energies)]
    smaller = replace(
        tables,
        entries=entries.reshape(-1, len(states), len(queues), len(energies)),
        queues=tables.queues[queues],
        energies=tables.energies[energies],
        gains=tables.gains if policy.believed.hidden else tables.gains[states],
        weights=tables.weights[phases],
        edges=tables.edges[np.ix_(phases, edges)],
    )
    return TabulatedPolicy(policy.scenario, smaller)


def _borders_of_runs(total: int, runs: int) -> NDArray[np.int64]:
    """Cut `total` items into runs of about equal length. Return the index of each run's first item, and `total`."""
    return np.arange(runs + 1) * total // runs


def _middles_of_runs(total: int, runs: int) -> NDArray[np.int64]:
    borders = _borders_of_runs(total, runs)
    return (borders[:-1] + borders[1:] - 1) // 2


def _evenly_spread(total: int, count: int) -> NDArray[np.int64]:
    """Return the indices of `count` of an axis's `total` points, which include both of its ends."""
    return np.linspace(0, total - 1, count).round().astype(np.int64)
