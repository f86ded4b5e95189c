"""The loop that adds up: it runs a batch of nodes, and keeps only each node's means.

Its memory does not grow with the length of the run, so every score uses it. The measured slots are cut into `BLOCKS`
consecutive blocks, and the mean queue of each block is kept too, so that a trend can be seen.

`sums_by_block` is the loop. `add_up` runs it after a warm-up, and `roll` does that for named policies side by side.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eh_gym import Model
from eh_gym.physics import Array, compiled, energy_to_send, physics_at, row_reader
from eh_gym.scenarios import has_own_act
from eh_gym.simulator import Indices, Observations, Simulator, record_at, state_at

from ..policies import Predictor
from ._histograms import Distribution, Histograms
from ._policy_batch import PolicyBatch

BLOCKS = 16  # The measured slots are cut into this many blocks, whose lengths differ by one slot at most.

# A battery counts as empty if it keeps at most this share of its energy and a mean harvest. The share is not 0,
# because actions are rounded to float32.
_EMPTY_SHARE = 1e-6


class Tallies(NamedTuple):
    """The quantities that are added up. Each has an entry for each node of each replication."""

    queue: Array  # at the end of the slot
    cost: Array
    admitted: Array  # the bits that entered the queue
    sent: Array
    lost: Array
    wasted: Array  # the energy that overflowed the battery, or that was spent beyond what the delivered bits needed
    outage: Array  # 1 if the sensor had no energy to run
    battery_empty: Array  # 1 if nothing was stored after sending
    blocked: Array  # 1 if the node was outbid or collided
    charged: Array  # the rise in the stored energy
    arrived: Array  # the bits that were offered, whether or not they were lost
    stored: Array  # the energy at the end of the slot


tallies_at = row_reader(Tallies)


class Means(NamedTuple):
    """The means per slot after the warm-up, and the distributions if they were asked for."""

    overall: Tallies
    blocks: Array  # the mean queue, with a row for each block and a column for each node
    queues: Distribution | None = None
    delays: Distribution | None = None

    def part(self, nodes: slice) -> "Means":
        """Return the means of some of the nodes. The distributions pool all nodes, so they are left out."""
        overall = Tallies._make(values[nodes] for values in self.overall)
        return Means(overall, self.blocks[:, nodes])

    def by_network(self, nodes: int) -> "Means":
        """Return one entry for each network, which is the mean over its `nodes` consecutive nodes."""
        overall = Tallies._make(values.reshape(-1, nodes).mean(axis=1) for values in self.overall)
        blocks = self.blocks.reshape(BLOCKS, -1, nodes).mean(axis=2)
        return self._replace(overall=overall, blocks=blocks)


def roll(
    simulator: Simulator,
    model: Model,
    policies: Mapping[str, Predictor],
    warmup: int,
    slots: int,
    with_tails: bool = False,
    tick: Callable[[], None] = lambda: None,
) -> list[Means]:
    """Run each policy on an equal part of a seeded simulator's nodes, from empty, and return the means of each.

    `with_tails` adds the distributions of the queue and the delay. Such a run makes a score, so it also warns of
    actions that seem to be meant for another id of the environment. `tick` is called after each block.
    """
    batch = PolicyBatch(simulator, model, policies)
    histograms = Histograms(simulator, model, len(policies)) if with_tails else None
    means = add_up(simulator, model, batch.act, warmup, slots, histograms=histograms, tick=tick)
    if with_tails:
        batch.warn_of_suspect_actions()

    part_size = simulator.size // len(policies)
    parts = []
    for index in range(len(policies)):
        part = means.part(slice(index * part_size, (index + 1) * part_size))
        if histograms is not None:
            part = part._replace(queues=histograms.queues(index), delays=histograms.delays(index))
        parts.append(part)
    return parts


def add_up(
    simulator: Simulator,
    model: Model,
    act: Callable[[Observations], ArrayLike],
    warmup: int,
    slots: int,
    *,
    first_queue: ArrayLike = 0.0,
    histograms: Histograms | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Means:
    """Reset a seeded simulator, run it for `warmup` slots, and return the means of the next `slots` slots.

    In each slot, `act` turns the observations of all nodes into their actions. The nodes start with `first_queue` and
    an empty battery. `histograms` are filled on the way, and `tick` is called after each block.
    """
    observations = simulator.reset(queue=first_queue)
    for _ in range(warmup):
        observations = simulator.step(act(observations))
        if histograms is not None:
            histograms.add_warmup_slot()
    if histograms is not None:
        histograms.end_warmup()

    block_lengths = np.diff(np.arange(BLOCKS + 1) * slots // BLOCKS)
    sums = sums_by_block(simulator, model, act, observations, block_lengths, histograms, tick)
    overall = Tallies._make(sums.sum(axis=0) / slots)
    queue_sums = Tallies._make(sums.swapaxes(0, 1)).queue
    return Means(overall, queue_sums / block_lengths[:, None])


def sums_by_block(
    simulator: Simulator,
    model: Model,
    act: Callable[[Observations], ArrayLike],
    observations: Observations,
    block_lengths: Indices,
    histograms: Histograms | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Array:
    """Run a simulator on from its latest `observations`, and return the sums by block, field of `Tallies` and node."""
    add_slot = slot_adder(simulator, model)
    sums = np.zeros((len(block_lengths), len(Tallies._fields), simulator.size))
    for block_sums, length in zip(sums, block_lengths, strict=True):
        for _ in range(length):
            observations = simulator.step(act(observations))
            add_slot(block_sums)
            if histograms is not None:
                histograms.add_measured_slot()
        tick()
    return sums


def slot_adder(simulator: Simulator, model: Model) -> Callable[[Array], None]:
    """Return a function that adds the slot that has just ended to an array with a row for each field of `Tallies`.

    It follows the simulator from its present state, so it must be called after every step.
    """
    batch = simulator.batch
    knows_the_need = not has_own_act(model)
    before = np.array([simulator.state.energy, simulator.state.gain])
    return partial(
        _add_slot,
        batch.constants,
        batch.starts,
        model.mean_harvest,
        knows_the_need,
        batch.state,
        simulator.record,
        before,
    )


@compiled
def _add_slot(
    constants: Array,
    group_starts: Indices,
    mean_harvest: float,
    knows_the_need: bool,
    state_rows: Array,
    record_rows: Array,
    before: Array,
    sums: Array,
) -> None:
    """Add the slot that has just ended to `sums`, which has a row for each field of `Tallies`.

    The two rows of `before` hold the energies and the gains with which that slot began. They get the next slot's.
    `knows_the_need` is false under a user's own `act`, where the rate does not say what energy the bits needed.
    The loops are kept short and apart, so that the compiler can vectorise each.
    """
    energies = before[0]
    gains = before[1]
    count = len(energies)
    everyone = slice(0, count)
    state = state_at(state_rows, everyone)
    slot = record_at(record_rows, everyone)
    total = tallies_at(sums, everyone)

    for amounts, totals in (
        (state.queue, total.queue),
        (slot.cost, total.cost),
        (slot.sent, total.sent),
        (slot.lost, total.lost),
        (slot.outage, total.outage),
        (state.blocked, total.blocked),
        (slot.arrived, total.arrived),
        (state.energy, total.stored),
    ):
        for i in range(count):
            totals[i] += amounts[i]

    for i in range(count):
        total.admitted[i] += slot.arrived[i] - slot.lost[i] + state.dropped[i]

    # The energy that the delivered bits needed depends on the radio, which can differ between a network's groups.
    for group in range(len(group_starts) - 1):
        node = physics_at(constants, group)
        members = slice(group_starts[group], group_starts[group + 1])
        group_slot = record_at(record_rows, members)
        group_gains = gains[members]
        wasted = total.wasted[members]
        for i in range(len(wasted)):
            sent = group_slot.sent[i]
            circuit = node.circuit_energy if sent > 0 else 0.0
            needed = energy_to_send(node, sent, group_gains[i]) + circuit
            excess = max(group_slot.spent[i] - needed, 0.0) if knows_the_need else 0.0
            wasted[i] += group_slot.spilled[i] + excess

    for i in range(count):
        kept = energies[i] - slot.spent[i]
        total.battery_empty[i] += kept <= _EMPTY_SHARE * (energies[i] + mean_harvest)

    for i in range(count):
        total.charged[i] += state.energy[i] - energies[i]
        energies[i] = state.energy[i]
        gains[i] = state.gain[i]
