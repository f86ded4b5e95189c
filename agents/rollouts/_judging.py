"""From a run's means to a `Score`: the verdict on stability, and then the results that this verdict allows.

A mean cost, queue or delay is reported only for a stable queue, because otherwise it would depend on the run's length.
A network is stable only if each of its nodes is.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import Model, Scenario
from eh_gym.physics import objective_of
from eh_gym.scenarios import typical_harvest

from ..policies import Predictor, tuned_constants
from ._protocol import Protocol
from ._scores import STATE_FIELDS, NodeScore, Score
from ._stability import JAMMED, VERDICT_CONFIDENCE, Verdict, growth_of, jams, late_growth, too_short, verdict_of
from ._statistics import linearised_ratio, mean_of
from ._totals import Means, Tallies, roll

_FILLING = 0.05  # A battery counts as still filling if it gains more than this share of the harvest.
_MISS_CHANCE = 0.05  # This is the chance that a 95% interval misses the true mean.


def score_policies(
    policies: Mapping[str, Predictor], scenario: Scenario, protocol: Protocol, tick: Callable[[], None] = lambda: None
) -> dict[str, Score]:
    """Run policies side by side under the protocol, and judge each. `tick` is called `BLOCKS` times on the way."""
    simulator = protocol.simulator(scenario, len(policies))
    scores = {}
    with threadpool_limits(1):  # One thread is faster on small matrices, and its digits do not depend on the cores.
        parts = roll(simulator, scenario.model, policies, protocol.warmup, protocol.slots, with_tails=True, tick=tick)
        for (name, policy), means in zip(policies.items(), parts, strict=True):
            score = judge(name, means, scenario, protocol)
            if score.stable and jams(name, policy, scenario, protocol):
                score = judge(name, means, scenario, protocol, jammed=True)
            scores[name] = dataclasses.replace(score, constants=tuned_constants(policy))
    return scores


def judge(name: str, means: Means, scenario: Scenario, protocol: Protocol, jammed: bool = False) -> Score:
    """Score one policy's run. `jammed` says that the network's queues keep growing once they hold a backlog."""
    if scenario.network:
        return _network_score(name, means, scenario, protocol, jammed)
    return _score(name, means, scenario, protocol, verdict_of(means.blocks, scenario, protocol))


def _score(name: str, means: Means, scenario: Scenario, protocol: Protocol, verdict: Verdict) -> Score:
    """Return the score of a lone node, or of a network's means over its nodes."""
    tallies = means.overall
    if verdict.stable:
        verdict = _checked_stable_verdict(verdict, tallies, scenario)

    fields: dict[str, Any] = {}
    if verdict.stable:
        fields = _long_run_fields(means, scenario.model)
    elif verdict.stable is False:
        growth = growth_of(means.blocks, protocol)
        if growth is not None:
            fields = {"growth": growth.mean, "growth_ci95": growth.ci95}

    throughput = mean_of(tallies.sent)
    return Score(
        policy=name,
        stable=verdict.stable,
        note=verdict.note,
        throughput=throughput.mean,
        throughput_ci95=throughput.ci95,
        data_lost=float(tallies.lost.mean()),
        energy_wasted=float(tallies.wasted.mean()),
        outage=float(tallies.outage.mean()),
        battery_empty=float(tallies.battery_empty.mean()),
        **fields,
    )


def _checked_stable_verdict(verdict: Verdict, tallies: Tallies, scenario: Scenario) -> Verdict:
    """Withdraw a verdict of stability if the intervals are too wide to use, or add a note if the battery is filling."""
    model = scenario.model
    queue_reaches_below_0 = mean_of(tallies.queue).low < 0
    may_be_negative = objective_of(model).is_reward or model.dynamics is not None
    cost_reaches_below_0 = mean_of(tallies.cost).low < 0 and not may_be_negative
    if queue_reaches_below_0 or cost_reaches_below_0:
        return too_short("a few replications hold most of the cost")

    is_filling = scenario.node.battery and mean_of(tallies.charged).low > _FILLING * typical_harvest(model)
    if is_filling and not verdict.note:
        return Verdict(True, "the battery is still filling, so this depends on the horizon; raise --warmup")
    return verdict


def _long_run_fields(means: Means, model: Model) -> dict[str, Any]:
    """Return the fields of `Score` that need a stable queue."""
    tallies = means.overall
    objective = objective_of(model)
    cost = mean_of(tallies.cost)
    fields: dict[str, Any] = {
        "mean_cost": cost.mean,
        "cost_ci95": cost.ci95,
        "replication_costs": tuple(tallies.cost.tolist()),
    }

    if objective.state_name in STATE_FIELDS:
        names = STATE_FIELDS[objective.state_name]
        state = mean_of(tallies.queue)
        fields[names.mean] = state.mean
        fields[names.ci95] = state.ci95
        if means.queues is not None:
            fields[names.p95] = means.queues.percentile(95)

    if objective.takes_data and tallies.admitted.any():
        delays = linearised_ratio(tallies.queue, tallies.admitted)  # This is Little's law.
        delay = mean_of(delays)
        fields["mean_delay"] = delay.mean
        fields["delay_ci95"] = delay.ci95
        fields["replication_delays"] = tuple(delays.tolist())
        if means.delays is not None:
            fields["delay_p95"] = means.delays.percentile(95)
            fields["delay_p99"] = means.delays.percentile(99)
    return fields


def _network_score(name: str, means: Means, scenario: Scenario, protocol: Protocol, jammed: bool) -> Score:
    """Return the score of the means over the nodes, with each node's own results and those of the worst."""
    count = scenario.model.nodes
    network_means = means.by_network(count)
    node_means = [means.part(slice(number, None, count)) for number in range(count)]

    mean_verdict = verdict_of(network_means.blocks, scenario, protocol)
    node_verdicts = _node_verdicts(node_means, scenario, protocol)
    if jammed:
        mean_verdict = JAMMED if mean_verdict.stable else mean_verdict
        node_verdicts = [JAMMED if verdict.stable else verdict for verdict in node_verdicts]
    score = _score(name, network_means, scenario, protocol, _network_verdict(mean_verdict, node_verdicts))

    # The worst node is the costliest of the unstable nodes, or of all nodes if none is unstable.
    unstable = [number for number in range(count) if node_verdicts[number].stable is False]
    candidates = unstable if unstable else range(count)
    worst = max(candidates, key=lambda number: node_means[number].overall.cost.mean())
    score = dataclasses.replace(
        score,
        nodes=tuple(_node_score(number, node_means[number], node_verdicts[number]) for number in range(count)),
        worst_node=worst,
        blocked=float(network_means.overall.blocked.mean()),
    )

    if unstable and score.growth is None:  # Too few nodes are unstable for their growth to show in the mean.
        total_growth = np.sum([late_growth(node_means[number].blocks, protocol) for number in unstable], axis=0)
        growth = mean_of(total_growth / count)
        return dataclasses.replace(score, growth=growth.mean, growth_ci95=growth.ci95)

    if score.stable:
        # This cost was picked as the greatest of many, so its interval must hold for all of them at once.
        cost = mean_of(node_means[worst].overall.cost, 1 - _MISS_CHANCE / count)
        low = cost.low if objective_of(scenario.model).is_reward else max(cost.low, 0.0)
        return dataclasses.replace(score, worst_cost=cost.mean, worst_cost_ci95=(low, cost.high))
    return score


def _node_verdicts(node_means: Sequence[Means], scenario: Scenario, protocol: Protocol) -> list[Verdict]:
    """Judge each node alone. Any of them may fail by chance, so they share the chance of error (Bonferroni's rule)."""
    confidence = 1 - (1 - VERDICT_CONFIDENCE) / len(node_means)
    node_scenarios = []
    for size, group in scenario.groups:
        node_scenarios += [group] * size
    return [
        verdict_of(means.blocks, node_scenario, protocol, confidence)
        for means, node_scenario in zip(node_means, node_scenarios, strict=True)
    ]


def _network_verdict(mean_verdict: Verdict, node_verdicts: Sequence[Verdict]) -> Verdict:
    """Combine the verdict on the mean over the nodes with the verdict on each node."""
    unstable = sum(verdict.stable is False for verdict in node_verdicts)
    if unstable == len(node_verdicts):
        return Verdict(False)
    if unstable:
        return Verdict(False, f"unstable at {unstable} of {len(node_verdicts)} nodes")
    if mean_verdict.stable:
        for number, verdict in enumerate(node_verdicts):
            if verdict.stable is None:
                return Verdict(None, f"{verdict.note} at node {number}")
    return mean_verdict


def _node_score(number: int, means: Means, verdict: Verdict) -> NodeScore:
    tallies = means.overall
    cost = mean_of(tallies.cost)
    return NodeScore(
        node=number,
        stable=verdict.stable,
        mean_cost=cost.mean if verdict.stable else None,
        cost_ci95=cost.ci95 if verdict.stable else None,
        throughput=float(tallies.sent.mean()),
        data_lost=float(tallies.lost.mean()),
        outage=float(tallies.outage.mean()),
        blocked=float(tallies.blocked.mean()),
    )
