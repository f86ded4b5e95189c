"""The protocol of a measurement: how many replications of how many slots, and on which random numbers.

Scores use the evaluation streams and a trace's test period. Tuning and learning curves use the tuning streams and the
training period, so nothing that is fitted has seen the random numbers on which it is scored.

On a trace with a clock, lengths are stretched to cover whole days, however short the slots are.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.scenarios import typical_harvest
from eh_gym.simulator import Purpose, Simulator

from ..policies import Predictor
from ._totals import BLOCKS, roll


class _Sizes(NamedTuple):
    replications: int
    slots: int
    warmup: int


# These are the default sizes of a score. An unlimited battery takes tens of thousands of slots to stop running dry.
_FINITE_BATTERY = _Sizes(replications=256, slots=48_000, warmup=12_000)
_UNLIMITED_BATTERY = _Sizes(replications=96, slots=96_000, warmup=100_000)
_TRACE_REPLICATIONS = 128

# A score covers a trace's whole test period, unless that is more than this many times the default length.
_LONGEST_TEST_PERIOD = 4

# A network gets fewer replications than a lone node, but at least this many for a score, and for a short run.
_FEWEST_NETWORKS = 8
_FEWEST_NETWORKS_IF_SHORT = 4

# These set the least warm-up on a trace with a clock. `_least_warmup` explains them.
_WARMUP_DAYS = 7
_WARMUP_PASSES = 2
_WARMUP_FILLS = 7

_MANY_DAYS = 30  # In a run of this many days, a part of a day makes no difference.

# If the replications add up to this many passes over the test period, 95% of its slots are measured at least once.
_ENOUGH_PASSES = 3

_SLOW_SLOTS = 500_000  # The user is warned before more slots than this are run one after another.
_SECONDS_PER_SLOT = 4e-5  # This is roughly what one slot of a whole batch of replications takes.


@dataclass(frozen=True)
class Protocol:
    """Independent replications from empty, each measured for `slots` slots after `warmup` slots."""

    seed: int
    replications: int
    slots: int
    warmup: int

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("replications", 2), ("slots", BLOCKS), ("warmup", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int = 0,
        replications: int | None = None,
        slots: int | None = None,
        warmup: int | None = None,
    ) -> "Protocol":
        """Return the protocol of a score. Each size that is not given gets the scenario's default.

        The default warm-up is scaled in proportion to `slots`.
        """
        default = _default_sizes(scenario)
        if replications is None:
            replications = default.replications
        if slots is None:
            slots = default.slots
        if warmup is None:
            in_proportion = math.ceil(slots * default.warmup / default.slots)
            warmup = max(in_proportion, _least_warmup(scenario))
        return cls(seed, replications, slots, warmup)

    @classmethod
    def short(cls, scenario: Scenario, seed: int, replications: int, slots: int, warmup: int) -> "Protocol":
        """Return a protocol for tuning or a learning curve. On a trace, it is lengthened to span days, as scores do."""
        return cls(
            seed,
            _replications_of_network(scenario, replications, _FEWEST_NETWORKS_IF_SHORT),
            _in_whole_cycles(scenario, slots),
            max(warmup, _least_warmup(scenario)),
        )

    @property
    def length(self) -> int:
        """The slots of a replication, with its warm-up."""
        return self.warmup + self.slots

    def simulator(self, scenario: Scenario, copies: int = 1, shared: bool = True) -> Simulator:
        """Return a seeded simulator, on the evaluation streams and the test period.

        It holds `copies` copies of the replications, and every copy meets the same random numbers. Those are drawn only
        once, so turn `shared` off if the copies will be given different distributions.
        """
        count = copies * self.replications
        simulator = Simulator(scenario.model, count, period="test", copies=copies if shared else 1)
        simulator.seed(evaluation_seeds(self.seed, self.replications) * copies, purpose=Purpose.EVALUATION)
        return simulator

    def tuning_simulator(self, scenario: Scenario, copies: int = 1) -> Simulator:
        """Return a simulator like that of `simulator`, but on the tuning streams and the training period."""
        simulator = Simulator(scenario.model, copies * self.replications, copies=copies)
        seeds = list(range(self.seed, self.seed + self.replications))
        simulator.seed(seeds * copies, purpose=Purpose.TUNING)
        return simulator

    def warn_of_missed_weather(self, scenario: Scenario) -> None:
        """Warn if a score's replications, which start at random places, are likely to miss parts of the test period."""
        timeline = scenario.model.timeline
        if not timeline or self.slots >= timeline.test_slots:
            return
        if self.replications * self.slots < _ENOUGH_PASSES * timeline.test_slots:
            warnings.warn(
                f"{self.replications} replications of {self.slots:,} slots may miss the hardest spells of the test "
                f"period of {scenario.name}. The scores may then be too good, and their intervals too narrow. To cover "
                f"the whole period, use --slots {timeline.test_slots}",
                stacklevel=1,
            )

    def warn_of_cost(self, scenario: Scenario, task: str = "each score", rollouts: int = 1) -> None:
        """Warn if the measured slots miss part of a trace's day, or if its short slots make `task` slow.

        `rollouts` is the number of runs that the task makes, one after another.
        """
        day = scenario.model.slots_per_day
        if not day:
            return
        if self.slots < _cycle(scenario) - 1:
            hours = 24 * self.slots / day
            warnings.warn(
                f"slots: {self.slots:,} are only {hours:.2g} hours of {scenario.name}, so each replication misses part "
                f"of the day. Use at least --slots {math.ceil(_cycle(scenario))}",
                stacklevel=1,
            )
        total = rollouts * self.length
        if total > _SLOW_SLOTS:
            seconds = total * _SECONDS_PER_SLOT
            warnings.warn(
                f"{scenario.name} has {day:,.0f} slots a day, so {task} takes about {seconds:.0f} s: "
                f"{rollouts} × {self.length:,} slots, for {self.warmup / day:.3g} days of warm-up and "
                f"{self.slots / day:.3g} measured. To make it quicker, describe the node with longer slots",
                stacklevel=1,
            )


def evaluation_seeds(seed: int, count: int) -> list[int]:
    """Return the simulator's seeds for the first `count` replications of the evaluation that has this seed."""
    first_seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return list(range(first_seed, first_seed + count))


def whole_number(name: str, value: object, least: int) -> int:
    """Return the argument called `name` as an int. Raise `InputError` unless it is an integer of at least `least`."""
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name}: should be a whole number, at least {least}, not {value!r}")
    return int(value)


def given_sizes(replications: int | None, slots: int | None, warmup: int | None) -> dict[str, Any]:
    """Return the sizes that are not None, as keywords for `Protocol.of` that can also be written as JSON."""
    given = {}
    for name, size in {"replications": replications, "slots": slots, "warmup": warmup}.items():
        if size is not None:
            given[name] = int(size) if isinstance(size, np.integer) else size
    return given


def curve_protocol(scenario: Scenario) -> Protocol:
    """Return the protocol of one point of a learning curve."""
    return Protocol.short(scenario, seed=1000, replications=96, slots=2000, warmup=500)


def quick_cost(scenario: Scenario, policy: Predictor) -> float:
    """Return the mean cost of a short run on the tuning streams, for a learning curve.

    The run is too short to show instability, so the cost of a growing queue comes out too low.
    """
    protocol = curve_protocol(scenario)
    simulator = protocol.tuning_simulator(scenario)
    (means,) = roll(simulator, scenario.model, {"being trained": policy}, protocol.warmup, protocol.slots)
    return float(means.overall.cost.mean())


def _default_sizes(scenario: Scenario) -> _Sizes:
    batteries_are_finite = all(group.node.battery for _, group in scenario.groups)
    replications, slots, warmup = _FINITE_BATTERY if batteries_are_finite else _UNLIMITED_BATTERY

    timeline = scenario.model.timeline
    if timeline:
        replications = _TRACE_REPLICATIONS
        if timeline.test_slots <= max(_LONGEST_TEST_PERIOD * slots, _least_warmup(scenario)):
            # With whole passes over the test period, it matters little where a replication starts.
            passes = max(slots // timeline.test_slots, 1)
            slots = passes * timeline.test_slots
        else:
            slots = _in_whole_cycles(scenario, slots)
    return _Sizes(_replications_of_network(scenario, replications, _FEWEST_NETWORKS), slots, warmup)


def _replications_of_network(scenario: Scenario, lone_replications: int, fewest: int) -> int:
    """Return how many networks hold about as many nodes as the replications of a lone node do."""
    return max(lone_replications // scenario.model.nodes, fewest)


def _least_warmup(scenario: Scenario) -> int:
    """Return the slots that a battery needs to settle on a trace with a clock, or 0 if there is no clock.

    A battery fills in days, however short the slots are. A trace of less than a day has no days to wait for. Its
    warm-up covers a few passes over the test period, and several times the slots in which the mean harvest fills the
    battery.
    """
    day = scenario.model.slots_per_day
    if not day:
        return 0
    week = math.ceil(_WARMUP_DAYS * day)
    cycle = _cycle(scenario)
    if cycle == day:
        return week

    slots = _WARMUP_PASSES * cycle
    for _, node in scenario.model.members:
        if node.battery < math.inf:
            slots_to_fill = node.battery / (node.efficiency * typical_harvest(node))
            slots = max(slots, _WARMUP_FILLS * slots_to_fill)
    return min(math.ceil(slots), week)


def _cycle(scenario: Scenario) -> float:
    """Return the slots in a day, or in the test period of a trace that is shorter than a day. With no clock it is 0."""
    timeline = scenario.model.timeline
    day = scenario.model.slots_per_day
    if not (timeline and day):
        return 0
    return timeline.test_slots if timeline.slots < day - 1 else day


def _in_whole_cycles(scenario: Scenario, slots: int) -> int:
    """Round `slots` up to a whole number of `_cycle`s, unless they already span many."""
    cycle = _cycle(scenario)
    if not cycle or slots >= _MANY_DAYS * cycle:
        return slots
    return round(cycle * math.ceil(slots / cycle))
