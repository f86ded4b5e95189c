"""What is concluded from a rollout: whether the queue is stable, and its figures with their intervals."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import Scenario
from eh_gym.physics import Array

from ..policies import Predictor
from ._protocol import Protocol
from ._rollout import BLOCKS, Means, roll
from ._statistics import Estimate, linearised_ratio, mean_of, ratio_of

Interval = tuple[float, float]
_SURE = 0.9998  # a verdict against a policy needs far more than 95%
_FEWEST_SLOTS = 500
_RISING, _FALLING = 0.01, 0.001  # shares of the mean queue, from the first half to the second, that matter
_CORRELATED = 0.5  # neighbouring stretches more alike than this are not separate samples
_STEADY = 1e-3  # a queue that varies by less than this share has settled, however slowly it moves


@dataclass(frozen=True)
class Score:
    """One policy's long-run tallies. Those that need a stable queue are None unless `stable` is True.

    `stable` is None when the run was too short to tell. Rates are per slot, and delay is in slots.
    `outage` is the share of slots in which the sensor had no energy to run; it says nothing of the link.
    `battery_empty` is the share of slots that end their sending with nothing stored. `delay_p95` and `delay_p99`
    are of the slots that a bit waits, first in, first out. Figures of a queue or of an age are None under
    the other objectives. Where there is a bound and no optimum, `above_bound` stands in place of `gap`.
    """

    policy: str
    stable: bool | None
    throughput: float
    data_lost: float
    energy_wasted: float
    outage: float
    note: str = ""
    mean_queue: float | None = None
    ci95: Interval | None = None
    mean_delay: float | None = None
    delay_ci95: Interval | None = None
    mean_cost: float | None = None
    cost_ci95: Interval | None = None
    growth: float | None = None
    growth_ci95: Interval | None = None
    gap: float | None = None
    gap_ci95: Interval | None = None
    queue_p95: float | None = None
    delay_p95: float | None = None
    delay_p99: float | None = None
    battery_empty: float | None = None
    throughput_ci95: Interval | None = None
    mean_age: float | None = None
    age_ci95: Interval | None = None
    age_p95: float | None = None
    above_bound: float | None = None
    above_bound_ci95: Interval | None = None
    replication_costs: tuple[float, ...] = field(default=(), repr=False)  # for paired comparisons
    replication_delays: tuple[float, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("replication_")}


def share_above(cost: float, bound: float) -> float:
    return (cost - bound) / abs(bound)


def with_gap(score: Score, optimum: Score | None, bound: float | None = None) -> Score:
    """`score`, with its gap to the optimal policy's score on the same draws, or else its distance above a bound."""
    if bound and score.mean_cost is not None and score.cost_ci95:
        above, low, high = (share_above(cost, bound) for cost in (score.mean_cost, *score.cost_ci95))
        return dataclasses.replace(score, above_bound=above, above_bound_ci95=(low, high))
    if not (score.stable and optimum and optimum.stable and optimum.mean_cost):
        return score
    ratio = ratio_of(np.array(score.replication_costs), np.array(optimum.replication_costs))
    gap, *ends = (value - 1 if optimum.mean_cost > 0 else 1 - value for value in ratio)  # over the optimum's size
    return dataclasses.replace(score, gap=gap, gap_ci95=(min(ends), max(ends)))


def _growth(blocks: Array, protocol: Protocol) -> Estimate | None:
    """The growth a slot, if the queue grows along a line from its empty start.

    A queue that is only slow to settle grows like √t at most, so its late slope is about half its slope
    since the start. An unstable one keeps all of it.
    """
    length, half = protocol.slots / BLOCKS, BLOCKS // 2
    late = (blocks[-1] - blocks[half]) / ((half - 1) * length)
    overall = blocks[-1] / (protocol.warmup + protocol.slots - length / 2)
    return mean_of(late) if mean_of(late - 0.75 * overall, _SURE).low > 0 else None


def _verdict(blocks: Array, scenario: Scenario, protocol: Protocol) -> tuple[bool | None, str]:
    """Whether the block means have settled, with a note for the reader."""
    bounded, mean = scenario.node.data_buffer is not None, blocks.mean()
    if protocol.slots < _FEWEST_SLOTS:
        return None, f"too short to tell: measure at least {_FEWEST_SLOTS} slots"
    if not bounded and _growth(blocks, protocol):
        return False, ""
    trend = mean_of(blocks[BLOCKS // 2 :].mean(axis=0) - blocks[: BLOCKS // 2].mean(axis=0), _SURE)
    if trend.low > 0 and trend.mean > _RISING * mean:
        return None, "too short to tell: the queue is still rising"
    centred = blocks - mean
    remembers = (centred[1:] * centred[:-1]).mean() > _CORRELATED * centred.var() and centred.std() > _STEADY * mean
    if remembers and not (bounded and scenario.model.timeline):  # seasons are remembered, and rightly
        return None, "too short to tell: the queue changes too slowly for this run"
    if trend.high < 0 and trend.mean < -_FALLING * mean:
        return (
            True,
            f"still falling by {-trend.mean / mean:.1%} from half to half, so this depends on the horizon",
        )
    return True, ""


def _delays(means: Means) -> dict[str, Any]:
    if not means.overall.admitted.any():
        return {}
    delay = mean_of(delays := linearised_ratio(means.overall.queue, means.overall.admitted))  # Little's law
    known = {"mean_delay": delay.mean, "delay_ci95": delay.ci95, "replication_delays": tuple(delays.tolist())}
    return known | {f"delay_p{percent}": means.delays and means.delays.percentile(percent) for percent in (95, 99)}


def judge(name: str, means: Means, scenario: Scenario, protocol: Protocol) -> Score:
    stable, note = _verdict(means.blocks, scenario, protocol)
    tallies, model = means.overall, scenario.model
    note = note.replace("the queue", "the age") if model.ages else note
    queue, cost = mean_of(tallies.queue), mean_of(tallies.cost)
    if stable and min(queue.low, 0 if model.saturated else cost.low) < 0:
        stable, note = None, "too short to tell: a few replications hold most of the cost"
    known: dict[str, Any] = {}
    if stable:
        known = {"mean_cost": cost.mean, "cost_ci95": cost.ci95, "replication_costs": tuple(tallies.cost.tolist())}
        longest = means.queues.percentile(95) if means.queues else None
        if model.ages:
            known |= {"mean_age": queue.mean, "age_ci95": queue.ci95, "age_p95": longest}
        elif not model.saturated:
            known |= {"mean_queue": queue.mean, "ci95": queue.ci95, "queue_p95": longest} | _delays(means)
    elif stable is False and (growth := _growth(means.blocks, protocol)):
        known = {"growth": growth.mean, "growth_ci95": growth.ci95}
    sent, lost, wasted, outage = (float(v.mean()) for v in (tallies.sent, tallies.lost, tallies.wasted, tallies.outage))
    known["throughput_ci95"] = mean_of(tallies.sent).ci95
    return Score(
        name, stable, sent, lost, wasted, outage, note, battery_empty=float(tallies.battery_empty.mean()), **known
    )


def score_policies(
    policies: Mapping[str, Predictor], scenario: Scenario, protocol: Protocol, tick: Callable[[], None] = lambda: None
) -> dict[str, Score]:
    """Roll policies out side by side under the protocol, and judge each. `tick` is called BLOCKS times on the way."""
    simulator = protocol.simulator(scenario, len(policies))
    with threadpool_limits(1):  # faster on small matrices, and the same on any number of cores
        parts = roll(simulator, scenario.model, policies, protocol.warmup, protocol.slots, True, tick)
    return {name: judge(name, means, scenario, protocol) for name, means in zip(policies, parts, strict=True)}
