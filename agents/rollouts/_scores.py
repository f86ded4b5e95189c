"""What is concluded from a rollout: whether the queue is stable, and its figures with their intervals."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import Scenario

from ..policies import Predictor
from ._protocol import Protocol
from ._stability import JAMMED, SURE, growth_of, jams, late_slopes, verdict_of
from ._statistics import linearised_ratio, mean_of, ratio_of
from ._totals import Means, roll

Interval = tuple[float, float]
_FILLING = 0.05  # the share of the harvest that stays in the battery, above which it matters


@dataclass(frozen=True)
class NodeScore:
    """One node of a network."""

    node: int
    stable: bool | None
    mean_cost: float | None
    cost_ci95: Interval | None
    throughput: float
    data_lost: float
    outage: float
    blocked: float


@dataclass(frozen=True)
class Score:
    """One policy's long-run tallies. Those that need a stable queue are None unless `stable` is True.

    `stable` is None when the run was too short to tell. Rates are per slot, and delay is in slots.
    `outage` is the share of slots in which the sensor had no energy to run; it says nothing of the link.
    `battery_empty` is the share of slots that end their sending with nothing stored. `delay_p95` and `delay_p99`
    are of the slots that a bit waits, first in, first out. Figures of a queue or of an age are None under
    the other objectives. Where there is a bound and no optimum, `above_bound` stands in place of `gap`.

    A network's figures are means over its nodes. `nodes` has each one's, `worst_node` is the number of the costliest,
    and `blocked` is the share of slots in which a node was outbid or collided.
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
    blocked: float | None = None
    worst_node: int | None = None
    worst_cost: float | None = None
    worst_cost_ci95: Interval | None = None
    nodes: tuple[NodeScore, ...] = field(default=(), repr=False)
    replication_costs: tuple[float, ...] = field(default=(), repr=False)  # for paired comparisons
    replication_delays: tuple[float, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        plain = {key: value for key, value in vars(self).items() if not key.startswith("replication_")}
        return plain | {"nodes": [dataclasses.asdict(node) for node in self.nodes]}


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


def _delays(means: Means) -> dict[str, Any]:
    if not means.overall.admitted.any():
        return {}
    delay = mean_of(delays := linearised_ratio(means.overall.queue, means.overall.admitted))  # Little's law
    known = {"mean_delay": delay.mean, "delay_ci95": delay.ci95, "replication_delays": tuple(delays.tolist())}
    return known | {f"delay_p{percent}": means.delays and means.delays.percentile(percent) for percent in (95, 99)}


def judge(name: str, means: Means, scenario: Scenario, protocol: Protocol, jammed: bool = False) -> Score:
    """Score a rollout. `jammed` says that the network's queues keep growing once they hold a backlog."""
    if not scenario.network:
        return _score(name, means, scenario, protocol, *verdict_of(means.blocks, scenario, protocol))
    own, count = [one for size, one in scenario.groups for _ in range(size)], scenario.model.nodes
    parts, whole = [means.part(slice(node, None, count)) for node in range(count)], means.by_network(count)
    sure = 1 - (1 - SURE) / count  # since any one of them may fail by chance
    verdicts = [verdict_of(part.blocks, one, protocol, sure) for part, one in zip(parts, own, strict=True)]
    stable, note = verdict_of(whole.blocks, scenario, protocol)
    if jammed:
        verdicts = [(None, JAMMED) if verdict else (verdict, why) for verdict, why in verdicts]
        if stable:
            stable, note = None, JAMMED
    if starved := [node for node, (verdict, _) in enumerate(verdicts) if verdict is False]:
        stable, note = False, f"unstable at {len(starved)} of {count} nodes" * (len(starved) < count)
    elif stable and (unsure := [(node, why) for node, (verdict, why) in enumerate(verdicts) if verdict is None]):
        stable, note = None, f"{unsure[0][1]} at node {unsure[0][0]}"
    score = _score(name, whole, scenario, protocol, stable, note)
    nodes = tuple(_node_score(node, parts[node], verdict) for node, (verdict, _) in enumerate(verdicts))
    worst = max(starved or range(count), key=lambda node: parts[node].overall.cost.mean())
    score = dataclasses.replace(score, nodes=nodes, worst_node=worst, blocked=float(whole.overall.blocked.mean()))
    if starved and score.growth is None:  # too few of them to show in the mean
        late = mean_of(np.sum([late_slopes(parts[node].blocks, protocol) for node in starved], axis=0) / count)
        return dataclasses.replace(score, growth=late.mean, growth_ci95=late.ci95)
    cost = mean_of(parts[worst].overall.cost, 1 - 0.05 / count)  # the greatest of many, so it holds for all at once
    cost = cost if scenario.model.saturated else cost._replace(low=max(cost.low, 0.0))
    return dataclasses.replace(score, worst_cost=cost.mean, worst_cost_ci95=cost.ci95) if score.stable else score


def _node_score(node: int, means: Means, stable: bool | None) -> NodeScore:
    tallies, cost = means.overall, mean_of(means.overall.cost)
    rates = (float(values.mean()) for values in (tallies.sent, tallies.lost, tallies.outage, tallies.blocked))
    return NodeScore(node, stable, cost.mean if stable else None, cost.ci95 if stable else None, *rates)


def _score(name: str, means: Means, scenario: Scenario, protocol: Protocol, stable: bool | None, note: str) -> Score:
    tallies, model = means.overall, scenario.model
    note = note.replace("the queue", "the age") if model.ages else note
    queue, cost, charged = mean_of(tallies.queue), mean_of(tallies.cost), mean_of(tallies.charged)
    if stable and not note and scenario.node.battery and charged.low > _FILLING * model.mean_harvest:
        note = "the battery is still filling, so this depends on the horizon; raise --warmup"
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
    elif stable is False and (growth := growth_of(means.blocks, protocol)):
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
        scores = {}
        for (name, policy), means in zip(policies.items(), parts, strict=True):
            score = judge(name, means, scenario, protocol)
            if score.stable and jams(name, policy, scenario, protocol):
                score = judge(name, means, scenario, protocol, jammed=True)
            scores[name] = score
    return scores
