"""What the solver returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ..policies import Policy
from ._kernels import look_up


class OptimalPolicy(Policy):
    """Interpolates a table over channel state, `queues` and `energies`; `values` is V on the same grid."""

    def __init__(self, scenario: Scenario, queues: Array, energies: Array, table: Array, values: Array) -> None:
        super().__init__(scenario)
        self.queues, self.energies, self.values = queues, energies, values
        self._table = table

    def energy(self, observations: Array) -> Array:
        out = np.empty(len(observations))
        model = self.scenario.model
        look_up(model.constants, self._table, self.queues, self.energies, model.channel.means, observations, out)
        return out


@dataclass(frozen=True)
class Solution:
    """The least cost: the long-run average, or with a `discount` the total from empty.

    `mean_queue` ± `error` is the policy's long-run mean queue, which is the cost unless data is lost. It is
    None for a discounted problem on a grid. A `bound` is a lower bound, and has no policy.
    """

    method: str
    bound: bool
    discount: float | None
    cost: float
    cost_error: float
    mean_queue: float | None
    error: float | None
    policy: OptimalPolicy | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "policy"}
