"""Policies in a loop with a simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eh_gym import InputError, Model
from eh_gym.errors import NaNActionError, with_users_frames
from eh_gym.physics import Array, compiled, physics_at
from eh_gym.simulator import Observations, Simulator, as_actions

from ..policies import (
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


@compiled
def _clip_as_predict_does(constants: Array, observations: Observations, parts: Array, actions: Array) -> None:
    """For the equal parts of the batch whose entry in `parts` is set. NaN stays NaN."""
    peak, size = physics_at(constants, 0).peak_energy, len(actions) // len(parts)
    for part in range(len(parts)):
        for i in range(part * size, (part + 1) * size if parts[part] else 0):
            most = min(float(observations[i, 1]), peak)
            actions[i] = np.float32(most if actions[i] > most else 0.0 if actions[i] < 0 else actions[i])


class Driver:
    """Each policy drives an equal part of the simulator's nodes, from empty."""

    def __init__(self, simulator: Simulator, model: Model, policies: Mapping[str, Predictor]) -> None:
        self._simulator, self._names, size = simulator, list(policies), simulator.size // len(policies)
        self._model, self._actions = model, np.empty(simulator.size * simulator.action_width)
        self._parts = [slice(k * size, (k + 1) * size) for k in range(len(policies))]
        # The streams' first counter depends on the seed alone, so a sample does not depend on the other policies.
        seed = int(simulator.batch.counters[0, 0])
        self._policies = [ready_to_run(policy, seed) for policy in policies.values()]
        self._logs = [ActionLog(policy, model) for policy in self._policies]
        self._slot = 0
        self._next_logged = 0
        # Most of `predict`'s time is in checking and clipping, which are done here for all such policies at once.
        self._direct = [_has_our_predict(policy, self._model) for policy in self._policies]
        # `predict` rounds to float32, which would make ties of bids that the environment can tell apart.
        self._exact_bids = [
            model.bids and inherits_predict(one) and actor_of(one) is not None for one in self._policies
        ]
        self._clipped = np.array(self._direct, dtype=np.float64)
        self._states: list[Any] = [None] * len(policies)
        self._starts, self._later = np.ones(size, dtype=np.bool_), np.zeros(size, dtype=np.bool_)
        self.observations = simulator.reset()

    def step(self) -> None:
        observations, actions, states, starts = self.observations, self._actions, self._states, self._starts
        exact = observations.astype(np.float64)
        for k, part in enumerate(self._parts):
            policy: Any = self._policies[k]
            try:
                if self._direct[k]:
                    actions[part], states[k] = policy.energy_and_state(exact[part], states[k], starts)
                    continue
                if self._exact_bids[k]:
                    wanted, state = policy.energy_and_state(exact[part], states[k], starts)
                    answer = node_actions(policy.scenario.model, wanted, exact[part]), state
                else:
                    answer = policy.predict(observations[part], states[k], starts, True)
                if self._model.networked:
                    check_node_actions(self._model, np.shape(answer[0]), len(starts))
                own = actions.reshape(len(self._parts), -1)[k]
                own[:], states[k] = as_actions(answer[0], len(starts), self._simulator.action_width), answer[1]
            except InputError as error:
                raise InputError(f"the policy {self._names[k]}: {error}") from error
            except Exception as error:
                failure = f"failed on a batch of shape {exact[part].shape} with {with_users_frames(error)}"
                raise InputError(f"the policy {self._names[k]} {failure}") from error
        self._starts = self._later
        if self._slot == self._next_logged:
            self._next_logged += 1 + int(_LOG_GAP * self._slot)
            for log, part in zip(self._logs, self._parts, strict=True):
                log.add(exact[part])
        self._slot += 1
        _clip_as_predict_does(self._simulator.batch.constants, observations, self._clipped, actions)
        try:
            self.observations = self._simulator.step(actions)
        except NaNActionError:
            name = self._names[int(np.isnan(actions).argmax()) * len(self._parts) // len(actions)]
            raise NaNActionError(f"the policy {name}: action is NaN") from None

    def warn_of_doubts(self) -> None:
        """Warn of each user's policy whose actions so far suggest that it was trained to act in another way."""
        for name, log in zip(self._names, self._logs, strict=True):
            log.warn_of_doubts(name)


def _has_our_predict(policy: Predictor, model: Model) -> bool:
    unchanged = inherits_predict(policy) and not model.networked
    return unchanged and isinstance(policy, Policy) and policy.scenario.model.peak_energy == model.peak_energy
