"""How a policy is measured, and what is concluded from the measurement."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.physics._jit import Array
from eh_gym.simulator._simulator import Simulator
from eh_gym.simulator._streams import EVALUATION

from ._rollout import BLOCKS, Means
from ._statistics import Estimate, mean_of, ratio_of

Interval = tuple[float, float]
_SURE = 0.9998  # a verdict against a policy needs far more than 95%


@dataclass(frozen=True)
class Protocol:
    """Independent replications from empty, each measured for `slots` after `warmup`."""

    seed: int
    replications: int
    slots: int
    warmup: int

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("replications", 2), ("slots", BLOCKS), ("warmup", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name}: should be a whole number, at least {least}, not {value!r}")
            object.__setattr__(self, name, int(value))

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int = 0,
        replications: int | None = None,
        slots: int | None = None,
        warmup: int | None = None,
    ) -> "Protocol":
        # An unlimited battery takes tens of thousands of slots to stop running dry.
        count, length, settle = (256, 48_000, 12_000) if scenario.node.battery else (96, 96_000, 100_000)
        if scenario._timeline:  # whole passes through the test period, so that the start matters little
            cycle = len(scenario._timeline.periods["test"].time_of_day)
            count = 128
            if cycle <= 4 * length:
                length = cycle * max(length // cycle, 1)
        if slots is not None:
            length, settle = slots, math.ceil(slots * settle / length)
        settle = max(settle, math.ceil(7 * (scenario._slots_a_day or 0)))  # a battery fills in days, not slots
        return cls(
            seed,
            count if replications is None else replications,
            length,
            settle if warmup is None else warmup,
        )

    def simulator(self, scenario: Scenario, copies: int = 1) -> Simulator:
        """Nodes on the evaluation streams and the test period. Each copy repeats the same draws."""
        simulator = Simulator(scenario, copies * self.replications, period="test")
        first = int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0])
        simulator.seed([*range(first, first + self.replications)] * copies, purpose=EVALUATION)
        return simulator


@dataclass(frozen=True)
class Score:
    """One policy's long-run figures. Those that need a stable queue are None unless `stable` is True.

    `stable` is None when the run was too short to tell. Rates are per slot, and delay is in slots.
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
    _costs: tuple[float, ...] = field(default=(), repr=False)  # of each replication, for pairing

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def _against(self, optimum: "Score | None") -> "Score":
        if not (self.stable and optimum and optimum.stable and optimum.mean_cost):
            return self
        ratio = ratio_of(np.array(self._costs), np.array(optimum._costs))
        return dataclasses.replace(self, gap=ratio.mean - 1, gap_ci95=(ratio.low - 1, ratio.high - 1))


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
    if protocol.slots < 500:
        return None, "too short to tell: measure at least 500 slots"
    if not bounded and _growth(blocks, protocol):
        return False, ""
    trend = mean_of(blocks[BLOCKS // 2 :].mean(axis=0) - blocks[: BLOCKS // 2].mean(axis=0), _SURE)
    if trend.low > 0 and trend.mean > 0.01 * mean:
        return None, "too short to tell: the queue is still rising"
    centred = blocks - mean
    remembers = (centred[1:] * centred[:-1]).mean() > 0.5 * centred.var() and centred.std() > 1e-3 * mean
    if remembers and not (bounded and scenario._timeline):  # seasons are remembered, and rightly
        return None, "too short to tell: the queue changes too slowly for this run"
    if trend.high < 0 and trend.mean < -0.001 * mean:
        return (
            True,
            f"still falling by {-trend.mean / mean:.1%} from half to half, so this depends on the horizon",
        )
    return True, ""


def judge(name: str, means: Means, scenario: Scenario, protocol: Protocol) -> Score:
    stable, note = _verdict(means.blocks, scenario, protocol)
    queue, cost = mean_of(means.queue), mean_of(means.cost)
    if stable and min(queue.low, cost.low) < 0:
        stable, note = None, "too short to tell: a few replications hold most of the cost"
    found: dict[str, Any] = {}
    if stable:
        found = {"mean_queue": queue.mean, "ci95": queue.ci95, "mean_cost": cost.mean, "cost_ci95": cost.ci95}
        found["_costs"] = tuple(means.cost.tolist())
        if means.admitted.any():
            delay = ratio_of(means.queue, means.admitted)  # Little's law
            found |= {"mean_delay": delay.mean, "delay_ci95": delay.ci95}
    elif stable is False and (growth := _growth(means.blocks, protocol)):
        found = {"growth": growth.mean, "growth_ci95": growth.ci95}
    sent, lost, wasted, outage = (float(v.mean()) for v in (means.sent, means.lost, means.wasted, means.outage))
    return Score(name, stable, sent, lost, wasted, outage, note, **found)
