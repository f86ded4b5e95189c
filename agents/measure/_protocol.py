"""How long a policy is measured, and on which draws."""

import math
from dataclasses import dataclass

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.simulator import Purpose, Simulator

from ._rollout import BLOCKS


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
        if (
            timeline := scenario.model.timeline
        ):  # whole passes through the test period, so that the start matters little
            cycle = timeline.test_slots
            count = 128
            if cycle <= 4 * length:
                length = cycle * max(length // cycle, 1)
        if slots is not None:
            length, settle = slots, math.ceil(slots * settle / length)
        settle = max(settle, math.ceil(7 * (scenario.model.slots_per_day or 0)))  # a battery fills in days, not slots
        return cls(
            seed,
            count if replications is None else replications,
            length,
            settle if warmup is None else warmup,
        )

    def simulator(self, scenario: Scenario, copies: int = 1) -> Simulator:
        """Nodes on the evaluation streams and the test period. Each copy repeats the same draws."""
        simulator = Simulator(scenario.model, copies * self.replications, period="test")
        first = int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0])
        simulator.seed([*range(first, first + self.replications)] * copies, purpose=Purpose.EVALUATION)
        return simulator
