"""Random draws for many nodes at once.

Every node has its own stream for each process, which no action touches. A stream is a SplitMix64 counter:
it is seeded in a few nanoseconds, and its draws do not depend on the batch size or on NumPy's version.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._jit import Array, compiled, shared
from ._law import AUTOREGRESSIVE, ERLANG, POINT, TRACE, UNIFORM, Law

Counters = NDArray[np.uint64]

PROCESSES = ("data", "harvest", "sensing", "channel")
DATA, HARVEST, SENSING, CHANNEL, EPISODE = range(5)  # the last draws starts and parameters

# Equal seeds give unrelated streams under different purposes, so no seed for training meets evaluation's draws.
ENVIRONMENT, EVALUATION, TUNING = range(3)

_STEP = np.uint64(0x9E3779B97F4A7C15)
_KIND, _SHAPE, _CORRELATION, _COUNT, _MARKOV, _MEANS = range(6)


def pack(law: Law, factor: float = 1.0) -> Array:
    """A law as one row: a header, the means, then cumulative weights, then cumulative transitions."""
    if law.kind == TRACE:
        return np.array([TRACE, 1, 0, 1, 0, factor, 1])
    rows = law.weights[None] if law.transitions is None else np.vstack([law.weights, law.transitions])
    header = [law.kind, law.shape, law.correlation, len(law.means), law.transitions is not None]
    return np.concatenate([header, law.means, rows.cumsum(axis=1).ravel()])


@shared
def _mix(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def counters_for(seeds: Counters, purpose: int) -> Counters:
    """The start of each stream (rows) for each seed (columns)."""
    labels = np.arange(1, EPISODE + 2, dtype=np.uint64)[:, None] + np.uint64(8 * purpose)
    return np.asarray(_mix(_mix(seeds + _STEP) + labels * _STEP))


@shared
def uniform(counters: Counters, stream: int, i: int) -> float:
    """Strictly between 0 and 1."""
    counters[stream, i] += _STEP
    return (float(np.int64(_mix(counters[stream, i]) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def fill_uniform(counters: Counters, i: int, out: Array) -> None:
    for k in range(out.size):
        out[k] = uniform(counters, EPISODE, i)


@shared
def _pick(laws: Array, row: int, stream: int, first: int, count: int, chance: float) -> int:
    """The component in which `chance` falls, among the cumulative weights that start at `first`."""
    low = 0
    while count > 8:
        half = count // 2
        if laws[row, stream, first + low + half - 1] < chance:
            low, count = low + half, count - half
        else:
            count = half
    picked = low
    for k in range(low, low + count - 1):  # no branch to mispredict
        picked += laws[row, stream, first + k] < chance
    return picked


@shared
def begin(laws: Array, row: int, stream: int, counters: Counters, memory: Array, i: int) -> None:
    """Put a correlated process in its stationary distribution."""
    count = int(laws[row, stream, _COUNT])
    if laws[row, stream, _MARKOV]:
        memory[stream, i] = _pick(laws, row, stream, _MEANS + count, count, uniform(counters, stream, i))
    elif laws[row, stream, _KIND] == AUTOREGRESSIVE:
        memory[stream, i] = -laws[row, stream, _MEANS] * math.log(uniform(counters, stream, i))


@shared
def draw(
    laws: Array,
    stream: int,
    counters: Counters,
    memory: Array,
    series: Array,
    low: int,
    high: int,
    out: Array,
) -> None:
    """The next value of one process for nodes low to high. `laws` has one row for all, or one for each.

    `memory` holds each process's state, and in its last row the position in `series`.
    """
    each = int(len(laws) > 1)
    kind, shape = int(laws[0, stream, _KIND]), int(laws[0, stream, _SHAPE])
    if not each and laws[0, stream, _COUNT] == 1:
        for i in range(low, high):
            out[i] = laws[0, stream, _MEANS]
    else:
        for i in range(low, high):
            row = i * each
            count = int(laws[row, stream, _COUNT])
            first = _MEANS + count + int(laws[row, stream, _MARKOV] * (1 + memory[stream, i])) * count
            picked = _pick(laws, row, stream, first, count, uniform(counters, stream, i)) if count > 1 else 0
            if laws[row, stream, _MARKOV]:
                memory[stream, i] = picked
            out[i] = laws[row, stream, _MEANS + picked]
    if kind == POINT:
        return
    if kind == ERLANG and shape == 1:
        for i in range(low, high):
            out[i] *= -math.log(uniform(counters, stream, i))
    elif kind == ERLANG:
        for i in range(low, high):
            product = 1.0
            for _ in range(shape):
                product *= uniform(counters, stream, i)
            out[i] *= -math.log(product) / shape
    elif kind == UNIFORM:
        for i in range(low, high):
            out[i] *= 2.0 * uniform(counters, stream, i)
    elif kind == AUTOREGRESSIVE:
        for i in range(low, high):
            correlation = laws[i * each, stream, _CORRELATION]
            # Above 1 with probability `correlation`, and otherwise uniform.
            chance = uniform(counters, stream, i) / (1.0 - correlation)
            memory[stream, i] = correlation * memory[stream, i] - out[i] * math.log(min(chance, 1.0))
            out[i] = memory[stream, i]
    else:
        for i in range(low, high):
            out[i] *= series[stream, int(memory[EPISODE, i])]
