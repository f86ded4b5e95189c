"""Who gets through, when the nodes of a network share its channels."""

import math
from typing import Any

import numpy as np

from ..physics import Array, Physics, compiled, jitable
from ._rows import State
from ._streams import Counters, uniform

_ONE = np.uint64(1)  # indices are unsigned, which spares each a check for being negative
_BLOCK = 64  # networks that are summed side by side


@jitable
def _highest(values: Array, rank: int) -> float:
    """The value that `rank` others are at least as high as, by quickselect. It reorders them."""
    low, high = 0, len(values)
    while high - low > 1:
        pivot, above = values[(low + high) // 2], low
        for i in range(low, high):  # with no branch to mispredict
            value = values[i]
            values[i], values[above] = values[above], value
            above += value > pivot
        if rank < above:
            high = above
            continue
        low = above
        for i in range(above, high):
            value = values[i]
            values[i], values[low] = values[low], value
            low += value == pivot
        if rank < low:
            return float(pivot)
    return float(values[low])


@jitable
def _grant(channels: int, own: Any, actions: Array, spent: Array, state: State, counters: Counters) -> int:
    """Silence all but the highest bids among those that ask, and return how many send. Chance settles a tie."""
    asking, least, bids, blocked = 0, -math.inf, state.scratch, state.blocked
    for i in own:
        bids[np.uint64(asking)] = bid = actions[i + i + _ONE]
        least, asking = max(least, bid if spent[i] > 0 else -math.inf), asking + (spent[i] > 0)
    if channels > 1:
        least = _highest(bids[:asking], channels - 1) if asking > channels else -math.inf
    free, tied = channels, 0
    for i in own:
        bid, asks = actions[i + i + _ONE], spent[i] > 0
        free, tied, blocked[i] = free - (asks & (bid > least)), tied + (asks & (bid == least)), asks & (bid < least)
    if tied > free:
        for i in own:
            if spent[i] > 0 and actions[i + i + _ONE] == least:
                blocked[i] = loses = uniform(counters, i) * tied >= free
                free, tied = free - (not loses), tied - 1
    return min(asking, channels)


@jitable
def _collide(channels: int, own: Any, spent: Array, state: State, counters: Counters) -> int:
    """Block every sender that is not alone on the channel that it drew, and return how many channels were sent on."""
    busy, senders, blocked = 0, state.scratch, state.blocked
    for channel in range(channels):
        senders[channel] = 0.0
    for i in own:
        blocked[i] = channel = int(uniform(counters, i) * channels) if channels > 1 else 0
        senders[channel] += spent[i] > 0
    for i in own:
        blocked[i] = (spent[i] > 0) & (senders[int(blocked[i])] > 1)
    for channel in range(channels):
        busy += senders[channel] > 0
    return busy


@jitable
def share_channels(network: Physics, state: State, actions: Array, spent: Array, counters: Counters) -> None:
    """For a whole batch, once `spent` has what each node asks for."""
    for first in range(0, len(spent), network.nodes):
        own = range(np.uint64(first), np.uint64(first + network.nodes))
        if network.collides:
            busy = _collide(network.channels, own, spent, state, counters)
        else:
            busy = _grant(network.channels, own, actions, spent, state, counters)
        share = busy / network.channels
        for i in own:
            state.busy[i] = share
    for i in range(len(spent) if network.collides else 0):
        state.coin[i] = uniform(counters, i)
    for i in range(0 if network.collides else len(spent)):
        spent[i] *= 1.0 - state.blocked[i]


@compiled
def mean_over_nodes(values: Array, out: Array) -> None:
    """Both are flat, and `out` has an entry for each network's stretch of `values`."""
    nodes = len(values) // len(out)
    for first in range(0, len(out), _BLOCK):
        means = out[first : first + _BLOCK]
        for k in range(len(means)):
            means[k] = 0.0
        for node in range(first * nodes, (first + 1) * nodes):
            for k in range(len(means)):
                means[k] += values[np.uint64(node + k * nodes)]
        for k in range(len(means)):
            means[k] /= nodes
