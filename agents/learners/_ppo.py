"""PPO from Stable-Baselines3."""

from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from eh_gym import InputError, Scenario
from eh_gym.simulator import Observations, Scaling

from ..policies import NetworkPolicy
from ._stable_baselines import StableBaselinesLearner
from ._torch_to_arrays import layers_of
from ._vec_env import SB3VecEnv

_HORIZON = 30.0  # slots for which a queue lasts, roughly; dividing by it keeps values of order 1
_FIRST_EPISODE = 128  # slots
_MEMORY = 500  # slots over which the rewards' moments are taken
_LEAST_SPREAD = 0.1  # of scaled rewards, so that a queue that is always empty does not magnify noise


def _has_data(observations: Any) -> Any:
    return observations[..., 0] > -1


class _Groups(SB3VecEnv):
    """Environments for a task that never ends, in groups that share their draws.

    Rewards are centred and scaled by recent moments, which soon forget an early policy's huge queues.
    Episodes start short and double, so that those queues cannot grow far.
    """

    size, longest, slots = 1, 1, 0
    centre, variance = 0.0, 0.0

    def seed(self, seed: int | None = None) -> list[int | None]:
        seeds = super().seed(seed)
        self._seeds = [seeds[i // (self.size * self._nodes)] for i in range(self.num_envs)]
        return self._seeds

    def reset(self) -> Observations:
        self._lengthen()
        return super().reset()

    def _lengthen(self) -> None:
        self._env.max_episode_steps = min(max(self.slots, _FIRST_EPISODE), self.longest)

    def step_wait(self) -> VecEnvStepReturn:
        self.slots += 1
        self._lengthen()
        observations, rewards, dones, infos = super().step_wait()
        weight = max(1 / self.slots, 1 / _MEMORY)
        self.centre += weight * (float(rewards.mean()) - self.centre)
        centred = rewards - self.centre
        self.variance += weight * (float(centred @ centred) / len(centred) - self.variance)
        return observations, centred / (_HORIZON * max(self.variance**0.5, _LEAST_SPREAD)), dones, infos


class _GroupBuffer(RolloutBuffer):
    """Most of an advantage is luck in arrivals and harvest. A group shares its luck, so its mean removes it.

    This adds no bias, since no environment's action affects another's return.
    Within a network it does, so each node's advantage is the sum of all of theirs. Their values stay their own.
    """

    def __init__(self, *args: Any, group_size: int, nodes: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._group_size, self._nodes = group_size, nodes

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        groups = self.advantages.reshape(self.buffer_size, -1, self._group_size, self._nodes)
        groups[:] = np.sum(groups, axis=3, keepdims=True)
        if self._group_size > 1:
            groups -= np.mean(groups, axis=2, keepdims=True)
        if self._nodes > 1:  # a node with nothing to send had no part in it
            self.advantages *= _has_data(self.observations)


class PPOLearner(StableBaselinesLearner):
    algorithm = PPO

    def _environment(self) -> VecEnv:
        self._groups = self._ungrouped()
        self._groups.size, self._groups.longest = self.settings.group_size, self.settings.episode_steps
        return self._groups

    def _ungrouped(self) -> _Groups:
        return cast(_Groups, self._batch(kind=_Groups, team_reward=False))

    def _keywords(self, keywords: dict[str, Any]) -> dict[str, Any]:
        keywords = super()._keywords(keywords)
        keywords["policy_kwargs"]["log_std_init"] = self.settings.log_std_init
        groups = {"group_size": self.settings.group_size, "nodes": self.scenario.model.nodes}
        return keywords | {"rollout_buffer_class": _GroupBuffer, "rollout_buffer_kwargs": groups}

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, _actor(self._model), "tanh", clip_bids=True)

    def state(self) -> dict[str, Any]:
        return super().state() | {"rewards": [self._groups.slots, self._groups.centre, self._groups.variance]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._groups.slots, self._groups.centre, self._groups.variance = state["rewards"]


class _Summarised(_Groups):
    """Each node also gets a summary of all that have something to send, by which the critic sees a jam coming."""

    def _spaces(self) -> tuple[Any, Any]:
        observations, actions = super()._spaces()
        return Box(-np.inf, np.inf, (2 * observations.shape[0] + 1,)), actions

    def _rows(self, observations: Any) -> Any:
        own = np.reshape(observations, (self._env.num_envs, self._nodes, -1))
        active = _has_data(own)[..., None]
        summary = np.dstack([active, own * active]).sum(axis=1, keepdims=True, dtype=np.float32) / self._nodes**0.5
        return np.dstack([own, summary.repeat(self._nodes, axis=1)]).reshape(self.num_envs, -1)


class CollidingPPOLearner(PPOLearner):
    """Nodes that collide must not act alike, so they learn the chances of discrete actions, and keep to them."""

    def __init__(self, scenario: Scenario, settings: Any, seed: int) -> None:
        super().__init__(scenario, settings, seed)
        self._own, policy = Scaling(scenario.model).width, self._model.policy
        first, biases = policy.mlp_extractor.policy_net[0].weight, policy.action_net.bias
        sees = torch.arange(first.shape[1]) < self._own - 1  # neither the summary nor the coin, which makes the choice
        first.data *= sees
        first.register_hook(lambda slopes: slopes * sees)
        biases.data[0] = np.log((1 / (settings.first_chance or 0.5) - 1) * (len(biases) - 1))

    def _ungrouped(self) -> _Groups:
        return cast(_Groups, self._batch("Discrete", _Summarised, team_reward=False, actions=self.settings.actions))

    def policy(self) -> NetworkPolicy:
        (weight, bias), *rest = _actor(self._model)
        return NetworkPolicy(self.scenario, [(weight[: self._own], bias), *rest], "tanh", by_chance=True)

    def save_native(self, path: Path) -> None:
        """SB3's model takes columns that no environment of ours gives."""


def ppo_learner(scenario: Scenario, settings: Any, seed: int) -> PPOLearner:
    colliding = scenario.model.collides and scenario.model.nodes > 1
    if not colliding and (settings.actions or settings.first_chance):
        raise InputError("settings of ppo: actions and first_chance apply to nodes that collide")
    return (CollidingPPOLearner if colliding else PPOLearner)(scenario, settings, seed)


class StockPPOLearner(StableBaselinesLearner):
    algorithm = PPO

    def _environment(self) -> VecEnv:
        return self._batch("")

    def policy(self) -> NetworkPolicy:
        return NetworkPolicy(self.scenario, _actor(self._model), "tanh", scaled=False, clip_bids=True)


def _actor(model: PPO) -> Any:
    return layers_of(model.policy.mlp_extractor.policy_net, model.policy.action_net)
