"""A policy for each group of a network whose nodes differ."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array
from eh_gym.simulator import rows_by_group

from ._base import Policy


class ByGroup(Policy):
    def __init__(self, scenario: Scenario, policies: Sequence[Policy]) -> None:
        super().__init__(scenario)
        self.policies = list(policies)

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        actions, states = np.zeros((len(observations), 2)), list(state or [None] * len(self.policies))
        for k, rows in enumerate(rows_by_group(self.scenario.groups, len(observations))):
            starts = (
                None
                if episode_start is None
                else np.repeat(episode_start, len(actions) // np.size(episode_start))[rows]
            )
            own, states[k] = self.policies[k].energy_and_state(observations[rows], states[k], starts)
            actions[rows, : np.ndim(own)] = np.reshape(own, (len(rows), -1))
        return actions if self.scenario.model.bids else actions[:, 0], states


def joined(scenario: Scenario, policies: Sequence[Policy]) -> Policy:
    """From one for each of the scenario's groups."""
    return ByGroup(scenario, policies) if scenario.model.groups else policies[0]


def for_each_group(make: Callable[..., Policy], scenario: Scenario, **constants: Any) -> Policy:
    """A rule, fitted to each group's own node. A constant may be an array, with an entry for each row."""
    policies = []
    for k, (_, own) in enumerate(scenario.groups):
        parts = {
            name: value[rows_by_group(scenario.groups, len(value))[k]] if np.ndim(value) else value
            for name, value in constants.items()
        }
        policies.append(make(own, **parts))
    return joined(scenario, policies)
