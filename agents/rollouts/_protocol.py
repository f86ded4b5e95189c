"""How long a policy is measured, and on which draws."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.simulator import Purpose, Simulator

from ..policies import Predictor
from ._totals import BLOCKS, roll

_WARMUP_DAYS = 7
_WARMUP_PASSES, _WARMUP_FILLS = 2, 7  # for a trace that is shorter than a day
_MANY_DAYS = 30  # beside these, a part of a day makes no difference
_SLOW = 500_000  # slots, one after another
_SECONDS_A_SLOT = 4e-5  # of a batch of replications, roughly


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
        """The default for a scenario, in all that is not given."""
        # An unlimited battery takes tens of thousands of slots to stop running dry.
        count, length, settle = (
            (256, 48_000, 12_000) if all(one.node.battery for _, one in scenario.groups) else (96, 96_000, 100_000)
        )
        days_to_fill = _days_to_fill(scenario)
        if timeline := scenario.model.timeline:  # whole passes through the test period, so the start matters little
            count, cycle = 128, timeline.test_slots
            affordable = cycle <= max(4 * length, days_to_fill)
            length = cycle * max(length // cycle, 1) if affordable else _in_whole_days(scenario, length)
        count = _for_networks(scenario, count, 8)
        if slots is not None:
            length, settle = slots, math.ceil(slots * settle / length)
        warmup = max(settle, days_to_fill) if warmup is None else warmup
        return cls(seed, count if replications is None else replications, length, warmup)

    @classmethod
    def short(cls, scenario: Scenario, seed: int, replications: int, slots: int, warmup: int) -> "Protocol":
        """For tuning and curves. It is made longer where it would not span the days that a score does."""
        return cls(
            seed,
            _for_networks(scenario, replications, 4),
            _in_whole_days(scenario, slots),
            max(warmup, _days_to_fill(scenario)),
        )

    @property
    def length(self) -> int:
        return self.warmup + self.slots

    def simulator(self, scenario: Scenario, copies: int = 1, shared: bool = True) -> Simulator:
        """Nodes on the evaluation streams and the test period. Each copy repeats the same draws.

        They are drawn once, unless `shared` is off because the copies will get different laws.
        """
        count = copies * self.replications
        simulator = Simulator(scenario.model, count, period="test", copies=copies if shared else 1)
        first = int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0])
        simulator.seed([*range(first, first + self.replications)] * copies, purpose=Purpose.EVALUATION)
        return simulator

    def tuning_simulator(self, scenario: Scenario, copies: int = 1) -> Simulator:
        """The same on the tuning streams and the training period, which no score uses."""
        simulator = Simulator(scenario.model, copies * self.replications, copies=copies)
        simulator.seed([*range(self.seed, self.seed + self.replications)] * copies, purpose=Purpose.TUNING)
        return simulator

    def warn_of_cost(self, scenario: Scenario, task: str = "each score", rollouts: int = 1) -> None:
        """Say beforehand if a trace's short slots make this slow, or if it misses part of the day."""
        if not (day := scenario.model.slots_per_day):
            return
        if self.slots < _cycle(scenario) - 1:
            warnings.warn(
                f"slots: {self.slots:,} are only {24 * self.slots / day:.2g} hours of {scenario.name}", stacklevel=1
            )
        if (total := rollouts * self.length) > _SLOW:
            warnings.warn(
                f"{scenario.name} has {day:,.0f} slots a day, so {task} takes about {total * _SECONDS_A_SLOT:.0f} s: "
                f"{rollouts} × {self.length:,} slots, for {self.warmup / day:.3g} days of warm-up and "
                f"{self.slots / day:.3g} measured. Longer slots are quicker",
                stacklevel=1,
            )


def given_sizes(replications: int | None, slots: int | None, warmup: int | None) -> dict[str, Any]:
    """Those that are not left to their defaults, as keywords for `Protocol.of`."""
    sizes = {"replications": replications, "slots": slots, "warmup": warmup}
    return {
        name: int(size) if isinstance(size, np.integer) else size for name, size in sizes.items() if size is not None
    }


def _for_networks(scenario: Scenario, replications: int, fewest: int) -> int:
    """About as many nodes in all."""
    return max(replications // scenario.model.nodes, fewest)


def _days_to_fill(scenario: Scenario) -> int:
    """In slots. A battery fills in days, however short the slots are.

    A trace of less than a day has no days to wait for. Its warm-up covers a few passes through the test period, and
    several times the slots in which the mean harvest fills the battery.
    """
    day, cycle = scenario.model.slots_per_day or 0, _cycle(scenario)
    week = math.ceil(_WARMUP_DAYS * day)
    if cycle == day:
        return week
    batteries = [one for _, one in scenario.model.members if one.battery < math.inf]
    slots_to_fill = max((one.battery / (one.efficiency * one.mean_harvest) for one in batteries), default=0.0)
    return min(math.ceil(max(_WARMUP_PASSES * cycle, _WARMUP_FILLS * slots_to_fill)), week)


def _cycle(scenario: Scenario) -> float:
    """The slots in a day, or in the test period of a trace that is shorter than a day. It is 0 with no clock."""
    timeline, day = scenario.model.timeline, scenario.model.slots_per_day
    if not (timeline and day):
        return 0
    return timeline.test_slots if len(timeline.held_out) < day - 1 else day


def _in_whole_days(scenario: Scenario, slots: int) -> int:
    day = _cycle(scenario)
    return round(day * math.ceil(slots / day)) if day and slots < _MANY_DAYS * day else slots


def curve_protocol(scenario: Scenario) -> Protocol:
    return Protocol.short(scenario, seed=1000, replications=96, slots=2000, warmup=500)


def quick_cost(scenario: Scenario, policy: Predictor) -> float:
    """The mean cost of a short run on tuning draws, for learning curves. It reads low for a growing queue."""
    protocol = curve_protocol(scenario)
    simulator = protocol.tuning_simulator(scenario)
    (means,) = roll(simulator, scenario.model, {"being trained": policy}, protocol.warmup, protocol.slots)
    return float(means.overall.cost.mean())
