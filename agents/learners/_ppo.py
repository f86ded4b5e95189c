"""Proximal policy optimisation (PPO) from Stable-Baselines3, adapted to the average cost of a noisy queue.

Each update runs the random policy π for a rollout of `n_steps` slots in every environment. A critic gives each action's
advantage A, by generalised advantage estimation. A few epochs of gradient steps then increase

    mean of  min(ρ A, clip(ρ, 1 − ε, 1 + ε) A),    where ρ = π(a | s) / π_old(a | s) and ε is `clip_range`.

`ppo` changes the rewards, the episodes and the advantages that go into this, as `_ppo_groups` describes. `ppo-stock`
changes nothing. In a network, all nodes share one policy.

Training stops after the first rollout that brings the simulated slots to `steps`. There is no test of convergence.
"""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

from eh_gym import InputError, Scenario
from eh_gym.simulator import Scaling

from ..policies import NetworkPolicy, Weights
from ._ppo_auction import AuctionEnvs
from ._ppo_groups import GroupedEnvs, GroupedEnvsWithSummary, GroupedRolloutBuffer
from ._settings import PPO as PPOSettings
from ._settings import nodes_can_collide
from ._stable_baselines import DISCRETE_ID, PHYSICAL_ID, SCALED_ID, StableBaselinesLearner
from ._torch_to_arrays import layers_of

_SILENCE = 0  # This discrete action sends nothing.
_DEFAULT_FIRST_CHANCE = 0.5  # This applies if the setting `first_chance` is None.


def ppo_learner(scenario: Scenario, settings: PPOSettings, seed: int) -> "PPOLearner":
    """Return the kind of PPO learner that the scenario needs."""
    if nodes_can_collide(scenario.model):
        return CollidingPPOLearner(scenario, settings, seed)
    if settings.actions or settings.first_chance:
        raise InputError("settings of ppo: actions and first_chance apply to nodes that collide")
    return PPOLearner(scenario, settings, seed)


class PPOLearner(StableBaselinesLearner):
    """PPO on the scaled id, with Gaussian actions. The learned policy takes their mean."""

    algorithm = PPO
    _env: GroupedEnvs

    def _make_environment(self) -> GroupedEnvs:
        environments = AuctionEnvs if self.scenario.model.bids else GroupedEnvs
        return environments(SCALED_ID, group_size=self.settings.group_size, **self._batch_keywords())

    def _batch_keywords(self) -> dict[str, Any]:
        keywords = super()._batch_keywords()
        spread = self.settings.harvest_spread
        if spread:
            mean = self.scenario.model.mean_harvest
            keywords["randomize"] = {"harvest.mean": ((1 - spread) * mean, (1 + spread) * mean)}
        return keywords

    def _complete_keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        keywords = super()._complete_keywords(keywords)
        keywords["policy_kwargs"]["log_std_init"] = self.settings.log_std_init
        keywords["rollout_buffer_class"] = GroupedRolloutBuffer
        keywords["rollout_buffer_kwargs"] = {
            "group_size": self.settings.group_size,
            "nodes": self.scenario.model.nodes,
            "as_team": nodes_can_collide(self.scenario.model),
        }
        return keywords

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, _actor_layers(self._sb3_model), "tanh", clip_bids=True)

    def state(self) -> dict[str, Any]:
        env = self._env
        return super().state() | {"rewards": [env.total_slots, env.reward_mean, env.reward_variance]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        env = self._env
        env.total_slots, env.reward_mean, env.reward_variance = state["rewards"]


class CollidingPPOLearner(PPOLearner):
    """PPO on the discrete id, for nodes that collide.

    Such nodes must not all act alike, so the learned policy stays random. It draws its action with the learned chances,
    by means of the *coin*, a uniform random number that is the last of a node's own features.
    """

    def __init__(self, scenario: Scenario, settings: PPOSettings, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        self._own_features = Scaling(scenario.model).width
        self._hide_coin_and_summary_from_actor()
        self._set_chance_of_sending(settings.first_chance or _DEFAULT_FIRST_CHANCE)

    def _hide_coin_and_summary_from_actor(self) -> None:
        """Hold the actor's weights for these inputs at 0.

        A deployed node has no summary of its network, and the chances must not depend on the coin that draws from them.
        """
        weight = self._sb3_model.policy.mlp_extractor.policy_net[0].weight
        coin = self._own_features - 1
        mask = torch.ones(weight.shape[1])
        mask[coin:] = 0
        weight.data *= mask
        weight.register_hook(lambda gradient: gradient * mask)

    def _set_chance_of_sending(self, chance: float) -> None:
        """Set the logit of silence so that the other actions, whose logits start near 0, have this chance in all."""
        logits = self._sb3_model.policy.action_net.bias
        odds_of_silence = 1 / chance - 1
        sending_actions = len(logits) - 1
        logits.data[_SILENCE] = np.log(odds_of_silence * sending_actions)

    def _make_environment(self) -> GroupedEnvs:
        return GroupedEnvsWithSummary(
            DISCRETE_ID, group_size=self.settings.group_size, actions=self.settings.actions, **self._batch_keywords()
        )

    def policy(self) -> NetworkPolicy:
        (weight, bias), *later_layers = _actor_layers(self._sb3_model)
        first_layer = (weight[: self._own_features], bias)
        return NetworkPolicy(self.scenario, [first_layer, *later_layers], "tanh", by_chance=True)

    def save_native(self, path: Path) -> None:
        """Save nothing, since SB3's model takes the summary, which none of the registered environments gives."""


class StockPPOLearner(StableBaselinesLearner):
    """SB3's PPO with its own defaults, on the physical id. It shows what scaling and `PPOLearner`'s changes add."""

    algorithm = PPO

    def _make_environment(self) -> VecEnv:
        return self._make_batch(PHYSICAL_ID)

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, _actor_layers(self._sb3_model), "tanh", scaled=False, clip_bids=True)


def _actor_layers(sb3_model: PPO) -> list[tuple[Weights, Weights]]:
    return layers_of(sb3_model.policy.mlp_extractor.policy_net, sb3_model.policy.action_net)
