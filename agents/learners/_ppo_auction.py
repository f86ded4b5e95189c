"""The environments in which `ppo` learns to bid for a channel.

A node that thinks only of its own cost would always bid the most. If it is judged by the cost of the whole network
instead, the effect of its action is lost in the noise of all the other nodes. So during training, the channels are sold
in a second-price auction: each bid stands for a price, and every winner pays the price of the highest bid that lost.

That payment is what the winner takes from the others. A node then does best by bidding exactly what sending is worth to
it, so the channels go to the nodes that gain most, as under the index policy. Each node needs only its own advantage,
however large the network is. The payments exist only in training, and no score includes them.
"""

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from eh_gym.physics import Array
from eh_gym.simulator import BID

from ._ppo_groups import GroupedEnvs

_BLOCKED_FEATURE = -2  # Under priority access, a node's last two features are `blocked` and `busy`.

# A scaled bid b stands for the price _PRICE_SCALE × (exp(_STEEPNESS × (b + 1)) − 1), in the scaled id's unit of cost.
# That is 0 for the lowest bid, 8 for a bid of 0, and over 3,000 for the highest. The range must be that wide,
# because a channel's worth grows with the square of the nodes that share it.
_PRICE_SCALE = 0.02
_STEEPNESS = 6.0


def payments(bids: Array, won: NDArray[np.bool_], outbid: NDArray[np.bool_]) -> Array:
    """Return what each node pays. All arrays have a row for each network, and a column for each node."""
    prices = _PRICE_SCALE * np.expm1(_STEEPNESS * (bids + 1))
    highest_losing_price = np.where(outbid, prices, 0.0).max(axis=1, keepdims=True)
    return np.where(won, highest_losing_price, 0.0)


class AuctionEnvs(GroupedEnvs):
    """Grouped networks with priority access, in which each node's reward is its own, less what it pays."""

    def _training_rewards(self, step: VecEnvStepReturn) -> NDArray[np.float32]:
        observations, rewards, dones, infos = step
        if dones.any():  # The observations are already those of the next episodes.
            observations = np.array([info["terminal_observation"] for info in infos])

        by_network = (-1, self._nodes)
        bids = self._actions.reshape(self.num_envs, -1)[:, BID].reshape(by_network)
        won = self._slot_info["node_spent"].reshape(by_network) > 0
        outbid = np.asarray(observations)[:, _BLOCKED_FEATURE].reshape(by_network) > 0
        return np.asarray(rewards - payments(bids, won, outbid).ravel(), np.float32)
