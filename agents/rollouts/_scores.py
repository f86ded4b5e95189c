"""`Score`, which holds all that is reported of one policy, and its distance from the optimum or a bound."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ._statistics import ratio_of

Interval = tuple[float, float]


@dataclass(frozen=True)
class NodeScore:
    """The results of one node of a network. `node` is its number, and the other fields are as in `Score`."""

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
    """One policy's long-run results. Those that need a stable queue are None unless `stable` is True.

    `stable` is None when the run was too short to tell. Rates are per slot, and delays are in slots.
    `ci95` is the 95% interval of `mean_queue`, and each other interval is named after its quantity.
    `growth` is what an unstable queue gains per slot. The fields of a queue or of an age are None under the other
    objectives.

    `outage` is the share of slots in which the sensor had no energy to run; it says nothing of the link.
    `battery_empty` is the share of slots that end their sending with nothing stored. `delay_p95` and `delay_p99`
    are percentiles of the slots that a bit waits, first in, first out. `gap` is the cost's excess over the optimum's,
    as a share of that. Where there is a bound and no optimum, `above_bound` stands in place of `gap`.
    `constants` holds the constants that a tuned rule found, and is None for any other policy.

    A network's results are means over its nodes. `nodes` has each node's own, `worst_node` is the number of the
    costliest, and `blocked` is the share of slots in which a node was outbid or collided.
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
    # These two have an entry for each replication, for paired comparisons.
    replication_costs: tuple[float, ...] = field(default=(), repr=False)
    replication_delays: tuple[float, ...] = field(default=(), repr=False)
    constants: dict[str, float] | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        plain = {key: value for key, value in vars(self).items() if not key.startswith("replication_")}
        return plain | {"nodes": [dataclasses.asdict(node) for node in self.nodes]}


class StateFields(NamedTuple):
    """The names of the fields of `Score` that describe a node's state variable."""

    mean: str
    ci95: str
    p95: str


# The keys are the objectives' `state_name`s. A state that is not listed here is reported only through the cost.
STATE_FIELDS = {
    "queue": StateFields("mean_queue", "ci95", "queue_p95"),
    "age": StateFields("mean_age", "age_ci95", "age_p95"),
}


def share_above(cost: float, bound: float) -> float:
    """Return by how much `cost` exceeds `bound`, as a share of the bound's magnitude."""
    return (cost - bound) / abs(bound)


def with_gap(score: Score, optimum: Score | None, bound: float | None = None) -> Score:
    """Return `score` with its distance above `bound`, or else with its gap to `optimum`.

    `optimum` is the optimal policy's score on the same random numbers. A score without a mean cost gains nothing.
    """
    if bound and score.mean_cost is not None and score.cost_ci95:
        low, high = score.cost_ci95
        interval = (share_above(low, bound), share_above(high, bound))
        return dataclasses.replace(score, above_bound=share_above(score.mean_cost, bound), above_bound_ci95=interval)

    if not (score.stable and optimum and optimum.stable and optimum.mean_cost):
        return score
    ratio = ratio_of(np.array(score.replication_costs), np.array(optimum.replication_costs))
    if optimum.mean_cost > 0:
        return dataclasses.replace(score, gap=ratio.mean - 1, gap_ci95=(ratio.low - 1, ratio.high - 1))
    # The costs are negative, so a worse policy has a ratio below 1.
    return dataclasses.replace(score, gap=1 - ratio.mean, gap_ci95=(1 - ratio.high, 1 - ratio.low))
