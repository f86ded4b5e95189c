"""`Policy`, the base class of our policies and of users' own, with the errors and constants that they all share.

A subclass only says how much energy it wants. `Policy.predict` adds the rest of SB3's interface: it checks the
observations, clips the answer to what the node can spend, and gives it the shape of the environment's actions.
"""

import math
from abc import ABC
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Model, Scenario
from eh_gym.physics import Array, Physics, jitable, waiting
from eh_gym.scenarios import ScenarioLike, as_scenario
from eh_gym.simulator import ENERGY, FLOAT32_MAX, Actions, actions_of, columns_of

# These are positions within one node's observation. Only a node that has a clock observes the time of day.
QUEUE_COLUMN = 0
STORED_COLUMN = 1
GAIN_COLUMN = 2
TIME_COLUMN = 3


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

    _tuned_constants: dict[str, float] | None = None

    def __init__(self, scenario: ScenarioLike) -> None:
        subclass = type(self)
        if subclass.energy is Policy.energy and subclass.energy_and_state is Policy.energy_and_state:
            raise TypeError(f"{subclass.__name__} should define energy, or energy_and_state if it remembers")
        self.scenario: Scenario = as_scenario(scenario)
        self._width = len(columns_of(self.scenario.model))  # One node's observation has this many columns.

    def energy(self, observations: Array) -> Array:
        """The energy to ask for, shape (n,), given rows of `[queue, energy, gain, ...]`.

        If a user's own dynamics have actions that are not energies, this gives those actions.

        In a network the rows are its nodes', network by network. Under priority access, shape (n, 2) adds each
        node's bid; without it, all bid the same.
        """
        all_start = np.ones(len(observations), dtype=np.bool_)
        return self.energy_and_state(observations, None, all_start)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        """Override this in a policy that remembers. `state` is None at first, and then what it last returned."""
        return self.energy(observations), state

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[NDArray[np.float32], Any]:
        """Physical energy, shape (1,) or (n, 1), for one physical observation or a batch.

        In a network it takes a node's observations or the hub's, and gives actions of the same kind. If a user's own
        dynamics have other actions, it gives those: a number within their range, or an integer for named ones.
        """
        model = self.scenario.model
        given = np.array(observation, dtype=np.float64, order="C")
        hub_width = self._width * model.nodes  # The hub observes all of a network's nodes in one row.
        if given.ndim not in (1, 2) or given.shape[-1] not in (self._width, hub_width):
            raise InputError(f"observation should have shape ({self._width},) or (n, {self._width}), not {given.shape}")
        observations = given.reshape(-1, self._width)
        if not observations.min() >= 0:
            raise InputError("observation is negative or NaN; policies take the physical ids' observations")

        wanted, state = self.energy_and_state(observations, state, episode_start)

        batch_shape = given.shape[:-1]
        if model.networked:
            actions = node_actions(model, wanted, observations)
            return actions.astype(np.float32).reshape(*batch_shape, -1), state
        if model.dynamics and not actions_of(model).is_energy:
            return _own_actions(actions_of(model), np.broadcast_to(wanted, len(observations)), batch_shape), state
        affordable = np.minimum(wanted, observations[:, STORED_COLUMN])
        energy = np.minimum(np.maximum(affordable, 0.0), model.peak_energy)
        return energy.astype(np.float32).reshape(*batch_shape, 1), state


def _own_actions(layout: Actions, wanted: Array, batch_shape: tuple[int, ...]) -> NDArray[Any]:
    """Return actions that are not energies, in the type and the shape that their space has."""
    if layout.names:
        layout.check_indices(wanted)
        return wanted.astype(np.int64).reshape(batch_shape)
    (column,) = layout.columns
    return wanted.clip(column.low, column.high).astype(np.float32).reshape(*batch_shape, 1)


def inherits_predict(policy: Predictor) -> bool:
    """Whether the policy's `predict` is that of `Policy`, which only checks and clips what `energy_and_state` gives."""
    return getattr(policy.predict, "__func__", None) is Policy.predict


def check_node_actions(model: Model, shape: tuple[int, ...], rows: int) -> None:
    """Raise `InputError` unless an array of this shape holds the actions of `rows` nodes of a network."""
    actions = actions_of(model)
    if shape not in ((rows, actions.width), actions.shape(rows)):
        raise InputError(
            f"network.access: takes {actions.phrase} for each of {rows} rows, not actions of shape {shape}"
        )


def node_actions(model: Model, wanted: Array, observations: Array) -> Array:
    """Return a row for each node of a network: the energy, clipped to what the node can spend, and any bid.

    If `wanted` holds only energies, the bids are 0.
    """
    rows = len(observations)
    actions = np.zeros((rows, actions_of(model).width))
    if np.ndim(wanted) == 2:
        check_node_actions(model, wanted.shape, rows)
        actions[:] = wanted
    else:
        actions[:, ENERGY] = wanted
    highest_peak = max(group.peak_energy for _, group in model.members)
    most = np.minimum(observations[:, STORED_COLUMN], highest_peak)
    actions[:, ENERGY] = np.maximum(np.minimum(actions[:, ENERGY], most), 0.0)
    return actions.clip(-FLOAT32_MAX, FLOAT32_MAX)


@jitable
def has_endless_data(node: Physics) -> bool:
    """Whether more data is always waiting than the node can send, whatever the queue's column shows."""
    return waiting(node, 0.0) == math.inf
