"""Who gets through, when the nodes of a network share its channels.

Under priority access, the highest bids get the channels, and a node that is outbid stays silent and spends nothing.
Under collision access, each sender picks a channel at random and spends its energy, but only a lone one gets through.

Whether a node sends is unpredictable, so a branch on it would be slow. So the loops count by adding booleans,
and combine conditions with `&`. Their indices are unsigned, which saves Numba's check for a negative index.
"""

import math
from typing import Any

import numpy as np

from ..physics import Array, compiled, jitable, physics_at, skipped_for_basic_nodes
from ._action import BID
from ._rows import State
from ._streams import Counters, uniform

_BLOCK = 64  # This many networks are summed side by side, which lets the compiler vectorise the sums.


@jitable
def _value_of_rank(values: Array, rank: int) -> float:
    """Return the highest value for a rank of 0, the second highest for 1, and so on. This reorders `values`.

    The method is quickselect: partition the values around a pivot, and go on in the part that holds the rank.
    """
    low = 0
    high = len(values)
    while high - low > 1:
        pivot = values[(low + high) // 2]
        end_of_higher = low  # The values above the pivot are moved to the front.
        for i in range(low, high):
            value = values[i]
            values[i], values[end_of_higher] = values[end_of_higher], value
            end_of_higher += value > pivot
        if rank < end_of_higher:
            high = end_of_higher
            continue
        end_of_equal = end_of_higher  # The values that equal the pivot are moved behind those.
        for i in range(end_of_higher, high):
            value = values[i]
            values[i], values[end_of_equal] = values[end_of_equal], value
            end_of_equal += value == pivot
        if rank < end_of_equal:
            return float(pivot)
        low = end_of_equal
    return float(values[low])


@jitable
def _grant_highest_bids(
    channels: int, members: Any, actions: Array, spent: Array, state: State, counters: Counters
) -> int:
    """Block all but the highest bidders among one network's senders, and return how many channels are used."""
    senders = 0
    highest_bid = -math.inf
    senders_bids = state.scratch
    for i in members:
        bid = actions[i, BID]
        sends = spent[i] > 0
        senders_bids[np.uint64(senders)] = bid  # The next node overwrites this, unless this one sends.
        senders += sends
        highest_bid = max(highest_bid, bid if sends else -math.inf)

    if channels == 1:
        lowest_winning_bid = highest_bid
    elif senders > channels:
        lowest_winning_bid = _value_of_rank(senders_bids[:senders], channels - 1)
    else:
        lowest_winning_bid = -math.inf

    free_channels = channels
    tied = 0
    for i in members:
        bid = actions[i, BID]
        sends = spent[i] > 0
        free_channels -= sends & (bid > lowest_winning_bid)
        tied += sends & (bid == lowest_winning_bid)
        state.blocked[i] = sends & (bid < lowest_winning_bid)

    if tied > free_channels:  # Each tied node in turn wins with the chance free_channels / tied, which is fair to all.
        for i in members:
            if spent[i] > 0 and actions[i, BID] == lowest_winning_bid:
                wins = uniform(counters, i) * tied < free_channels
                state.blocked[i] = not wins
                free_channels -= wins
                tied -= 1
    return min(senders, channels)


@jitable
def _find_collisions(channels: int, members: Any, spent: Array, state: State, counters: Counters) -> int:
    """Block each of one network's senders that is not alone on its channel, and return how many channels are used."""
    senders_on = state.scratch
    for channel in range(channels):
        senders_on[channel] = 0.0
    channel_of = state.blocked  # This row holds each node's channel until the loop after next overwrites it.
    for i in members:
        channel = int(uniform(counters, i) * channels) if channels > 1 else 0
        channel_of[i] = channel
        senders_on[channel] += spent[i] > 0
    for i in members:
        is_crowded = senders_on[int(channel_of[i])] > 1
        state.blocked[i] = (spent[i] > 0) & is_crowded
    used = 0
    for channel in range(channels):
        used += senders_on[channel] > 0
    return used


@skipped_for_basic_nodes
def share_channels(constants: Array, state: State, actions: Array, spent: Array, counters: Counters) -> None:
    """Set `blocked`, `busy` and `coin` for a whole batch. `spent` has the energy that each node wants to send with."""
    network = physics_at(constants, 0)
    if not network.networked:
        return
    for first in range(0, len(spent), network.nodes):
        members = range(np.uint64(first), np.uint64(first + network.nodes))
        if network.collides:
            used = _find_collisions(network.channels, members, spent, state, counters)
        else:
            used = _grant_highest_bids(network.channels, members, actions, spent, state, counters)
        share_used = used / network.channels
        for i in members:
            state.busy[i] = share_used
    if network.collides:
        for i in range(len(spent)):
            state.coin[i] = uniform(counters, i)
    else:
        for i in range(len(spent)):
            spent[i] *= 1.0 - state.blocked[i]


@compiled
def mean_over_nodes(values: Array, out: Array) -> None:
    """Cut `values` into `len(out)` equal stretches, one for each network, and put each stretch's mean into `out`."""
    nodes = len(values) // len(out)
    for first in range(0, len(out), _BLOCK):
        means = out[first : first + _BLOCK]
        for k in range(len(means)):
            means[k] = 0.0
        for position in range(first * nodes, (first + 1) * nodes):
            for k in range(len(means)):
                means[k] += values[np.uint64(position + k * nodes)]
        for k in range(len(means)):
            means[k] /= nodes
