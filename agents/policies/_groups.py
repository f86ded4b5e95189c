"""Policies for a network whose nodes differ. Each group of like nodes gets a policy that is made for its own node."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array
from eh_gym.simulator import actions_of, rows_by_group

from ._base import Policy


class ByGroup(Policy):
    """Hand each group's rows to that group's policy. The state is a list of those policies' states."""

    def __init__(self, scenario: Scenario, policies: Sequence[Policy]) -> None:
        super().__init__(scenario)
        self.policies = list(policies)

    def energy(self, observations: Array) -> Array:
        return self.energy_and_state(observations, None, None)[0]

    def energy_and_state(self, observations: Array, state: Any, episode_start: Any) -> tuple[Array, Any]:
        row_count = len(observations)
        layout = actions_of(self.scenario.model)
        actions = np.zeros((row_count, layout.width))
        states = list(state) if state else [None] * len(self.policies)
        if episode_start is not None:  # The caller may give one flag for each network, and not for each node.
            episode_start = np.repeat(episode_start, row_count // np.size(episode_start))

        for group, rows in enumerate(rows_by_group(self.scenario.groups, row_count)):
            starts = None if episode_start is None else episode_start[rows]
            answer, states[group] = self.policies[group].energy_and_state(observations[rows], states[group], starts)
            columns = np.reshape(answer, (len(rows), -1))
            actions[rows, : columns.shape[1]] = columns  # A policy that gives no bids leaves them at 0.
        return actions.reshape(layout.shape(row_count)), states


def joined(scenario: Scenario, policies: Sequence[Policy]) -> Policy:
    """Make one policy for the whole scenario from a policy for each of `scenario.groups`."""
    return ByGroup(scenario, policies) if scenario.model.groups else policies[0]


def for_each_group(make: Callable[..., Policy], scenario: Scenario, **constants: Any) -> Policy:
    """Call `make` with each group's own scenario and the constants, and join the results.

    A constant is a number, or during tuning an array with an entry for each row of the observations.
    """
    policies = []
    for group, (_, group_scenario) in enumerate(scenario.groups):
        group_constants = dict(constants)
        for name, value in constants.items():
            if np.ndim(value):
                rows = rows_by_group(scenario.groups, len(value))[group]
                group_constants[name] = value[rows]
        policies.append(make(group_scenario, **group_constants))
    return joined(scenario, policies)
