"""The protocol of a comparison of lives: how many lives of how many slots, and on which random numbers.

Life number i meets the same random numbers under every policy and agent. They come from the evaluation streams, which
no training seed can reach.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario

from ..rollouts import evaluation_seeds, whole_number

DEFAULT_LIVES = 16
_DEFAULT_SLOTS = 10_000  # A life without a trace lasts this long.


@dataclass(frozen=True)
class LifeProtocol:
    """Independent lives of `slots` slots, each of which starts with an empty queue and with `start_energy`."""

    seed: int
    lives: int
    slots: int
    start_energy: float

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int = 0,
        lives: int = DEFAULT_LIVES,
        slots: int | None = None,
        start_energy: float | str = 0.0,
    ) -> "LifeProtocol":
        """Check the arguments against the scenario. By default a life lasts for the whole trace, if there is one.

        `start_energy` may be "full".
        """
        timeline = scenario.model.timeline
        if slots is None:
            slots = timeline.slots if timeline else _DEFAULT_SLOTS
        slots = whole_number("slots", slots, least=1)
        if timeline and slots > timeline.slots:
            raise InputError(
                f"slots: the trace of {scenario.name} holds {timeline.slots:,} slots, so a life cannot last {slots:,}"
            )
        return cls(
            seed=whole_number("seed", seed, least=0),
            lives=whole_number("lives", lives, least=1),
            slots=slots,
            start_energy=_checked_start_energy(scenario, start_energy),
        )

    @property
    def simulator_seeds(self) -> list[int]:
        """The seed of each life's random processes."""
        return evaluation_seeds(self.seed, self.lives)

    def agent_seed(self, life: int) -> int:
        """Return the seed that an online agent is given in this life. It is below 2**31, as some libraries need."""
        (word,) = np.random.SeedSequence(self.seed, spawn_key=(life,)).generate_state(1)
        return int(word) // 2


def given_life_sizes(lives: int | None, slots: int | None, start_energy: float | str | None) -> dict[str, Any]:
    """Return the sizes that are not None, as keywords for `LifeProtocol.of`."""
    sizes = {"lives": lives, "slots": slots, "start_energy": start_energy}
    return {name: size for name, size in sizes.items() if size is not None}


def _checked_start_energy(scenario: Scenario, given: float | str) -> float:
    """Return the energy as a number. It may also be given as the text of one, or as "full"."""
    batteries = {member.battery for _, member in scenario.model.members}
    battery = min(batteries)
    if given == "full":
        if battery == math.inf or len(batteries) > 1:
            raise InputError("start energy: full needs node.battery to be finite, and the same for all nodes")
        return battery

    try:
        energy = float(given)
    except (TypeError, ValueError):
        energy = math.nan
    if not (math.isfinite(energy) and 0 <= energy <= battery):
        raise InputError(
            f"start energy: should be full, or a number from 0 to the battery's size, {battery:g}, not {given}"
        )
    if scenario.model.quantised and energy % 1:
        raise InputError(f"start energy: should be a whole number for a quantised node, not {given}")
    return energy
