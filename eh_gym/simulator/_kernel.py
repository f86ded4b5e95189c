"""The compiled reset and step of a batch of nodes. A single environment is a batch of one.

Loops are short, and run over contiguous rows, so that the compiler can vectorise them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..physics._dynamics import Physics, admit, physics_at, rate, recharge, spend
from ..physics._jit import Array, compiled, shared
from ._scaling import Observations, clock_features, gain_feature, level_feature, request_for, scales_at
from ._streams import CHANNEL, DATA, EPISODE, HARVEST, SENSING, Counters, begin, draw, uniform

# Rows of the state, after the processes' memories. Row 3 of `series` is the time of day.
QUEUE, ENERGY, GAIN, SCRATCH = range(EPISODE + 1, EPISODE + 5)
CLOCK = 3

# Rows of a step's record.
INFO_KEYS = ("cost", "arrived", "sent", "lost", "harvested", "spent", "sensing", "spilled", "outage")
COST, ARRIVED, SENT, LOST, HARVESTED, SPENT, SENSED, SPILLED, OUTAGE, REWARD = range(len(INFO_KEYS) + 1)

LARGEST = float(np.finfo(np.float32).max)


@shared
def _observe(node: Physics, scaling: Array, clock: Array, state: Array, out: Observations) -> None:
    """Redrawn parameters never touch the channel, so any node's physics serves here."""
    queues, energies, gains, count = state[QUEUE], state[ENERGY], state[GAIN], len(out)
    if scaling.size:
        scales, scratch = scales_at(scaling), state[SCRATCH]
        for column, amounts, unit in ((0, queues, scales.queue), (1, energies, scales.energy)):
            for i in range(count):
                scratch[i] = level_feature(amounts[i], unit)
            for i in range(count):
                out[i, column] = scratch[i]
        for i in range(count):
            scratch[i] = 0.0 if node.hidden else gain_feature(gains[i], scales.gain)
        for i in range(count):
            out[i, 2] = scratch[i]
    else:
        for i in range(count):
            out[i, 0], out[i, 1] = min(queues[i], LARGEST), min(energies[i], LARGEST)
            out[i, 2] = node.mean_gain if node.hidden else gains[i]
    for i in range(count if out.shape[1] > 3 else 0):
        if scaling.size:
            out[i, 3], out[i, 4] = clock_features(clock[int(state[EPISODE, i])])
        else:
            out[i, 3] = clock[int(state[EPISODE, i])]


@shared
def _draw(
    laws: Array, stream: int, counters: Counters, state: Array, series: Array, low: int, high: int, out: Array
) -> None:
    draw(laws[stream], counters[stream][low:high], state[stream][low:high], series[stream], out[low:high])


@shared
def _advance(node: Physics, scaling: Array, state: Array, actions: Array, record: Array, low: int, high: int) -> None:
    """Eqs. 1 and 2 for nodes that share their physics, once the slot's draws are in `record`."""
    queues, energies, gains, requests = (
        state[QUEUE][low:high],
        state[ENERGY][low:high],
        state[GAIN][low:high],
        actions[low:high],
    )
    data, harvests, sensings = record[ARRIVED][low:high], record[HARVESTED][low:high], record[SENSED][low:high]
    spent, sent, lost, spilled = (
        record[SPENT][low:high],
        record[SENT][low:high],
        record[LOST][low:high],
        record[SPILLED][low:high],
    )
    outages, costs, rewards, count = (
        record[OUTAGE][low:high],
        record[COST][low:high],
        record[REWARD][low:high],
        len(queues),
    )
    if scaling.size:
        scales = scales_at(scaling)
        for i in range(count):
            spent[i] = spend(
                node, energies[i], request_for(node, scales, requests[i], queues[i], energies[i], gains[i])
            )
    else:
        for i in range(count):
            spent[i] = spend(node, energies[i], requests[i])
    for i in range(count):
        sent[i] = min(rate(node, gains[i] * spent[i]), queues[i])
    for i in range(count):
        kept = energies[i] - spent[i]
        energy, sensed = recharge(node, kept, harvests[i], sensings[i])
        sensing = sensings[i] if sensed else 0.0
        energies[i], sensings[i], outages[i] = energy, sensing, not sensed
        spilled[i] = max(kept + harvests[i] - sensing - energy, 0.0)
    for i in range(count):
        queues[i], lost[i] = admit(node, queues[i] - sent[i], data[i], outages[i] == 0)
    for i in range(count):
        costs[i] = queues[i] + node.loss_penalty * lost[i]
        rewards[i] = -costs[i]
    if scaling.size:  # no action changes the arrivals, so taking them off removes noise and keeps the optimum
        unit = scales_at(scaling).queue
        for i in range(count):
            rewards[i] = (data[i] - costs[i]) / unit


@compiled
def reset(
    nodes: Array,
    laws: Array,
    scaling: Array,
    series: Array,
    counters: Counters,
    state: Array,
    which: NDArray[np.int64],
    out: Observations,
) -> None:
    """Start the processes of the nodes `which` afresh, then observe all."""
    for i in which:
        own = laws[i * len(laws) // len(out)]
        state[EPISODE, i] = int(uniform(counters[EPISODE], i) * series.shape[1])
        for stream in range(EPISODE):
            state[stream, i] = begin(own[stream], counters[stream], i, state[EPISODE, i])
        _draw(own, CHANNEL, counters, state, series, i, i + 1, state[GAIN])
    _observe(physics_at(nodes, 0), scaling, series[CLOCK], state, out)


@compiled
def step(
    nodes: Array,
    laws: Array,
    scaling: Array,
    series: Array,
    counters: Counters,
    state: Array,
    actions: Array,
    record: Array,
    out: Observations,
) -> int:
    """Advance every node one slot and return -1, or change nothing and return the index of a NaN action.

    `nodes` and `laws` have a row for each equal run of nodes. `scaling` is empty for physical units.
    """
    for i in range(len(actions)):
        if math.isnan(actions[i]):
            return i
    size = len(actions) // len(nodes)
    for k in range(len(nodes)):
        low, high = k * size, (k + 1) * size
        for stream, row in ((DATA, ARRIVED), (HARVEST, HARVESTED), (SENSING, SENSED)):
            _draw(laws[k], stream, counters, state, series, low, high, record[row])
        _advance(physics_at(nodes, k), scaling, state, actions, record, low, high)
        _draw(laws[k], CHANNEL, counters, state, series, low, high, state[GAIN])
    for i in range(len(actions) if series.shape[1] > 1 else 0):
        state[EPISODE, i] = state[EPISODE, i] + 1 if state[EPISODE, i] + 1 < series.shape[1] else 0
    _observe(physics_at(nodes, 0), scaling, series[CLOCK], state, out)
    return -1
