"""Asking several policies for their actions, each on its own part of a simulator's nodes.

With k policies, the batch is cut into k equal parts of consecutive nodes. `PolicyBatch.act` shows each policy the
observations of its part, and joins their answers into the one array that the simulator takes. It runs once a slot for
every score, so it is written for speed.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eh_gym import InputError, Model
from eh_gym.errors import NaNActionError, with_users_frames
from eh_gym.physics import Array, compiled, physics_at
from eh_gym.simulator import Observations, Simulator, actions_of, as_actions, columns_of

from ..policies import (
    STORED_COLUMN,
    ActionLog,
    Policy,
    Predictor,
    actor_of,
    check_node_actions,
    inherits_predict,
    node_actions,
    ready_to_run,
)

# Actions are logged in each of the first slots, and then at gaps that grow by this share of the slots so far.
_LOG_GAP = 0.02


class PolicyBatch:
    """Policies that act side by side for one run. Make it after the simulator is seeded, and before it is reset.

    Errors and warnings call each policy by its key in `policies`.
    """

    def __init__(self, simulator: Simulator, model: Model, policies: Mapping[str, Predictor]) -> None:
        self._simulator = simulator
        part_size = simulator.size // len(policies)
        self._actions = np.empty((len(policies), part_size * actions_of(model).width))  # Each policy fills one row.
        self._flat_actions = self._actions.ravel()

        # The streams' first counter depends on the seed alone, so what a policy samples does not depend on the others.
        seed = int(simulator.batch.counters[0, 0])
        self._parts = []
        for index, (name, policy) in enumerate(policies.items()):
            nodes = slice(index * part_size, (index + 1) * part_size)
            self._parts.append(_Part(name, ready_to_run(policy, seed), model, nodes))
        self._needs_clipping = np.array([part.skips_predict for part in self._parts])

        self._column_names = [column.name for column in columns_of(model)]
        self._slot = 0
        self._next_logged_slot = 0

    def act(self, observations: Observations) -> Array:
        """Return the actions of all nodes, as a flat array that the next call overwrites."""
        doubles = observations.astype(np.float64)
        for index, part in enumerate(self._parts):
            try:
                self._actions[index] = part.act(observations, doubles)
            except InputError as error:
                raise InputError(f"the policy {part.name}: {error}") from error
            except Exception as error:
                failure = f"failed on a batch of shape {doubles[part.nodes].shape} with {with_users_frames(error)}"
                columns = ", ".join(self._column_names)
                raise InputError(f"the policy {part.name} {failure}\nThe batch's columns are {columns}.") from error

        if self._slot == self._next_logged_slot:
            self._next_logged_slot += 1 + int(_LOG_GAP * self._slot)
            for part in self._parts:
                part.log.add(doubles[part.nodes])
        self._slot += 1

        _clip_as_predict_does(self._simulator.batch.constants, observations, self._needs_clipping, self._actions)
        faulty = _first_row_with_nan(self._actions)
        if faulty >= 0:
            raise NaNActionError(f"the policy {self._parts[faulty].name}: action is NaN")
        return self._flat_actions

    def warn_of_suspect_actions(self) -> None:
        """Warn of each user's policy whose actions so far suggest that it was trained to act in another way."""
        for part in self._parts:
            part.log.warn_if_misused(part.name)


class _Part:
    """One policy, the nodes for which it acts, and what it remembers from slot to slot."""

    def __init__(self, name: str, policy: Predictor, model: Model, nodes: slice) -> None:
        self.name = name
        self.nodes = nodes
        self.log = ActionLog(policy, model)
        # Most of the time of `Policy.predict` goes into checking and clipping, which the batch can do for all at once.
        self.skips_predict = _predict_only_clips(policy, model)
        # `Policy.predict` rounds to float32, which would make ties of a user's bids that the environment tells apart.
        self._keeps_exact_bids = model.bids and inherits_predict(policy) and actor_of(policy) is not None

        self._policy: Any = policy
        self._model = model
        self._size = nodes.stop - nodes.start
        self._action_width = actions_of(model).width
        self._memory: Any = None  # This is the `state` of SB3's `predict`.
        self._episode_start = np.ones(self._size, dtype=np.bool_)
        self._no_episode_start = np.zeros(self._size, dtype=np.bool_)

    def act(self, observations: Observations, doubles: Array) -> Any:
        """Return this part's actions, flat, given the whole batch's observations in float32 and in float64."""
        episode_start = self._episode_start
        self._episode_start = self._no_episode_start

        if self.skips_predict:
            energies, self._memory = self._policy.energy_and_state(doubles[self.nodes], self._memory, episode_start)
            return energies

        if self._keeps_exact_bids:
            wanted, self._memory = self._policy.energy_and_state(doubles[self.nodes], self._memory, episode_start)
            actions = node_actions(self._policy.scenario.model, wanted, doubles[self.nodes])
        else:
            answer = self._policy.predict(observations[self.nodes], self._memory, episode_start, True)
            actions, self._memory = answer[0], answer[1]
        if self._model.networked:
            check_node_actions(self._model, np.shape(actions), self._size)
        return as_actions(actions, self._size, self._action_width)


def _predict_only_clips(policy: Predictor, model: Model) -> bool:
    """Whether `_clip_as_predict_does` can stand in for the policy's `predict`."""
    if model.networked or not isinstance(policy, Policy) or not inherits_predict(policy):
        return False
    return actions_of(model).is_energy and policy.scenario.model.peak_energy == model.peak_energy


@compiled
def _clip_as_predict_does(
    constants: Array, observations: Observations, needs_clipping: NDArray[np.bool_], energies: Array
) -> None:
    """Clip the chosen rows of `energies` to what each node can spend, and round them to float32. NaN stays NaN."""
    peak = physics_at(constants, 0).peak_energy
    parts, part_size = energies.shape
    for part in range(parts):
        if not needs_clipping[part]:
            continue
        for i in range(part_size):
            most = min(float(observations[part * part_size + i, STORED_COLUMN]), peak)
            energy = energies[part, i]
            if energy > most:
                energy = most
            elif energy < 0:
                energy = 0.0
            energies[part, i] = np.float32(energy)


@compiled
def _first_row_with_nan(actions: Array) -> int:
    """Return the index of the first row that holds a NaN, or -1 if none does."""
    for row in range(actions.shape[0]):
        nans = 0
        for column in range(actions.shape[1]):
            nans += math.isnan(actions[row, column])
        if nans:
            return row
    return -1
