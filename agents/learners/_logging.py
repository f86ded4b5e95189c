"""Running nodes, and keeping only what they could log themselves."""

from typing import NamedTuple

import numpy as np

from eh_gym import Model
from eh_gym.physics import Array
from eh_gym.simulator import Record, Simulator

_RAREST_PROBES = 0.05


class Log(NamedTuple):
    """Each has a row for each slot and a column for each node. NaN is what the node could not know."""

    observations: Array  # before the slot, with the columns last
    harvested: Array
    arrived: Array  # if the sensor ran
    sensing: Array  # the same
    stored: Array  # when the sensor was due
    transmitted: Array  # T
    sent: Array
    failed: Array  # if it sent


def keep_log(model: Model, nodes: int, slots: int, seed: int) -> Log:
    """Each node sends ever less often, with a random share of its battery, to learn of errors and a hidden channel."""
    simulator, random = Simulator(model, nodes), np.random.default_rng(seed)
    simulator.seed(range(seed, seed + nodes))
    chances = _RAREST_PROBES ** np.linspace(0, 1, slots)[:, None]
    shares = (random.random((slots, nodes)) < chances) * random.random((slots, nodes)) ** 2
    observations, state = [simulator.reset()], simulator.state
    records, errors = np.empty((slots, *simulator.record.shape)), np.empty((slots, nodes))
    for slot in range(slots):
        spare = np.minimum(state.energy - model.circuit_energy, 1.5 * model.max_spend)
        observations.append(simulator.step(shares[slot] * spare))
        records[slot], errors[slot] = simulator.record, state.error
    seen, done = np.array(observations, np.float64), Record._make(records.swapaxes(0, 1))
    return Log(
        seen[:-1],
        done.harvested,
        np.where(done.outage, np.nan, done.arrived),
        np.where(done.outage, np.nan, done.sensing),
        seen[1:, :, 1] + done.sensing,
        np.maximum(done.spent - model.circuit_energy, 0),
        done.sent,
        np.where(done.spent > 0, errors, np.nan),
    )
