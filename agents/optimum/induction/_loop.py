"""Backward induction over a trace that repeats, as the test period does in a score.

Whatever the values are, the least that one more pass over the period adds to any of them is a lower bound on the
long-run cost of a pass. The passes go on until they add the same to every value, at which point the bound is tight.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array

from ...policies import UnsuitedError
from ..grids._draws import atoms_of

SETTLED = 1e-4  # the relative spread of what a pass adds, at which the induction stops
ENOUGH_SLOTS = 6000  # a short period may take as many passes as fit into this
_MOST_PASSES = 3
_CHECK_EVERY = 48  # slots


class SlotCost(NamedTuple):
    least: float  # a lower bound on the long-run cost of a slot
    spread: float  # how much more that cost may be, if the induction has not settled


def too_long(model: Model) -> UnsuitedError:
    assert model.timeline
    return UnsuitedError(
        f"node.slot_seconds: a test period of {model.timeline.test_slots:,} slots is too long for the "
        "known-weather bound; make the slots longer or the trace shorter"
    )


def atoms_by_slot(model: Model, name: str, count: int) -> Sequence[Array]:
    """The amounts of a process and their probabilities, in each slot of the test period."""
    assert model.timeline
    amounts = model.timeline.amounts(name, "test")
    if amounts is None:
        return [atoms_of(getattr(model, name), count)] * model.timeline.test_slots
    return [np.array([[amount], [1.0]]) for amount in amounts]


def cost_of_a_slot(model: Model, step_back: Callable[[Array, int], Array], values: Array) -> SlotCost:
    """`step_back(values, slot)` turns the values at the start of the next slot into those at the start of `slot`."""
    assert model.timeline
    slots = model.timeline.test_slots
    earlier: dict[int, Array] = {}
    cost = SlotCost(-math.inf, math.inf)
    backwards = itertools.cycle(reversed(range(slots)))
    for done, slot in enumerate(itertools.islice(backwards, max(_MOST_PASSES * slots, ENOUGH_SLOTS))):
        values = step_back(values, slot)
        if slot % max(_CHECK_EVERY, slots // 64):
            continue
        if slot in earlier:
            added = (values - earlier[slot]) / slots
            cost = SlotCost(float(added.min()), float(np.median(added) - added.min()))
            if np.ptp(added) <= SETTLED * max(abs(cost.least), model.units.cost):
                break
        if slot == 0 and done >= _MOST_PASSES * slots:
            # The best plan may repeat only after several passes. Taking half a pass stops the values from oscillating.
            values = (values + earlier[0]) / 2
            earlier.clear()
        earlier[slot] = values
    return cost
