"""Drawing the values of one process for many nodes, from its `Law` packed into a row of numbers.

A draw has two stages, as a law does: pick a component and take its mean, and then multiply that by a random factor of
the law's kind. Each node also has one number of *memory* for the process. It holds the state of a Markov chain, the
last value of an autoregressive process, or the position in a trace.

Each stage is a short loop over the nodes, so that the compiler can vectorise it.
"""

import numpy as np

from ..physics import AUTOREGRESSIVE, ERLANG, GAMMA, TRACE, UNIFORM, Array, Law, jitable, log
from ._streams import Counters, standard_gamma, uniform

# A packed law starts with these five numbers. Then come its components' means, and their cumulative weights. A Markov
# chain's law ends with the cumulative probabilities of the transitions from each state.
_KIND = 0
_SHAPE = 1
_CORRELATION = 2
_COMPONENTS = 3
_IS_MARKOV = 4
_MEANS = 5


def pack(law: Law, factor: float = 1.0) -> Array:
    """Return the law as one row. A trace has a single component, whose mean is the `factor` that scales its values."""
    if law.kind == TRACE:
        law = Law.single(TRACE, factor)
    is_markov = law.transitions is not None
    header = [law.kind, law.shape, law.correlation, len(law.means), is_markov]
    probabilities = law.weights[None] if law.transitions is None else np.vstack([law.weights, law.transitions])
    return np.concatenate([header, law.means, probabilities.cumsum(axis=1).ravel()])


@jitable
def _pick(law: Array, first: int, count: int, chance: float) -> int:
    """Return the component in which `chance` falls, among the `count` cumulative probabilities from `law[first]` on."""
    low = 0
    while count > 1:
        half = count // 2
        is_above = law[first + low + half - 1] < chance
        low += half * is_above  # A branch here would be mispredicted half of the time.
        count -= half
    return low


@jitable
def first_memory(law: Array, counters: Counters, i: int, position: float) -> float:
    """Return node i's memory after a reset: a draw from the stationary distribution, or the position in a trace."""
    count = int(law[_COMPONENTS])
    if law[_IS_MARKOV]:
        return float(_pick(law, _MEANS + count, count, uniform(counters, i)))
    if law[_KIND] == AUTOREGRESSIVE:
        return float(-law[_MEANS] * log(uniform(counters, i)))
    return position


@jitable
def _pick_means(law: Array, counters: Counters, memory: Array, out: Array) -> None:
    """Pick a component for each node, and put its mean into `out`."""
    count = int(law[_COMPONENTS])
    weights_start = _MEANS + count
    transitions_start = weights_start + count
    if count == 1:
        mean = law[_MEANS]
        for i in range(len(out)):
            out[i] = mean
    elif law[_IS_MARKOV]:
        for i in range(len(out)):
            state = _pick(law, transitions_start + int(memory[i]) * count, count, uniform(counters, i))
            memory[i] = state
            out[i] = law[_MEANS + state]
    else:
        for i in range(len(out)):
            out[i] = uniform(counters, i)
        for i in range(len(out)):
            out[i] = law[_MEANS + _pick(law, weights_start, count, out[i])]


@jitable
def _multiply_by_erlang(shape: int, counters: Counters, memory: Array, out: Array) -> None:
    """Multiply by the mean of `shape` exponential draws, whose sum is minus the log of a product of uniform ones."""
    if shape == 1:
        for i in range(len(out)):
            out[i] *= -log(uniform(counters, i))
        return
    product = memory  # A law with a shape above 1 is never Markov, so its memory is free.
    for i in range(len(out)):
        product[i] = uniform(counters, i)
    for _ in range(shape - 1):
        for i in range(len(out)):
            product[i] *= uniform(counters, i)
    for i in range(len(out)):
        out[i] *= log(product[i]) * (-1.0 / shape)


@jitable
def draw(law: Array, counters: Counters, memory: Array, trace: Array, out: Array) -> None:
    """Put the next value of one process into `out`, for nodes that share its law.

    `counters` and `memory` are those nodes' own for this process.
    """
    _pick_means(law, counters, memory, out)
    kind = int(law[_KIND])
    if kind == ERLANG:
        _multiply_by_erlang(int(law[_SHAPE]), counters, memory, out)
    elif kind == GAMMA:
        for i in range(len(out)):
            out[i] *= standard_gamma(law[_SHAPE], counters, i) / law[_SHAPE]
    elif kind == UNIFORM:
        for i in range(len(out)):
            out[i] *= 2.0 * uniform(counters, i)
    elif kind == AUTOREGRESSIVE:
        correlation = law[_CORRELATION]
        for i in range(len(out)):
            # The last value decays. With probability 1 - correlation, `chance` is below 1 and adds an exponential draw.
            chance = uniform(counters, i) / (1.0 - correlation)
            memory[i] = correlation * memory[i] - out[i] * log(min(chance, 1.0))
            out[i] = memory[i]
    elif kind == TRACE:
        for i in range(len(out)):
            out[i] *= trace[int(memory[i])]
            following = memory[i] + 1
            memory[i] = following if following < len(trace) else 0
