"""Running nodes, and keeping only what they could log themselves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array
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
    failed: Array  # by an error, if the node knows that the transmission would otherwise have delivered something


def keep_log(model: Model, nodes: int, slots: int, seed: int) -> Log:
    """Each node sends ever less often, with a random share of its battery, to learn of errors and a hidden channel."""
    simulator, random = Simulator(model, nodes), np.random.default_rng(seed)
    simulator.seed(range(seed, seed + nodes))
    chances = _RAREST_PROBES ** np.linspace(0, 1, slots)[:, None]
    shares = (random.random((slots, nodes)) < chances) * random.random((slots, nodes)) ** 2
    observations, state = [simulator.reset()], simulator.state
    records = np.empty((slots, *simulator.record.shape))
    for slot in range(slots):
        spare = np.minimum(state.energy - model.circuit_energy, 1.5 * model.max_spend)
        observations.append(simulator.step(shares[slot] * spare))
        records[slot] = simulator.record
    seen, done = np.array(observations, np.float64), Record._make(records.swapaxes(0, 1))
    transmitted = np.maximum(done.spent - model.circuit_energy, 0)
    return Log(
        seen[:-1],
        done.harvested,
        np.where(done.outage, np.nan, done.arrived),
        np.where(done.outage, np.nan, done.sensing),
        seen[1:, :, 1] + done.sensing,
        transmitted,
        done.sent,
        np.where(_was_due_to_deliver(model, seen[:-1], transmitted), done.sent == 0, np.nan),
    )


def _was_due_to_deliver(model: Model, observations: Array, transmitted: Array) -> NDArray[np.bool_]:
    """Where only an error can explain that nothing got through. With a hidden channel, a fade always can."""
    if model.hidden:
        return np.zeros(transmitted.shape, np.bool_)
    queue, gain = observations[..., 0], observations[..., 2]
    bits = model.rate(gain * transmitted)
    return np.asarray(bits * LEEWAY >= model.update_size if model.ages else (bits > 0) & (queue > 0))
