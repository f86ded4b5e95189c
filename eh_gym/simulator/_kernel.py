"""The compiled reset and step of a batch of nodes. A single environment is a batch of one.

A step has three stages. Each node turns its action into a transmit energy. In a network, the access rule then decides
who gets through. Last, each node draws the slot's data, harvest and sensing energy, and moves to its next state.

The loops are short and run over contiguous rows, so that the compiler can vectorise them.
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
from ._action import ENERGY
from ._batch import Batch, draw_for, repeat
from ._harvest_columns import reset_harvest_columns, update_harvest_columns
from ._observation import Observations, observe
from ._rows import Record, State, record_at, state_at
from ._sampling import first_memory
from ._scaling import request_for, scales_at
from ._streams import ACCESS, CHANNEL, DATA, EPISODE, ERRORS, HARVEST, SENSING, uniform

NO_NAN = -1


@compiled
def reset(batch: Batch, which: NDArray[np.int64], out: Observations) -> None:
    """Start the processes of the nodes `which` afresh, and put every node's observation into `out`."""
    state = state_at(batch.state, slice(0, len(out)))
    group = 0
    for i in which:
        if i < batch.starts[group]:  # The nodes are usually in order, so the search goes on from the last one's group.
            group = 0
        while i >= batch.starts[group + 1]:
            group += 1
        node = physics_at(batch.constants, group)
        state.position[i] = int(uniform(batch.counters[EPISODE], i) * batch.traces.shape[1])
        if batch.from_first_slot:
            state.position[i] = 0
        if node.networked:
            first_of_network = i - i % node.nodes
            state.position[i] = state.position[first_of_network]  # A network's nodes are under the same weather.
            state.blocked[i] = 0.0
            state.busy[i] = 0.0
            state.coin[i] = uniform(batch.counters[ACCESS], i)
        for stream in (DATA, HARVEST, SENSING, CHANNEL):
            law = batch.laws[group, stream]
            batch.state[stream, i] = first_memory(law, batch.counters[stream], i, state.position[i])
        draw_for(batch, group, CHANNEL, slice(i, i + 1), state.gain[i : i + 1])
        reset_harvest_columns(batch.constants, batch, group, i)
    observe_after(batch, 0, out)


@compiled
def step(batch: Batch, actions: Array, record: Array, out: Observations) -> int:
    """Advance every node by one slot, fill `record` and `out`, and return `NO_NAN`.

    `actions` has a row for each node. If one of them is NaN, nothing changes, and the number of that row is returned.
    """
    bad_row = _first_row_with_nan(actions)
    if bad_row != NO_NAN:
        return bad_row

    for group in range(len(batch.laws)):
        node = physics_at(batch.constants, group)
        nodes = slice(batch.starts[group], batch.starts[group + 1])
        state = state_at(batch.state, nodes)
        _choose_energies(node, batch.scales, state, actions[nodes], record_at(record, nodes).spent)

    everyone = slice(0, len(out))
    spent = record_at(record, everyone).spent
    share_channels(batch.constants, state_at(batch.state, everyone), actions, spent, batch.counters[ACCESS])

    for group in range(len(batch.laws)):
        node = physics_at(batch.constants, group)
        nodes = slice(batch.starts[group], batch.starts[group + 1])
        state = state_at(batch.state, nodes)
        slot = record_at(record, nodes)
        draw_slot(batch, group, nodes, slot)
        if node.error_rate:
            _draw_errors(batch, node.error_rate, nodes, state.error)
        _transmit(node, state, slot)
        _move_to_next_slot(node, state, slot)
        if batch.scales.size:
            _scale_reward(node, scales_at(batch.scales, 0).cost, slot)
        draw_next_gain(batch, group, nodes, state, slot)

    observe_after(batch, 1, out)
    return NO_NAN


@jitable
def _first_row_with_nan(actions: Array) -> int:
    nans = 0
    for i in range(actions.size):  # Counting can be vectorised, unlike a search that stops early.
        nans += math.isnan(actions.flat[i])
    if nans:
        for i in range(actions.size):
            if math.isnan(actions.flat[i]):
                return int(i // actions.shape[1])
    return NO_NAN


@jitable
def _choose_energies(node: Physics, packed_scales: Array, state: State, actions: Array, spent: Array) -> None:
    """Put each node's transmit energy T into `spent`."""
    requests = state.scratch
    for i in range(len(spent)):
        requests[i] = actions[i, ENERGY]
    if packed_scales.size and not scales_at(packed_scales, 0).physical_actions:
        scales = scales_at(packed_scales, 0)
        for i in range(len(spent)):
            request = request_for(node, scales, requests[i], state.queue[i], state.energy[i], state.gain[i])
            spent[i] = spend(node, state.energy[i], request)
    else:
        for i in range(len(spent)):
            spent[i] = spend(node, state.energy[i], requests[i])


@jitable
def _draw_for_all_copies(batch: Batch, group: int, stream: int, nodes: slice, out: Array) -> None:
    size = len(out) // batch.copies
    draw_for(batch, group, stream, slice(nodes.start, nodes.start + size), out[:size])
    repeat(out, size)


@jitable
def draw_slot(batch: Batch, group: int, nodes: slice, slot: Record) -> None:
    """Draw the slot's data, harvest and sensing energy, for the nodes of one group."""
    for stream, values in ((DATA, slot.arrived), (HARVEST, slot.harvested), (SENSING, slot.sensing)):
        _draw_for_all_copies(batch, group, stream, nodes, values)


@jitable
def draw_next_gain(batch: Batch, group: int, nodes: slice, state: State, slot: Record) -> None:
    """Draw the next slot's gain, and bring what the nodes know of their harvest up to date."""
    _draw_for_all_copies(batch, group, CHANNEL, nodes, state.gain)
    update_harvest_columns(batch.constants, batch, group, nodes, slot.harvested)


@jitable
def _draw_errors(batch: Batch, error_rate: float, nodes: slice, out: Array) -> None:
    size = len(out) // batch.copies
    counters = batch.counters[ERRORS][nodes]
    for i in range(size):
        out[i] = uniform(counters, i) < error_rate
    repeat(out, size)


@jitable
def _transmit(node: Physics, state: State, slot: Record) -> None:
    """Find the bits that get through. Then replace T, in `slot.spent`, by all that the radio takes from the battery."""
    count = len(state.queue)
    for i in range(count):
        slot.sent[i] = deliverable(node, state.queue[i], state.gain[i] * slot.spent[i])
    if node.error_rate:
        for i in range(count):
            slot.sent[i] *= 1.0 - state.error[i]
    if node.collides:
        for i in range(count):
            slot.sent[i] *= 1.0 - state.blocked[i]
    if node.circuit_energy or node.has_levels:
        for i in range(count):
            slot.spent[i] = energy_drawn(node, state.energy[i], slot.spent[i])


@jitable
def record_energy(slot: Record, i: int, kept: float, energy: float, sensed: bool) -> None:
    """Record how node i came from the energy that it `kept` after its action to the next slot's `energy`."""
    sensing = slot.sensing[i] if sensed else 0.0
    slot.sensing[i] = sensing
    slot.outage[i] = not sensed
    slot.spilled[i] = max(kept + slot.harvested[i] - sensing - energy, 0.0)


@jitable
def _move_to_next_slot(node: Physics, state: State, slot: Record) -> None:
    """Apply eq. 2 to the battery and eq. 1 to the queue, and record the slot's cost."""
    count = len(state.queue)
    for i in range(count):
        kept = state.energy[i] - slot.spent[i]
        energy, sensed = recharge(node, kept, slot.harvested[i], slot.sensing[i])
        state.energy[i] = energy
        record_energy(slot, i, kept, energy, sensed)
    for i in range(count):
        slot.arrived[i] = arrived(node, slot.arrived[i], slot.sent[i])
    for i in range(count):
        left = left_after(node, state.queue[i], slot.sent[i])
        state.queue[i], slot.lost[i] = admit(node, left, slot.arrived[i], slot.outage[i] == 0)
    for i in range(count):
        drawn = slot.spent[i]
        cost = slot_cost(node, state.queue[i], slot.sent[i], slot.lost[i], slot.outage[i], drawn, drawn > 0.0)
        slot.cost[i] = cost
        slot.reward[i] = -cost


@jitable
def _scale_reward(node: Physics, unit: float, slot: Record) -> None:
    """Leave out the cost that no action can change. That removes noise from the reward, and keeps the best policy."""
    for i in range(len(slot.cost)):
        slot.reward[i] = (unavoidable_cost(node, slot.arrived[i]) - slot.cost[i]) / unit


@jitable
def observe_after(batch: Batch, slots_passed: int, out: Observations) -> None:
    """Move on in the traces, if there are any, and put every node's observation into `out`."""
    state = state_at(batch.state, slice(0, len(out)))
    times_of_day = batch.traces[-1]
    if len(times_of_day) > 1:
        for i in range(len(out)):
            position = state.position[i] + slots_passed
            state.position[i] = position if position < len(times_of_day) else 0
            state.time_of_day[i] = times_of_day[int(state.position[i])]
    observe(batch.columns, batch.scales.size > 0, batch.state, state.scratch, out)
