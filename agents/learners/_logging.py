"""The data from which the model-based learner fits its model: only what real nodes could log themselves.

The nodes run a probing policy. It sends at random, because only transmissions reveal the error rate and a hidden
channel. It sends ever less often as the run goes on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eh_gym import Model
from eh_gym.physics import LEEWAY, Array, message_size
from eh_gym.simulator import Observations, Record, Simulator, actions_of, columns_of

from ..policies import GAIN_COLUMN, QUEUE_COLUMN, STORED_COLUMN
from ..rollouts import record

# The chance that a node sends falls geometrically, from 1 in the first slot to this in the last.
_LAST_PROBE_CHANCE = 0.05

# A probe asks for at most this multiple of the most that a slot can spend, so that some probes reach that limit.
_LARGEST_PROBE = 1.5


class Log(NamedTuple):
    """Each array has a row for each slot and a column for each node. NaN stands for what the node could not know."""

    observations: Array  # at the start of the slot, with the observation's columns on a third axis
    harvested: Array
    arrived: Array  # the data, which is known only if the sensor ran
    sensing: Array  # the energy that sensing took, which is known only if the sensor ran
    stored: Array  # the energy in the battery when the sensor was due to run
    transmitted: Array  # the transmit energy T, without the circuit's energy
    sent: Array
    failed: Array  # 1 after an error and 0 after a delivery, known only if nothing else could have stopped a delivery


def keep_log(model: Model, nodes: int, slots: int, seed: int) -> Log:
    """Run so many independent nodes under the probing policy, and return what they saw."""
    simulator = Simulator(model, nodes)
    simulator.seed(range(seed, seed + nodes))
    state = simulator.state
    shares_by_slot = iter(_probe_shares(nodes, slots, seed))

    layout = actions_of(model)

    def probe(_: Observations) -> Array:
        if not layout.is_energy:
            (column,) = layout.columns
            actions = column.low + (column.high - column.low) * next(shares_by_slot)
            return np.asarray(actions.round() if layout.names else actions)
        spare = np.minimum(state.energy - model.circuit_energy, _LARGEST_PROBE * model.max_spend)
        return np.asarray(next(shares_by_slot) * spare)

    recording = record(simulator, probe, slots)
    return log_of(model, recording.observations, recording.records)


def log_of(model: Model, observations: Observations, records: Record) -> Log:
    """Return what nodes could know of a run. `observations` has one row more than `records`, from the run's end."""
    # A mode says nothing of the random processes. Without it, the harvest's columns are the observation's last.
    is_logged = [column.name != "mode" for column in columns_of(model)]
    logged = observations[..., is_logged].astype(np.float64)
    before = logged[:-1]
    after = logged[1:]
    transmitted = np.maximum(records.spent - model.circuit_energy, 0)
    return Log(
        observations=before,
        harvested=records.harvested,
        arrived=np.where(records.outage, np.nan, records.arrived),
        sensing=np.where(records.outage, np.nan, records.sensing),
        stored=after[..., STORED_COLUMN] + records.sensing,
        transmitted=transmitted,
        sent=records.sent,
        failed=np.where(_was_due_to_deliver(model, before, transmitted), records.sent == 0, np.nan),
    )


def _probe_shares(nodes: int, slots: int, seed: int) -> Array:
    """Return the share of its spare energy that each node asks for in each slot, with shape (slots, nodes)."""
    random = np.random.default_rng(seed)
    chances = _LAST_PROBE_CHANCE ** np.linspace(0, 1, slots)[:, None]
    sends = random.random((slots, nodes)) < chances
    shares = random.random((slots, nodes)) ** 2  # Squaring favours small shares.
    return np.where(sends, shares, 0.0)


def _was_due_to_deliver(model: Model, observations: Array, transmitted: Array) -> NDArray[np.bool_]:
    """Return where only an error could explain that nothing got through. With a hidden channel, a fade always could."""
    if model.hidden:
        return np.zeros(transmitted.shape, np.bool_)
    bits = model.rate(observations[..., GAIN_COLUMN] * transmitted)
    if message_size(model):
        return np.asarray(bits * LEEWAY >= message_size(model))
    return np.asarray((bits > 0) & (observations[..., QUEUE_COLUMN] > 0))
