"""Whether a run shows a queue to be stable or unstable, or is too short to tell."""

import math

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array, Law

from ..policies import Predictor
from ._policy_batch import PolicyBatch
from ._protocol import Protocol
from ._statistics import Estimate, mean_of
from ._totals import BLOCKS, add_up

SURE = 0.9998  # a verdict against a policy needs far more than 95%
_FEWEST_SLOTS = 500
_RISING, _FALLING = 0.01, 0.001  # shares of the mean queue, from the first half to the second, that matter
_CORRELATED = 0.5  # neighbouring stretches more alike than this are not separate samples
_STEADY = 1e-3  # a queue that varies by less than this share has settled, however slowly it moves
_TIME_SCALES = 10  # A run must span this many of the slowest process's time scales before growth means instability.
_OVERLOADED = 1.01  # The computed capacity can be low by a fraction of a percent.
_BACKLOG_SLOTS, _BACKLOG_ARRIVALS = 500, 8  # A backlog holds this many slots' data, and at least this many arrivals.
_RECOVERY_SLOTS = 1000

JAMMED = "too short to tell: the queues stayed short, but once every node has a backlog they keep growing"


def late_slopes(blocks: Array, protocol: Protocol) -> Array:
    return np.asarray((blocks[-1] - blocks[BLOCKS // 2]) / ((BLOCKS // 2 - 1) * protocol.slots / BLOCKS))


def growth_of(blocks: Array, protocol: Protocol, sure: float = SURE) -> Estimate | None:
    """The growth a slot, if the queue grows along a line from its empty start.

    A queue that is only slow to settle grows like √t at most, so its late slope is about half its slope
    since the start. An unstable one keeps all of it.
    """
    late, overall = late_slopes(blocks, protocol), blocks[-1] / (protocol.length - protocol.slots / BLOCKS / 2)
    return mean_of(late) if mean_of(late - 0.75 * overall, sure).low > 0 else None


def verdict_of(blocks: Array, scenario: Scenario, protocol: Protocol, sure: float = SURE) -> tuple[bool | None, str]:
    """Whether the block means have settled, with a note for the reader."""
    bounded, mean = all(one.node.data_buffer for _, one in scenario.groups), blocks.mean()
    if protocol.slots < _FEWEST_SLOTS:
        return None, f"too short to tell: measure at least {_FEWEST_SLOTS} slots"
    if not bounded and growth_of(blocks, protocol, sure):
        needed = _slots_to_see_growth(scenario.model)
        if protocol.length >= needed or _is_overloaded(scenario.model):
            return False, ""
        return (
            None,
            f"too short to tell: the queue grows, but this scenario needs {needed:,} slots to show its long run",
        )
    trend = mean_of(blocks[BLOCKS // 2 :].mean(axis=0) - blocks[: BLOCKS // 2].mean(axis=0), sure)
    if trend.low > 0 and trend.mean > _RISING * mean:
        return None, "too short to tell: the queue is still rising"
    centred = blocks - mean
    remembers = (centred[1:] * centred[:-1]).mean() > _CORRELATED * centred.var() and centred.std() > _STEADY * mean
    if remembers and not (bounded and scenario.model.timeline):  # seasons are remembered, and rightly
        return None, "too short to tell: the queue changes too slowly for this run"
    if not bounded and _is_overloaded(scenario.model):
        return None, "too short to tell: no policy can carry this load, but the queue has not grown yet"
    if trend.high < 0 and trend.mean < -_FALLING * mean:
        return (
            True,
            f"still falling by {-trend.mean / mean:.1%} from half to half, so this depends on the horizon",
        )
    return True, ""


def _is_overloaded(model: Model) -> bool:
    """Whether the load alone proves that every policy is unstable.

    It proves nothing for a node that can lose data, for a trace, whose test period has a capacity of its own,
    or for one node of a network, which may take more than its share of the channels.
    """
    if model.lossy or model.timeline or model.networked:
        return False
    return model.load > 0 and model.load > _OVERLOADED * model.capacity


def _slots_to_see_growth(model: Model) -> int:
    """The shortest run in which a steadily growing queue means instability.

    A stable queue also grows along a line during one long fade, dark season or wait for energy.
    """
    time_scales = []
    for _, member in model.members:
        time_scales += [_time_scale(law) for law in (member.data, member.harvest, member.sensing, member.channel)]
        if member.budget:
            slots_to_charge = (member.units.energy + member.circuit_energy) / member.budget
            time_scales.append(slots_to_charge)
    one_pass = model.timeline.test_slots if model.timeline else 0
    return max(round(_TIME_SCALES * max(time_scales)), one_pass)


def _time_scale(law: Law) -> float:
    """Roughly the slots that a process takes to show its mean: its memory, times the rarity of its large values."""
    if law.mean == 0:
        return 0.0
    memory = 1 / (1 - law.correlation)
    if law.transitions is not None and len(law.transitions) > 1:
        spectral_gap = np.sort(np.abs(1 - np.linalg.eigvals(law.transitions)))[1]
        memory = 1 / float(spectral_gap)
    rarity = 1 + law.variance / law.mean**2  # This is 1/p for a packet that arrives with probability p.
    return memory * rarity


def jams(name: str, policy: Predictor, scenario: Scenario, protocol: Protocol) -> bool:
    """Whether colliding nodes fail to recover from a backlog.

    Random access can be bistable. The queues stay short until many nodes happen to hold data at once, and from then
    on collisions keep them growing. A run from empty may never get there, so this one starts there.
    """
    model = scenario.model
    if not model.collides or model.objective != "queue" or all(one.node.data_buffer for _, one in scenario.groups):
        return False
    simulator = protocol.simulator(scenario)
    batch = PolicyBatch(simulator, model, {name: policy})
    backlogs = [_backlog(member) for size, member in model.members for _ in range(size)]
    queues = []

    def note_queues() -> None:
        queues.append(simulator.state.queue.reshape(protocol.replications, model.nodes).mean(axis=1))

    first_queue = np.tile(backlogs, protocol.replications)
    add_up(simulator, model, batch.act, 0, 2 * _RECOVERY_SLOTS, first_queue=first_queue, tick=note_queues)
    halfway, at_the_end = queues[BLOCKS // 2 - 1], queues[-1]
    still_backlogged = at_the_end.mean() > np.mean(backlogs)
    return bool(still_backlogged and mean_of(at_the_end - halfway).low > 0)


def _backlog(model: Model) -> float:
    typical_arrival = model.load + model.data.variance / model.load
    backlog = max(_BACKLOG_SLOTS * model.load, _BACKLOG_ARRIVALS * typical_arrival)
    return min(math.ceil(backlog) if model.quantised else backlog, model.data_buffer)
