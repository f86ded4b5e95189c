"""What every policy of ours shares: SB3's `predict`, on physical observations."""

from abc import ABC
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Model, Scenario
from eh_gym.physics import Array
from eh_gym.scenarios import ScenarioLike, as_scenario
from eh_gym.simulator import FLOAT32_MAX, columns_of


class Predictor(Protocol):
    """Anything with SB3's `predict`."""

    def predict(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]: ...


class UnsuitedError(InputError):
    """A policy or a method does not apply to a scenario. The message names the field."""


class PolicyWarning(UserWarning):
    """A user's policy may be scored in another way than it was trained."""


class Policy(ABC):  # noqa: B024
    """Subclass this and write `energy` to get `predict`, which clips it to what the node can spend.

    A policy that remembers writes `energy_and_state` instead.
    """

    def __init__(self, scenario: ScenarioLike) -> None:
        kind = type(self)
        if kind.energy is Policy.energy and kind.energy_and_state is Policy.energy_and_state:
            raise TypeError(f"{kind.__name__} should define energy, or energy_and_state if it remembers")
        self.scenario: Scenario = as_scenario(scenario)
        self._width = len(columns_of(self.scenario.model))

    def energy(self, observations: Array) -> Array:
        """The energy to ask for, shape (n,), given rows of `[queue, energy, gain, ...]`.

        In a network the rows are its nodes', network by network. Under priority access, shape (n, 2) adds each
        node's bid; without it, all bid the same.
        """
        return self.energy_and_state(observations, None, np.ones(len(observations), dtype=np.bool_))[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        """Override this in a policy that remembers. `state` is None at first, and then what it last returned."""
        return self.energy(observations), state

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[NDArray[np.float32], Any]:
        """Physical energy, shape (1,) or (n, 1), for one physical observation or a batch.

        In a network it takes a node's observations or the hub's, and gives actions of the same kind.
        """
        given = np.array(observation, dtype=np.float64, order="C")
        model = self.scenario.model
        if given.ndim not in (1, 2) or given.shape[-1] not in (self._width, self._width * model.nodes):
            raise InputError(f"observation should have shape ({self._width},) or (n, {self._width}), not {given.shape}")
        observations = given.reshape(-1, self._width)
        if not observations.min() >= 0:
            raise InputError("observation is negative or NaN; policies take the physical ids' observations")
        wanted, state = self.energy_and_state(observations, state, episode_start)
        if model.networked:
            actions = node_actions(model, wanted, observations).astype(np.float32)
            return actions.reshape(*given.shape[:-1], -1), state
        energy = np.minimum(np.maximum(np.minimum(wanted, observations[:, 1]), 0.0), model.peak_energy)
        return energy.astype(np.float32).reshape(*given.shape[:-1], 1), state


def inherits_predict(policy: Predictor) -> bool:
    """Whether its `predict` is that of `Policy`, which only checks and clips what `energy_and_state` gives."""
    return getattr(policy.predict, "__func__", None) is Policy.predict


def check_node_actions(model: Model, shape: tuple[int, ...], rows: int) -> None:
    if shape not in ((rows, 1 + model.bids), *[(rows,)] * (not model.bids)):
        wanted = "an energy and a bid" if model.bids else "an energy alone"
        raise InputError(f"network.access: takes {wanted} for each of {rows} rows, not actions of shape {shape}")


def node_actions(model: Model, wanted: Array, observations: Array) -> Array:
    """A row for each node of a network: the energy, clipped to what it can spend, and any bid."""
    actions = np.zeros((len(observations), 1 + model.bids))
    if np.ndim(wanted) == 2:
        check_node_actions(model, wanted.shape, len(actions))
        actions[:] = wanted
    else:
        actions[:, 0] = wanted
    peak = max(one.peak_energy for _, one in model.members)
    actions[:, 0] = np.maximum(np.minimum(actions[:, 0], np.minimum(observations[:, 1], peak)), 0.0)
    return actions.clip(-FLOAT32_MAX, FLOAT32_MAX)
