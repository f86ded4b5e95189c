"""The compiled reset and step of a batch of nodes. A single environment is a batch of one."""

import math

import numpy as np
from numpy.typing import NDArray

from ._dynamics import admit, physics_at, rate, recharge, spend
from ._jit import Array, compiled, shared
from ._scaling import Observations, request_for, scales_at, write_features
from ._streams import CHANNEL, DATA, EPISODE, HARVEST, SENSING, Counters, begin, draw, uniform

# Rows of the state, after the processes' memories. Row 3 of `series` is the time of day.
QUEUE, ENERGY, GAIN = range(EPISODE + 1, EPISODE + 4)
CLOCK = 3

# Rows of a step's record.
INFO_KEYS = ("cost", "arrived", "sent", "lost", "harvested", "spent", "sensing", "spilled", "outage")
COST, ARRIVED, SENT, LOST, HARVESTED, SPENT, SENSED, SPILLED, OUTAGE, REWARD = range(len(INFO_KEYS) + 1)

LARGEST = float(np.finfo(np.float32).max)


@shared
def _observe(nodes: Array, scaling: Array, series: Array, state: Array, out: Observations) -> None:
    each = int(len(nodes) > 1)
    for i in range(len(out)):
        node = physics_at(nodes, i * each)
        gain = node.mean_gain if node.hidden else state[GAIN, i]
        time_of_day = series[CLOCK, int(state[EPISODE, i])]
        if scaling.size:
            write_features(scales_at(scaling), state[QUEUE, i], state[ENERGY, i], gain, time_of_day, out, i)
        else:
            out[i, 0] = min(state[QUEUE, i], LARGEST)
            out[i, 1] = min(state[ENERGY, i], LARGEST)
            out[i, 2] = gain
            if out.shape[1] > 3:
                out[i, 3] = time_of_day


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
        state[EPISODE, i] = int(uniform(counters, EPISODE, i) * series.shape[1])
        for stream in range(EPISODE):
            begin(laws, i * int(len(laws) > 1), stream, counters, state, i)
        draw(laws, CHANNEL, counters, state, series, i, i + 1, state[GAIN])
    _observe(nodes, scaling, series, state, out)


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

    `scaling` is empty for physical units.
    """
    count, each = len(actions), int(len(nodes) > 1)
    for i in range(count):
        if math.isnan(actions[i]):
            return i
    for stream, row in ((DATA, ARRIVED), (HARVEST, HARVESTED), (SENSING, SENSED)):
        draw(laws, stream, counters, state, series, 0, count, record[row])
    for i in range(count):  # two short loops pipeline better than one long one
        node, request = physics_at(nodes, i * each), actions[i]
        queue, energy, gain = state[QUEUE, i], state[ENERGY, i], state[GAIN, i]
        if scaling.size:
            request = request_for(node, scales_at(scaling), request, queue, energy, gain)
        record[SPENT, i] = spend(node, energy, request)
    for i in range(count):
        record[SENT, i] = rate(physics_at(nodes, i * each), state[GAIN, i] * record[SPENT, i])
    for i in range(count):
        node = physics_at(nodes, i * each)
        sent, kept = min(record[SENT, i], state[QUEUE, i]), state[ENERGY, i] - record[SPENT, i]
        energy, sensed = recharge(node, kept, record[HARVESTED, i], record[SENSED, i])
        queue, lost = admit(node, state[QUEUE, i] - sent, record[ARRIVED, i], sensed)
        sensing, cost = record[SENSED, i] if sensed else 0.0, queue + node.loss_penalty * lost
        state[QUEUE, i], state[ENERGY, i] = queue, energy
        record[COST, i], record[SENT, i], record[LOST, i] = cost, sent, lost
        record[SENSED, i], record[OUTAGE, i] = sensing, not sensed
        record[SPILLED, i] = max(kept + record[HARVESTED, i] - sensing - energy, 0.0)
        # No action changes the arrivals, so taking them off the cost removes noise and keeps the optimum.
        record[REWARD, i] = (record[ARRIVED, i] - cost) / scales_at(scaling).queue if scaling.size else -cost
    if series.shape[1] > 1:
        for i in range(count):
            state[EPISODE, i] = state[EPISODE, i] + 1 if state[EPISODE, i] + 1 < series.shape[1] else 0
    draw(laws, CHANNEL, counters, state, series, 0, count, state[GAIN])
    _observe(nodes, scaling, series, state, out)
    return -1
