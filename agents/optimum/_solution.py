"""What the solver returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eh_gym import Model, Scenario
from eh_gym.physics import Array

from ..policies import Policy
from ._grid import search_settings
from ._kernels import look_ahead, look_up


def looks_ahead(model: Model) -> bool:
    """Whether the best action is too uneven for a table, and cheap enough to find in each slot."""
    return (model.jumps or model.tabled) and not model.quantised and not (model.hidden and model.channel.continuous)


def tabulates_shares(model: Model) -> bool:
    return not (model.quantised or model.jumps)


class OptimalPolicy(Policy):
    """`values` is V by channel state, `queues` and `energies`. The table is of W if it looks ahead, else of actions."""

    def __init__(
        self, scenario: Scenario, queues: Array, energies: Array, gains: Array, table: Array, values: Array
    ) -> None:
        super().__init__(scenario)
        self.queues, self.energies, self.values, self._gains, self._table = queues, energies, values, gains, table
        model = scenario.model
        self._looks_ahead = looks_ahead(model)
        if self._looks_ahead:
            chances = np.array(model.channel.weights) if model.hidden else np.ones(1)
            self._settings: tuple[Any, ...] = (gains, chances, *search_settings(model))
        else:
            self._settings = (gains, tabulates_shares(model), model.channel.continuous and not model.hidden)

    def energy(self, observations: Array) -> Array:
        out, tables = (
            np.empty(len(observations)),
            (self.scenario.model.constants, self._table, self.queues, self.energies),
        )
        act: Any = look_ahead if self._looks_ahead else look_up
        act(*tables, *self._settings, observations, out)
        return out


@dataclass(frozen=True)
class Solution:
    """The least cost: the long-run average, or with a `discount` the total from empty.

    `mean_queue` ± `error` is the policy's long-run mean queue, which is the cost unless data is lost. It is
    None for a discounted problem on a grid, and for an objective with no queue. Throughput is minus the cost.
    A `bound` is a lower bound, and has no policy.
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
