"""SAC, TD3 and DQN from Stable-Baselines3."""

from typing import Any

import numpy as np
from stable_baselines3 import DQN, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ..policies import NetworkPolicy
from ._stable_baselines import StableBaselinesLearner
from ._torch_to_arrays import layers_of


class _OffPolicyLearner(StableBaselinesLearner):
    def _environment(self) -> VecEnv:
        return VecNormalize(self._batch(), norm_obs=False, gamma=self.settings.gamma)


class SACLearner(_OffPolicyLearner):
    algorithm = SAC

    def policy(self) -> NetworkPolicy:
        actor = self._model.actor
        return NetworkPolicy(self.scenario, layers_of(actor.latent_pi, actor.mu), "relu", squashed=True)


class TD3Learner(_OffPolicyLearner):
    algorithm = TD3

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        width = 1 + self.scenario.model.bids
        noise = NormalActionNoise(np.zeros(width), np.full(width, self.settings.action_noise))
        return super()._keywords(keywords) | {"action_noise": noise}

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._model.actor.mu), "relu", squashed=True)


class DQNLearner(StableBaselinesLearner):
    algorithm = DQN

    def _environment(self) -> VecEnv:
        batch = self._batch("Discrete", actions=self.settings.actions)
        return VecNormalize(batch, norm_obs=False, gamma=self.settings.gamma)

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._model.q_net), "relu")
