"""A single environment whose random numbers are chosen by whoever makes it, and not by the agent that resets it."""

from typing import Any

from ..scenarios import ScenarioLike
from ..simulator import Purpose, Simulator
from ._single import SensorNodeEnv


class SeededEnv(SensorNodeEnv):
    """It meets the same random numbers as a simulator that is given this `seed` and `purpose`."""

    def __init__(self, scenario: ScenarioLike, seed: int, purpose: Purpose, **arguments: Any) -> None:
        super().__init__(scenario, **arguments)
        self._fixed_seed = seed
        self._purpose = purpose

    @property
    def simulator(self) -> Simulator:
        return self._simulator

    def _seed_simulator(self) -> None:
        self._simulator.seed([self._fixed_seed], purpose=self._purpose)
        self._seeded_with = self.np_random
