"""Policies in a loop with a simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eh_gym import InputError, Model
from eh_gym.errors import NaNActionError, with_users_frames
from eh_gym.physics import Array, compiled, physics_at
from eh_gym.simulator import Observations, Simulator, as_actions

from ..policies import Policy, Predictor, check_node_actions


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
        self._policies = list(policies.values())
        # Most of `predict`'s time is in checking and clipping, which are done here for all such policies at once.
        self._direct = [_has_our_predict(policy, self._model) for policy in self._policies]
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
                answer = policy.predict(observations[part], states[k], starts, True)
                if not isinstance(answer, tuple) or len(answer) != 2:
                    raise InputError("predict should return a pair, (actions, state), as SB3's does")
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
        _clip_as_predict_does(self._simulator.batch.constants, observations, self._clipped, actions)
        try:
            self.observations = self._simulator.step(actions)
        except NaNActionError:
            name = self._names[int(np.isnan(actions).argmax()) * len(self._parts) // len(actions)]
            raise NaNActionError(f"the policy {name}: action is NaN") from None


def _has_our_predict(policy: Predictor, model: Model) -> bool:
    unchanged = getattr(policy.predict, "__func__", None) is Policy.predict and not model.networked
    return unchanged and isinstance(policy, Policy) and policy.scenario.model.peak_energy == model.peak_energy
