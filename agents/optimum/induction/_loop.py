"""Backward induction over a cycle of slots that repeats, such as a day or a trace's test period.

Starting from values of 0, each step turns the values V at the start of one slot into those of the slot before:

    W = the expectation of V over the slot's random draws, plus their costs
    V = the holding cost, plus the least W that any energy leads to (eq. 10)

The holding cost is the part of a slot's cost that depends only on the state at its start. A *phase* is a run of slots
whose random draws have the same distributions.

One *pass* goes once round the cycle. Whatever the values are, the least that a pass adds to any of them is a lower
bound on the long-run cost of a pass, and the most is an upper bound. So the passes go on until they add nearly the
same to every value.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array

from ...policies import UnsuitedError
from ..grids import Phase

SETTLED = 1e-4  # On a trace, induction stops once what a pass adds has this relative spread.
ENOUGH_SLOTS = 6000  # A short trace may take as many passes as fit into this many slots.
_MOST_PASSES = 3  # A longer one takes at most this many.
_MOST_CHECKS_A_PASS = 64
_FEWEST_SLOTS_BETWEEN_CHECKS = 48


class Backup(Protocol):
    """One slot of backward induction, in its two halves. A phase is given by its index."""

    phases: list[Phase]

    def zeros(self) -> Array:
        """Return values of 0 for the start of the first phase."""

    def expect(self, values: Array, phase: int) -> Array:
        """Turn the values V at the start of the next slot into the values W after this slot's decision."""

    def decide(self, after: Array, phase: int) -> Array:
        """Turn the values W into the values V at the start of this slot, before its gain is known."""


class Schedule(NamedTuple):
    """How long induction may run, and when it compares the values with those of a pass before. All are in slots."""

    most_slots: int
    check_every: int
    checks_first_pass: bool = False  # If this is set, the first pass is compared with the values of 0.
    damp_after: float = math.inf


def costs_of_passes(backup: Backup, schedule: Schedule, last_after: Array | None = None) -> Iterator[Array]:
    """Run the induction, and at each check yield what the last pass added to each value, divided by its slots.

    The caller stops when it is satisfied. If `last_after` is given, it receives the latest W of each phase.
    """
    phase_of_slot = np.repeat(np.arange(len(backup.phases)), [phase.slots for phase in backup.phases]).tolist()
    slots = len(phase_of_slot)
    values = backup.zeros()
    a_pass_before = {0: values} if schedule.checks_first_pass else {}
    backwards = itertools.cycle(reversed(range(slots)))

    for done, slot in enumerate(itertools.islice(backwards, schedule.most_slots)):
        phase = phase_of_slot[slot]
        after = backup.expect(values, phase)
        values = backup.decide(after, phase)
        if last_after is not None:
            last_after[phase] = after
        if slot % schedule.check_every:
            continue
        if slot in a_pass_before:
            yield (values - a_pass_before[slot]) / slots
        if slot == 0 and done >= schedule.damp_after:
            # The best plan may repeat only after several passes. Averaging two passes stops the values oscillating.
            values = (values + a_pass_before[0]) / 2
            a_pass_before.clear()
        a_pass_before[slot] = values


class TraceCost(NamedTuple):
    least: float  # This is a lower bound on the long-run cost of a slot.
    unsettled: float  # The cost may be about this much more, if the induction has not settled.


def cost_on_trace(model: Model, backup: Backup) -> TraceCost:
    """Repeat the test period until the cost has settled or the passes run out. Scoring a policy repeats it too."""
    slots = len(backup.phases)  # On a trace, each slot is a phase of its own.
    schedule = Schedule(
        most_slots=max(_MOST_PASSES * slots, ENOUGH_SLOTS),
        check_every=max(_FEWEST_SLOTS_BETWEEN_CHECKS, slots // _MOST_CHECKS_A_PASS),
        damp_after=_MOST_PASSES * slots,
    )
    cost = TraceCost(-math.inf, math.inf)
    for added in costs_of_passes(backup, schedule):
        cost = TraceCost(float(added.min()), float(np.median(added) - added.min()))
        if np.ptp(added) <= SETTLED * max(abs(cost.least), model.units.cost):
            break
    return cost


def slots_of_trace(model: Model) -> int:
    assert model.timeline
    return model.timeline.test_slots


def too_long(model: Model) -> UnsuitedError:
    return UnsuitedError(
        f"node.slot_seconds: a test period of {slots_of_trace(model):,} slots is too long for the "
        "known-weather bound; make the slots longer or the trace shorter"
    )
