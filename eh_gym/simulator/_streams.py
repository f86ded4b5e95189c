"""Random numbers for many nodes at once.

Every node has its own stream of random numbers for each process, and no action changes what a stream gives. So two
policies with the same seed meet the same data, harvests and gains.

A stream is one SplitMix64 counter. Each draw adds a constant to the counter and scrambles the result. So a stream is
seeded in a few nanoseconds, and its numbers depend on neither the size of the batch nor NumPy's version.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..physics import Array, compiled, jitable, log

Counters = NDArray[np.uint64]

# These are a node's streams. The first four belong to the processes of the same names.
PROCESSES = ("data", "harvest", "sensing", "channel")
DATA = 0
HARVEST = 1
SENSING = 2
CHANNEL = 3
EPISODE = 4  # This picks where a trace starts, and any randomised parameters.
ERRORS = 5  # This decides which transmissions fail.
FORECAST = 6  # This is the forecast's noise.
ACCESS = 7  # This picks channels, and settles ties between bids.
COMING = 8  # This is a copy of HARVEST that runs some slots ahead, for the forecast.
STREAMS = 9

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_LABELS_IN_A_BLOCK = 8


class Purpose(IntEnum):
    """Equal seeds give unrelated streams under different purposes, so training never meets evaluation's numbers."""

    ENVIRONMENT = 0
    EVALUATION = 1
    TUNING = 2


@jitable
def _scramble(word: Any) -> Any:
    """This is SplitMix64's output function. It maps 0 to 0."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def seeds_of_nodes(seeds: Counters, nodes: int) -> Counters:
    """Return a seed for each node of each network in turn. A network's first node has the network's own seed."""
    return np.ravel(seeds[:, None] + _scramble(np.arange(nodes, dtype=np.uint64)))


def counters_for(seeds: Counters, purpose: Purpose) -> Counters:
    """Return the first counters, with a row for each stream and a column for each seed.

    Each pair of a stream and a purpose has its own label, which is mixed with the seed. Labels are given out in blocks
    of eight streams, one block to each purpose in turn, so that adding a stream changes no other stream's label.
    """
    turn, place = np.divmod(np.arange(STREAMS)[:, None], _LABELS_IN_A_BLOCK)
    block = turn * len(Purpose) + purpose
    labels = (1 + block * _LABELS_IN_A_BLOCK + place).astype(np.uint64)
    return np.asarray(_scramble(_scramble(seeds + _INCREMENT) + labels * _INCREMENT))


@jitable
def uniform(counters: Counters, i: int) -> float:
    """Return node i's next number from one stream, uniform and strictly between 0 and 1."""
    counters[i] += _INCREMENT
    top_52_bits = np.int64(_scramble(counters[i]) >> np.uint64(12))
    return (float(top_52_bits) + 0.5) * 2.0**-52


@compiled
def fill_uniform(counters: Counters, i: int, out: Array) -> None:
    """Fill `out` with node i's next numbers from its stream EPISODE."""
    for k in range(out.size):
        out[k] = uniform(counters[EPISODE], i)


@jitable
def standard_normal(counters: Counters, i: int) -> float:
    """Draw by the Box-Muller method."""
    radius = math.sqrt(-2.0 * log(uniform(counters, i)))
    return radius * math.cos(2 * math.pi * uniform(counters, i))


@jitable
def standard_gamma(shape: float, counters: Counters, i: int) -> float:
    """Draw by Marsaglia and Tsang's rejection method. The mean of the result is `shape`.

    The method needs a shape of at least 1. A smaller one is raised by 1, and the draw is then scaled back.
    """
    is_raised = shape < 1.0
    scale = (shape + 1.0 if is_raised else shape) - 1 / 3
    while True:
        normal = standard_normal(counters, i)
        root = 1.0 + normal / math.sqrt(9.0 * scale)
        cube = root * root * root
        if cube <= 1e-300:
            continue
        log_of_acceptance = 0.5 * (normal * normal) + scale * (1.0 - cube + log(cube))
        if log(uniform(counters, i)) < log_of_acceptance:
            break
    if is_raised:
        return float(scale * cube * uniform(counters, i) ** (1 / shape))
    return float(scale * cube)
