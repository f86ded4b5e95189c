"""SAC, TD3 and DQN from Stable-Baselines3.

All three keep past slots in a replay buffer, and fit the value Q(s, a) of an action to targets that are sampled from
it. With n = `n_steps`, a target is

    r_t + γ r_{t+1} + ... + γ^(n-1) r_{t+n-1} + γ^n V(s_{t+n}).

The methods differ in V, which each class gives. There Q' and μ' are copies of the perceptrons that lag behind them.
The rewards are divided by a running estimate of the standard deviation of the discounted return.

Training stops once `steps` slots have been simulated. There is no test of convergence.
"""

from typing import Any

import numpy as np
from stable_baselines3 import DQN, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from eh_gym.simulator import actions_of

from ..policies import NetworkPolicy
from ._stable_baselines import DISCRETE_ID, SCALED_ID, StableBaselinesLearner
from ._torch_to_arrays import layers_of


def _with_normalised_rewards(batch: VecEnv, gamma: float) -> VecEnv:
    return VecNormalize(batch, norm_obs=False, gamma=gamma)


class SACLearner(StableBaselinesLearner):
    """Soft actor-critic on the scaled id. It has two critics, and a random actor π that is rewarded for its entropy.

    V(s) = min(Q'₁(s, a), Q'₂(s, a)) − α log π(a | s), where a is drawn from π. The learned policy takes the tanh of the
    mean of π's Gaussian.
    """

    algorithm = SAC

    def _make_environment(self) -> VecEnv:
        return _with_normalised_rewards(self._make_batch(SCALED_ID), self.settings.gamma)

    def policy(self) -> NetworkPolicy:
        actor = self._sb3_model.actor
        return NetworkPolicy(self.scenario, layers_of(actor.latent_pi, actor.mu), "relu", squashed=True)


class TD3Learner(StableBaselinesLearner):
    """Twin delayed DDPG on the scaled id. It has two critics, and a deterministic actor μ that explores with noise.

    V(s) = min(Q'₁(s, a), Q'₂(s, a)), where a is μ'(s) plus a little noise.
    """

    algorithm = TD3

    def _make_environment(self) -> VecEnv:
        return _with_normalised_rewards(self._make_batch(SCALED_ID), self.settings.gamma)

    def _complete_keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        width = actions_of(self.scenario.model).width
        noise = NormalActionNoise(mean=np.zeros(width), sigma=np.full(width, self.settings.action_noise))
        return super()._complete_keywords(keywords) | {"action_noise": noise}

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._sb3_model.actor.mu), "relu", squashed=True)


class DQNLearner(StableBaselinesLearner):
    """Deep Q-learning on the discrete id. It explores by sometimes taking a random action.

    V(s) is the largest Q'(s, a) over the actions. The learned policy takes the action with the largest Q.
    """

    algorithm = DQN

    def _make_environment(self) -> VecEnv:
        batch = self._make_batch(DISCRETE_ID, actions=self.settings.actions)
        return _with_normalised_rewards(batch, self.settings.gamma)

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, layers_of(self._sb3_model.q_net), "relu")
