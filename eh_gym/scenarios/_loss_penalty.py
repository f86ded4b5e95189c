"""The default cost of a lost bit.

Lost data never waits. If losing it were cheap, the best way to keep the queue short would be to leave the sensor no
energy, or to let the buffer overflow. A waiting bit costs 1 in each slot, so the penalty is a number of slots. Losing a
bit saves at most the slots until the queue would have emptied, so the default penalty is well above that number. It is
the largest of four estimates, which docs/methods/model.md also states.
"""

import math
from dataclasses import replace

from ._model import Model, has_own_act

_LEAST_PENALTY = 100.0  # This is in slots, as all of the estimates are.
_LARGE_BACKLOG = 20  # A large backlog is this many times the mean queue in heavy traffic.
_DRAIN_TIMES = 2  # The penalty is at least this many times the slots that it takes to drain such a backlog.
_DAYS = 30  # If a trace has a clock, the penalty is at least the slots in this many days.
_BUFFER_TIMES = 10  # It is also at least this many times the slots that it takes to fill a finite buffer.
_LONGEST_DRAIN = 20  # One slot's data is taken to drain within this many slots, even in an overloaded node.


def drain_rate(model: Model) -> float:
    """Return the bits by which a backlog is taken to shrink in each slot.

    That is the spare capacity, but at least a small share of the load. If the channel is hidden, its capacity is taken
    as if past slots told the node nothing about the next gain.
    """
    capacity = model.capacity
    if model.hidden and model.channel.transitions is not None:
        memoryless_channel = replace(model.channel, transitions=None)
        capacity = replace(model, channel=memoryless_channel).capacity
    return max(capacity - model.load, model.load / _LONGEST_DRAIN)


def _slots_to_drain(model: Model) -> float:
    """Return the slots in which a large backlog drains."""
    drain = drain_rate(model)
    mean_square_data = model.data.variance + model.load**2
    # This is one slot's data, and a backlog of the form of Kingman's bound.
    heavy_traffic_queue = model.load + mean_square_data / (2 * drain)
    return min(_LARGE_BACKLOG * heavy_traffic_queue, model.data_buffer) / drain


def default_loss_penalty(model: Model) -> float:
    """Return the cost of a lost bit, for a node that can lose data."""
    if model.load == 0:  # All data comes from the actions of a user's own dynamics, so nothing is known of its rate.
        return _LEAST_PENALTY
    estimates = [_LEAST_PENALTY]
    if not has_own_act(model):  # The rate says nothing of how fast a user's own actions drain the queue.
        estimates.append(_DRAIN_TIMES * _slots_to_drain(model))
    if model.slots_per_day:
        estimates.append(_DAYS * model.slots_per_day)
    if model.data_buffer < math.inf:
        estimates.append(_BUFFER_TIMES * model.data_buffer / model.load)
    return max(estimates)
