"""The environments and the rollout buffer with which `ppo` learns a task that is noisy and never ends.

Most of an action's advantage is luck in the arrivals and the harvest. So environments run in *groups* that share their
random numbers, and each advantage A is replaced by

    A − (the mean of A over the group, in the same slot).

That removes the shared luck. It does not bias the direction of the gradient, since no environment's action affects
another's return.

Within a network, one node's action does affect the others. Where nodes collide, a node's A is therefore first replaced
by the sum over its network. Each node's value, which the critic learns, stays its own. Under priority access, a node
pays for its effect on the others instead, as `_ppo_auction` describes.

These groups of environments have nothing to do with the groups of nodes in a scenario's network.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from eh_gym.simulator import Observations

from ..policies import QUEUE_COLUMN
from ._vec_env import SB3VecEnv

_FIRST_EPISODE_SLOTS = 128
_REWARD_MEMORY = 500  # The mean and the variance of the rewards are moving averages over this many slots.
_LEAST_DEVIATION = 0.1  # This floor on the rewards' standard deviation keeps an empty queue from magnifying noise.
_BUSY_SLOTS = 30.0  # A queue lasts for roughly this many slots, so dividing rewards by it keeps values of order 1.
_EMPTY_QUEUE = -1  # This is the first feature of a scaled observation when the queue is empty.


def _has_data(observations: Observations) -> NDArray[np.bool_]:
    """Return whether each scaled observation is that of a node with something to send."""
    return observations[..., QUEUE_COLUMN] > _EMPTY_QUEUE


class GroupedEnvs(SB3VecEnv):
    """A batch in which each `group_size` consecutive nodes, or networks, have the same seed.

    An early policy lets queues grow huge. So episodes start short and double, up to `max_episode_steps`. The rewards
    are centred and scaled by their recent mean and variance, which soon forget those queues.
    """

    def __init__(self, env_id: str, *, group_size: int, max_episode_steps: int, **keywords: Any) -> None:
        super().__init__(env_id, max_episode_steps=max_episode_steps, **keywords)
        self._group_size = group_size
        self._longest_episode = max_episode_steps
        self.total_slots = 0  # This counts the slots of one environment, over all of its episodes.
        self.reward_mean = 0.0
        self.reward_variance = 0.0

    def seed(self, seed: int | None = None) -> list[int | None]:
        distinct_seeds = super().seed(seed)
        nodes_per_group = self._group_size * self._nodes
        self._seeds = [distinct_seeds[index // nodes_per_group] for index in range(self.num_envs)]
        return self._seeds

    def reset(self) -> Observations:
        self._set_episode_length()
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        self.total_slots += 1
        self._set_episode_length()
        step = super().step_wait()
        observations, _, dones, infos = step
        return observations, self._normalise(self._training_rewards(step)), dones, infos

    def _training_rewards(self, step: VecEnvStepReturn) -> NDArray[np.float32]:
        """Return the rewards to learn from, before they are centred and scaled. Here they are those of the step."""
        _, rewards, _, _ = step
        return rewards

    def _set_episode_length(self) -> None:
        """Let an episode last as long as all of training has so far, within the limits."""
        self._env.max_episode_steps = min(max(self.total_slots, _FIRST_EPISODE_SLOTS), self._longest_episode)

    def _normalise(self, rewards: NDArray[np.float32]) -> NDArray[np.float32]:
        """Add a slot's rewards to the moving averages, and return them centred and scaled."""
        weight = 1 / min(self.total_slots, _REWARD_MEMORY)
        self.reward_mean += weight * (float(rewards.mean()) - self.reward_mean)
        centred = rewards - self.reward_mean
        mean_square = float(centred @ centred) / len(centred)
        self.reward_variance += weight * (mean_square - self.reward_variance)
        deviation: float = max(self.reward_variance**0.5, _LEAST_DEVIATION)
        return centred / (_BUSY_SLOTS * deviation)


class GroupedEnvsWithSummary(GroupedEnvs):
    """Grouped networks whose nodes also observe a summary of their network, by which the critic sees a jam coming.

    The summary follows a node's own features. It is the number of nodes that have something to send, and then the sum
    of those nodes' features, all divided by the square root of the network's size.
    """

    def _spaces(self) -> tuple[Any, Any]:
        observation_space, action_space = super()._spaces()
        own_width = observation_space.shape[0]
        summary_width = 1 + own_width
        return Box(-np.inf, np.inf, (own_width + summary_width,)), action_space

    def _as_rows(self, observations: Any) -> Any:
        own_features = np.reshape(observations, (self._env.num_envs, self._nodes, -1))
        has_data = _has_data(own_features)[..., None]
        terms = np.dstack([has_data, np.where(has_data, own_features, 0)])
        summary = terms.sum(axis=1, keepdims=True, dtype=np.float32) / self._nodes**0.5
        return np.dstack([own_features, summary.repeat(self._nodes, axis=1)]).reshape(self.num_envs, -1)


class GroupedRolloutBuffer(RolloutBuffer):
    """A rollout buffer that subtracts the mean of each group from the advantages.

    With `as_team`, it first sums them over each network.
    """

    def __init__(self, *args: Any, group_size: int, nodes: int, as_team: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._group_size = group_size
        self._nodes = nodes
        self._as_team = as_team

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        # This view of the advantages has the axes slot, group, network within the group, and node.
        advantages = self.advantages.reshape(self.buffer_size, -1, self._group_size, self._nodes)
        if self._as_team:
            advantages[:] = np.sum(advantages, axis=3, keepdims=True)
        if self._group_size > 1:
            advantages -= np.mean(advantages, axis=2, keepdims=True)
        if self._as_team:
            # A node that had nothing to send played no part in its network's advantage.
            self.advantages[~_has_data(self.observations)] = 0
