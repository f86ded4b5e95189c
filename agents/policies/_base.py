"""What every policy of ours shares: SB3's `predict`, on physical observations."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Scenario
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike, as_scenario
from eh_gym.simulator import columns_of


class Predictor(Protocol):
    """Anything with SB3's `predict`."""

    def predict(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]: ...


class UnsuitedError(InputError):
    """A policy or a method does not apply to a scenario. The message names the field."""


class Policy(ABC):
    """Subclass this and write `energy` to get `predict`, which clips it to what the node can spend."""

    def __init__(self, scenario: ScenarioLike) -> None:
        self.scenario: Scenario = as_scenario(scenario)
        self._width = len(columns_of(self.scenario.model))

    @abstractmethod
    def energy(self, observations: Array) -> Array:
        """The energy to ask for, shape (n,), given rows of `[queue, energy, gain, ...]`."""

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        """Override this in a policy that remembers. `state` is None at first, and then what it last returned."""
        return self.energy(observations), state

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[NDArray[np.float32], Any]:
        """Physical energy, shape (1,) or (n, 1), for one physical observation or a batch."""
        given = np.array(observation, dtype=np.float64, order="C")
        if given.ndim not in (1, 2) or given.shape[-1] != self._width:
            raise InputError(f"observation should have shape ({self._width},) or (n, {self._width}), not {given.shape}")
        observations = given.reshape(-1, self._width)
        if not observations.min() >= 0:
            raise InputError("observation is negative or NaN; policies take the physical ids' observations")
        wanted, state = self.energy_and_state(observations, state, episode_start)
        energy = np.maximum(np.minimum(wanted, observations[:, 1]), 0.0)
        if self.scenario.node.peak_energy:
            energy = np.minimum(energy, self.scenario.node.peak_energy)
        return energy.astype(np.float32).reshape(*given.shape[:-1], 1), state
