"""SAC and TD3 from Stable-Baselines3."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ..policies import NetworkPolicy
from ._base import layers_of
from ._stable_baselines import StableBaselinesLearner

_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class _OffPolicyLearner(StableBaselinesLearner):
    def _environment(self) -> VecEnv:
        return VecNormalize(self._batch(), norm_obs=False, gamma=self.settings.gamma)

    def state(self) -> dict[str, Any]:
        buffer = self._model.replay_buffer
        replay = {name: torch.from_numpy(getattr(buffer, name)) for name in _REPLAY}
        return super().state() | {"replay": replay, "position": buffer.pos, "full": buffer.full}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        buffer = self._model.replay_buffer
        for name in _REPLAY:
            getattr(buffer, name)[:] = state["replay"][name].numpy()
        buffer.pos, buffer.full = state["position"], state["full"]
        buffer.dones[buffer.pos - 1] = buffer.timeouts[buffer.pos - 1] = 1  # the episodes were cut here


class SACLearner(_OffPolicyLearner):
    algorithm = SAC

    def policy(self) -> NetworkPolicy:
        actor = self._model.actor
        return NetworkPolicy(self.scenario, layers_of(actor.latent_pi, actor.mu), "relu", squashed=True)

    def state(self) -> dict[str, Any]:
        return super().state() | {"log_ent_coef": self._model.log_ent_coef}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if state["log_ent_coef"] is not None:
            self._model.log_ent_coef.data.copy_(state["log_ent_coef"])


class TD3Learner(_OffPolicyLearner):
    algorithm = TD3

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        noise = NormalActionNoise(np.zeros(1), np.full(1, self.settings.action_noise))
        return keywords | {"action_noise": noise}

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._model.actor.mu), "relu", squashed=True)
