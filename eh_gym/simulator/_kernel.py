"""The compiled reset and step of a batch of nodes. A single environment is a batch of one.

Loops are short, and run over contiguous rows, so that the compiler can vectorise them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..physics import (
    Array,
    Physics,
    admit,
    arrived,
    compiled,
    deliverable,
    energy_drawn,
    jitable,
    left_after,
    physics_at,
    recharge,
    slot_cost,
    spend,
    unavoidable_cost,
)
from ._access import share_channels
from ._batch import Batch, draw_for, repeat
from ._harvest import begin_watching, watch
from ._observation import Observations, observe
from ._rows import Record, State, record_at, state_at
from ._scaling import request_for, scales_at
from ._streams import ACCESS, CHANNEL, DATA, EPISODE, ERRORS, HARVEST, SENSING, begin, uniform


@jitable
def _draw_for_copies(batch: Batch, group: int, stream: int, nodes: slice, out: Array) -> None:
    size = len(out) // batch.copies
    draw_for(batch, group, stream, slice(nodes.start, nodes.start + size), out[:size])
    repeat(out, size)


@jitable
def _draw_errors(batch: Batch, error_rate: float, nodes: slice, out: Array) -> None:
    size, counters = len(out) // batch.copies, batch.counters[ERRORS][nodes]
    for i in range(size):
        out[i] = uniform(counters, i) < error_rate
    repeat(out, size)


@jitable
def _advance(node: Physics, state: State, slot: Record) -> None:
    """Eqs. 1 and 2, once `slot` holds the draws and T."""
    count = len(state.queue)
    for i in range(count):
        slot.sent[i] = deliverable(node, state.queue[i], state.gain[i] * slot.spent[i])
    for i in range(count if node.error_rate else 0):
        slot.sent[i] *= 1.0 - state.error[i]
    for i in range(count if node.collides else 0):
        slot.sent[i] *= 1.0 - state.blocked[i]
    for i in range(count if node.circuit_energy or node.has_levels else 0):
        slot.spent[i] = energy_drawn(node, state.energy[i], slot.spent[i])
    for i in range(count):
        slot.arrived[i] = arrived(node, slot.arrived[i], slot.sent[i])
    for i in range(count):
        kept = state.energy[i] - slot.spent[i]
        energy, sensed = recharge(node, kept, slot.harvested[i], slot.sensing[i])
        sensing = slot.sensing[i] if sensed else 0.0
        state.energy[i], slot.sensing[i], slot.outage[i] = energy, sensing, not sensed
        slot.spilled[i] = max(kept + slot.harvested[i] - sensing - energy, 0.0)
    for i in range(count):
        left = left_after(node, state.queue[i], slot.sent[i])
        state.queue[i], slot.lost[i] = admit(node, left, slot.arrived[i], slot.outage[i] == 0)
    for i in range(count):
        slot.cost[i] = slot_cost(
            node, state.queue[i], slot.sent[i], slot.lost[i], slot.outage[i], slot.spent[i], slot.spent[i] > 0.0
        )
        slot.reward[i] = -slot.cost[i]


@jitable
def _ask(node: Physics, packed_scales: Array, state: State, actions: Array, slot: Record) -> None:
    """T, from actions in physical units or in scaled ones."""
    count = len(actions)
    if packed_scales.size and not scales_at(packed_scales, 0).physical_actions:
        scales = scales_at(packed_scales, 0)
        for i in range(count):
            request = request_for(node, scales, actions[i], state.queue[i], state.energy[i], state.gain[i])
            slot.spent[i] = spend(node, state.energy[i], request)
    else:
        for i in range(count):
            slot.spent[i] = spend(node, state.energy[i], actions[i])


@jitable
def _scale_reward(node: Physics, unit: float, slot: Record) -> None:
    """No action changes the arrivals, so taking them off removes noise and keeps the optimum."""
    for i in range(len(slot.cost)):
        unavoidable = unavoidable_cost(node, slot.arrived[i])
        slot.reward[i] = (unavoidable - slot.cost[i]) / unit


@jitable
def _observe(batch: Batch, move: int, out: Observations) -> None:
    """Move the traces' clock on by `move` slots, and observe."""
    state, clock = state_at(batch.state, slice(0, len(out))), batch.traces[-1]
    for i in range(len(out) if len(clock) > 1 else 0):
        state.position[i] = state.position[i] + move if state.position[i] + move < len(clock) else 0
        state.time_of_day[i] = clock[int(state.position[i])]
    observe(batch.columns, batch.scales.size > 0, batch.state, state.scratch, out)


# The next three test an argument's dimensions, which Numba does before it compiles. So the paper's node waits for none.


@jitable
def _begin_watching(constants: Array, batch: Batch, group: int, i: int) -> None:
    if constants.ndim == 3:
        node = physics_at(constants, group)
        if node.watches_harvest:
            begin_watching(batch, node, group, i)


@jitable
def _watch(constants: Array, batch: Batch, group: int, nodes: slice, harvested: Array) -> None:
    if constants.ndim == 3:
        node = physics_at(constants, group)
        if node.watches_harvest:
            watch(batch, node, group, nodes, harvested)


@jitable
def _share_channels(constants: Array, batch: Batch, actions: Array, record: Array) -> None:
    if constants.ndim == 3:
        network, nodes = physics_at(constants, 0), slice(0, record.shape[1])
        if network.networked:
            spent = record_at(record, nodes).spent
            share_channels(network, state_at(batch.state, nodes), actions, spent, batch.counters[ACCESS])


@compiled
def reset(batch: Batch, which: NDArray[np.int64], out: Observations) -> None:
    """Start the processes of the nodes `which` afresh, then observe all."""
    state = state_at(batch.state, slice(0, len(out)))
    group = 0
    for i in which:
        group *= batch.starts[group] <= i
        while batch.starts[group + 1] <= i:
            group += 1
        node = physics_at(batch.constants, group)
        state.position[i] = int(uniform(batch.counters[EPISODE], i) * batch.traces.shape[1])
        if node.networked:  # its nodes have one sky
            state.position[i], state.blocked[i], state.busy[i] = state.position[i - i % node.nodes], 0.0, 0.0
            state.coin[i] = uniform(batch.counters[ACCESS], i)
        for stream in (DATA, HARVEST, SENSING, CHANNEL):
            batch.state[stream, i] = begin(batch.laws[group, stream], batch.counters[stream], i, state.position[i])
        draw_for(batch, group, CHANNEL, slice(i, i + 1), state.gain[i : i + 1])
        _begin_watching(batch.constants, batch, group, i)
    _observe(batch, 0, out)


@compiled
def step(batch: Batch, actions: Array, record: Array, out: Observations) -> int:
    """Advance every node one slot and return -1, or change nothing and return the index of a NaN action.

    Where nodes bid, each has its energy and then its bid in `actions`.
    """
    nans = 0
    for i in range(len(actions)):
        nans += math.isnan(actions[i])
    for i in range(len(actions) if nans else 0):
        if math.isnan(actions[i]):
            return i
    for group in range(len(batch.laws)):
        node, nodes = physics_at(batch.constants, group), slice(batch.starts[group], batch.starts[group + 1])
        slot, bids = record_at(record, nodes), node.networked and not node.collides
        for i in range(len(slot.spent) if bids else 0):
            slot.cost[i] = actions[2 * (nodes.start + i)]  # that row is not yet in use
        _ask(node, batch.scales, state_at(batch.state, nodes), slot.cost if bids else actions[nodes], slot)
    _share_channels(batch.constants, batch, actions, record)
    for group in range(len(batch.laws)):
        node, nodes = physics_at(batch.constants, group), slice(batch.starts[group], batch.starts[group + 1])
        state, slot = state_at(batch.state, nodes), record_at(record, nodes)
        for stream, draws in ((DATA, slot.arrived), (HARVEST, slot.harvested), (SENSING, slot.sensing)):
            _draw_for_copies(batch, group, stream, nodes, draws)
        if node.error_rate:
            _draw_errors(batch, node.error_rate, nodes, state.error)
        _advance(node, state, slot)
        if batch.scales.size:
            _scale_reward(node, scales_at(batch.scales, 0).cost, slot)
        _draw_for_copies(batch, group, CHANNEL, nodes, state.gain)
        _watch(batch.constants, batch, group, nodes, slot.harvested)
    _observe(batch, 1, out)
    return -1
