"""Random draws for many nodes at once.

Every node has its own stream for each process, which no action touches. A stream is a SplitMix64 counter:
it is seeded in a few nanoseconds, and its draws do not depend on the batch size or on NumPy's version.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..physics import AUTOREGRESSIVE, ERLANG, GAMMA, TRACE, UNIFORM, Array, Law, compiled, jitable, log

Counters = NDArray[np.uint64]

PROCESSES = ("data", "harvest", "sensing", "channel")
STREAMS = 9
# EPISODE draws starts and parameters. COMING has no draws of its own: it repeats HARVEST's, some slots ahead.
DATA, HARVEST, SENSING, CHANNEL, EPISODE, ERRORS, FORECAST, ACCESS, COMING = range(STREAMS)

_LABELS_A_PURPOSE = 8  # streams past these get labels past those of every purpose
_STEP = np.uint64(0x9E3779B97F4A7C15)
_KIND, _SHAPE, _CORRELATION, _COUNT, _MARKOV, _MEANS = range(6)  # places in a packed law


class Purpose(IntEnum):
    """Equal seeds give unrelated streams under different purposes, so no seed for training meets evaluation's draws."""

    ENVIRONMENT = 0
    EVALUATION = 1
    TUNING = 2


def pack(law: Law, factor: float = 1.0) -> Array:
    """A law as one row: a header, the means, then cumulative weights, then cumulative transitions."""
    if law.kind == TRACE:
        return np.array([TRACE, 1, 0, 1, 0, factor, 1])
    rows = law.weights[None] if law.transitions is None else np.vstack([law.weights, law.transitions])
    header = [law.kind, law.shape, law.correlation, len(law.means), law.transitions is not None]
    return np.concatenate([header, law.means, rows.cumsum(axis=1).ravel()])


@jitable
def _mix(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def seeds_of_nodes(seeds: Counters, nodes: int) -> Counters:
    """For each network in turn. Its first node has the network's own seed."""
    return np.ravel(seeds[:, None] + _mix(np.arange(nodes, dtype=np.uint64)))


def counters_for(seeds: Counters, purpose: Purpose) -> Counters:
    """The start of each stream (rows) for each seed (columns)."""
    rounds, places = np.divmod(np.arange(STREAMS)[:, None], _LABELS_A_PURPOSE)
    labels = (1 + places + _LABELS_A_PURPOSE * (purpose + len(Purpose) * rounds)).astype(np.uint64)
    return np.asarray(_mix(_mix(seeds + _STEP) + labels * _STEP))


@jitable
def uniform(counters: Counters, i: int) -> float:
    """Strictly between 0 and 1."""
    counters[i] += _STEP
    return (float(np.int64(_mix(counters[i]) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def fill_uniform(counters: Counters, i: int, out: Array) -> None:
    for k in range(out.size):
        out[k] = uniform(counters[EPISODE], i)


@jitable
def _pick(law: Array, first: int, count: int, chance: float) -> int:
    """The component in which `chance` falls, among the cumulative weights that start at `first`."""
    low = 0
    while count > 1:  # bisection, with no branch to mispredict
        half = count // 2
        low += half * (law[first + low + half - 1] < chance)
        count -= half
    return low


@jitable
def standard_normal(counters: Counters, i: int) -> float:
    return math.sqrt(-2.0 * log(uniform(counters, i))) * math.cos(2 * math.pi * uniform(counters, i))


@jitable
def _gamma(shape: float, counters: Counters, i: int) -> float:
    """Marsaglia and Tsang's rejection method. A shape below 1 is raised by one, and the draw scaled back."""
    third = shape + (shape < 1.0) - 1 / 3
    while True:
        normal = standard_normal(counters, i)
        cube = (1.0 + normal / math.sqrt(9.0 * third)) ** 3
        if cube > 1e-300 and log(uniform(counters, i)) < 0.5 * normal**2 + third * (1.0 - cube + log(cube)):
            return float(third * cube * (uniform(counters, i) ** (1 / shape) if shape < 1.0 else 1.0))


@jitable
def begin(law: Array, counters: Counters, i: int, position: float) -> float:
    """A process's first memory: a draw from its stationary distribution, or a trace's position."""
    count = int(law[_COUNT])
    if law[_MARKOV]:
        return float(_pick(law, _MEANS + count, count, uniform(counters, i)))
    if law[_KIND] == AUTOREGRESSIVE:
        return float(-law[_MEANS] * log(uniform(counters, i)))
    return position


@jitable
def draw(law: Array, counters: Counters, memory: Array, trace: Array, out: Array) -> None:
    """The next value of one process, for nodes that share a law.

    `counters` and `memory` are those nodes' own for this stream; for a trace, `memory` is their position in it.
    """
    kind, shape, count, nodes = int(law[_KIND]), int(law[_SHAPE]), int(law[_COUNT]), len(out)
    if count == 1:
        mean = law[_MEANS]
        for i in range(nodes):
            out[i] = mean
    elif law[_MARKOV]:
        for i in range(nodes):
            memory[i] = _pick(law, _MEANS + (2 + int(memory[i])) * count, count, uniform(counters, i))
            out[i] = law[_MEANS + int(memory[i])]
    else:
        for i in range(nodes):
            out[i] = uniform(counters, i)
        for i in range(nodes):
            out[i] = law[_MEANS + _pick(law, _MEANS + count, count, out[i])]
    if kind == ERLANG:
        if shape == 1:
            for i in range(nodes):
                out[i] *= -log(uniform(counters, i))
        else:  # never Markov-modulated, so `memory` is free to hold the product
            for i in range(nodes):
                memory[i] = uniform(counters, i)
            for _ in range(shape - 1):
                for i in range(nodes):
                    memory[i] *= uniform(counters, i)
            for i in range(nodes):
                out[i] *= log(memory[i]) * (-1.0 / shape)
    elif kind == GAMMA:
        for i in range(nodes):
            out[i] *= _gamma(law[_SHAPE], counters, i) / law[_SHAPE]
    elif kind == UNIFORM:
        for i in range(nodes):
            out[i] *= 2.0 * uniform(counters, i)
    elif kind == AUTOREGRESSIVE:
        correlation = law[_CORRELATION]
        for i in range(nodes):
            # Above 1 with probability `correlation`, and otherwise uniform.
            chance = uniform(counters, i) / (1.0 - correlation)
            memory[i] = correlation * memory[i] - out[i] * log(min(chance, 1.0))
            out[i] = memory[i]
    elif kind == TRACE:
        for i in range(nodes):
            out[i] *= trace[int(memory[i])]
            memory[i] = memory[i] + 1 if memory[i] + 1 < len(trace) else 0
