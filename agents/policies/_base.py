"""What every policy of ours shares: SB3's `predict`, on physical observations."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Scenario
from eh_gym.physics._dynamics import emptying_energies
from eh_gym.physics._jit import Array
from eh_gym.scenarios._loading import ScenarioLike, resolve
from eh_gym.simulator._scaling import Scaling


class Predictor(Protocol):
    """Anything with SB3's `predict`."""

    def predict(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]: ...


class UnsuitedError(InputError):
    """A policy or a method does not apply to a scenario. The message names the field."""


class Policy(ABC):
    """Subclass this and write `energy` to get `predict`."""

    def __init__(self, scenario: ScenarioLike) -> None:
        self.scenario: Scenario = resolve(scenario)
        self._rows = np.array([self.scenario._physics])
        self._width = 3 + bool(self.scenario._slots_a_day)

    @abstractmethod
    def energy(self, observations: Array) -> Array:
        """The energy to ask for, shape (n,), given rows of `[queue, energy, gain, ...]`."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[NDArray[np.float32], Any]:
        """Physical energy, shape (1,) or (n, 1), for one physical observation or a batch."""
        seen = np.array(observation, dtype=np.float64, order="C")
        if seen.ndim not in (1, 2) or seen.shape[-1] != self._width:
            raise InputError(f"observation should have shape ({self._width},) or (n, {self._width}), not {seen.shape}")
        batch = seen.reshape(-1, self._width)
        if not batch.min() >= 0:
            raise InputError("observation is negative or NaN; policies take the physical ids' observations")
        wanted, state = self._act(batch, state, episode_start)
        energy = np.maximum(np.minimum(wanted, batch[:, 1]), 0.0)
        if self.scenario.node.peak_energy:
            energy = np.minimum(energy, self.scenario.node.peak_energy)
        return energy.astype(np.float32).reshape(*seen.shape[:-1], 1), state

    def _act(self, seen: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        return self.energy(seen), state

    def _emptying(self, seen: Array, use_gain: bool = True) -> Array:
        """g⁻¹(q) / h, or g⁻¹(q) as the paper prints it."""
        return emptying_energies(self._rows, seen[:, 0], seen[:, 2] if use_gain else np.ones(len(seen)))


class ScaledPolicy(Policy):
    """A model that was trained on a scaled id, as a policy in physical units."""

    def __init__(self, model: Predictor, scenario: ScenarioLike) -> None:
        super().__init__(scenario)
        self.model = model
        self._scaling = Scaling(self.scenario)

    def energy(self, observations: Array) -> Array:
        return self._act(observations, None, None)[0]

    def _act(self, seen: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        features = self._scaling.features(seen)
        actions, state = self.model.predict(features, state=state, episode_start=episode_start, deterministic=True)
        return self._scaling.energies(np.asarray(actions, dtype=np.float64).reshape(len(seen)), seen), state
