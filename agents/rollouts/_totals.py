"""Running policies on a batch of nodes, and adding up what happens."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array, compiled, energy_to_send, physics_at, row_reader
from eh_gym.simulator import Indices, Simulator, record_at, state_at

from ..policies import Predictor
from ._histograms import Distribution, Tails
from ._policy_batch import Driver

BLOCKS = 16
_NOTHING = 1e-6  # of the stored energy and a mean harvest; actions are rounded to float32


class Tallies(NamedTuple):
    """What is added up, slot by slot. Each has an entry for each node of each replication."""

    queue: Array
    cost: Array
    admitted: Array
    sent: Array
    lost: Array
    wasted: Array
    outage: Array
    battery_empty: Array
    blocked: Array
    charged: Array  # the rise in the stored energy


tallies_at = row_reader(Tallies)


class Means(NamedTuple):
    """Means a slot after the warm-up, and the distributions if they were asked for."""

    overall: Tallies
    blocks: Array  # the mean queue in each of BLOCKS equal stretches (rows)
    queues: Distribution | None = None
    delays: Distribution | None = None

    def part(self, replications: slice) -> "Means":
        return Means(Tallies._make(values[replications] for values in self.overall), self.blocks[:, replications])

    def by_network(self, nodes: int) -> "Means":
        overall = Tallies._make(values.reshape(-1, nodes).mean(axis=1) for values in self.overall)
        return self._replace(overall=overall, blocks=self.blocks.reshape(BLOCKS, -1, nodes).mean(axis=2))


@compiled
def _add_slot(
    constants: Array, starts: Indices, harvest: float, state_rows: Array, record: Array, before: Array, sums: Array
) -> None:
    """`before` has the energies and gains that the slot began with, and gets the next slot's."""
    count, energies, gains = before.shape[1], before[0], before[1]
    everyone = slice(0, count)
    state, slot, total = state_at(state_rows, everyone), record_at(record, everyone), tallies_at(sums, everyone)
    for amounts, into in (
        (state.queue, total.queue),
        (slot.cost, total.cost),
        (slot.sent, total.sent),
        (slot.lost, total.lost),
        (slot.outage, total.outage),
        (state.blocked, total.blocked),
    ):
        for i in range(count):
            into[i] += amounts[i]
    for i in range(count):
        total.admitted[i] += slot.arrived[i] - slot.lost[i]
    for group in range(len(starts) - 1):
        node, own = physics_at(constants, group), slice(starts[group], starts[group + 1])
        done, wasted, met = record_at(record, own), total.wasted[own], gains[own]
        for i in range(len(wasted)):
            needed = energy_to_send(node, done.sent[i], met[i]) + node.circuit_energy * (done.sent[i] > 0)
            wasted[i] += done.spilled[i] + max(done.spent[i] - needed, 0.0)
    for i in range(count):
        total.battery_empty[i] += energies[i] - slot.spent[i] <= _NOTHING * (energies[i] + harvest)
    for i in range(count):
        total.charged[i] += state.energy[i] - energies[i]
        energies[i], gains[i] = state.energy[i], state.gain[i]


def roll(
    simulator: Simulator,
    model: Model,
    policies: Mapping[str, Predictor],
    warmup: int,
    slots: int,
    with_tails: bool = False,
    tick: Callable[[], None] = lambda: None,
) -> list[Means]:
    """Run seeded nodes from empty, each policy on an equal part. `tick` is called after each block.

    A run `with_tails` makes a score, so it also warns of actions that seem to be meant for another id.
    """
    driver, tails = Driver(simulator, model, policies), Tails(simulator, model, len(policies)) if with_tails else None
    for _ in range(warmup):
        driver.step()
        if tails:
            tails.follow()
    if tails:
        tails.begin_count()
    before, batch = np.array([simulator.state.energy, simulator.state.gain]), simulator.batch
    sums = np.zeros((BLOCKS, len(Tallies._fields), simulator.size))
    lengths = np.diff(np.arange(BLOCKS + 1) * slots // BLOCKS)
    for block, length in zip(sums, lengths, strict=True):
        for _ in range(length):
            driver.step()
            _add_slot(batch.constants, batch.starts, model.harvest.mean, batch.state, simulator.record, before, block)
            if tails:
                tails.add()
        tick()
    if with_tails:
        driver.warn_of_doubts()
    means = Means(Tallies._make(sums.sum(axis=0) / slots), Tallies._make(sums.swapaxes(0, 1)).queue / lengths[:, None])
    size = simulator.size // len(policies)
    parts = [means.part(slice(k * size, (k + 1) * size)) for k in range(len(policies))]
    return [
        part._replace(queues=tails.queue(k), delays=tails.delay(k)) if tails else part for k, part in enumerate(parts)
    ]
