"""A network as a PettingZoo environment, in which each node is an agent.

It wraps the network's hub, which is a `SensorNodeEnv`. Each step joins the agents' actions into the hub's action, and
splits the hub's observation, reward and `info` among the agents. `parallel_env` documents the arguments.
"""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ..errors import InputError
from ..scenarios import Scenario, ScenarioLike, as_scenario
from ..simulator import INFO_KEYS, actions_of
from ._base import is_episode_length
from ._single import SensorNodeEnv

ByAgent = dict[str, Any]

# Stable-Baselines3 bootstraps the value at the end of an episode only if this key of `info` is true.
_TRUNCATED = "TimeLimit.truncated"


class NetworkParallelEnv(ParallelEnv):  # type: ignore[misc]
    metadata = SensorNodeEnv.metadata | {"name": "eh_gym_network_v0", "is_parallelizable": True}

    def __init__(self, scenario: ScenarioLike, max_cycles: int, team_reward: bool, **arguments: Any) -> None:
        scenario = as_scenario(scenario)
        if scenario.network is None:
            raise InputError(f"network: {scenario.name} is a lone node; give it network.nodes, or use gym.make")
        if not is_episode_length(max_cycles):
            raise InputError(f"max_cycles should be above 0, or -1 for never, not {max_cycles!r}")
        self._hub = SensorNodeEnv(scenario, **arguments)
        self._team_reward = team_reward
        self.max_cycles = max_cycles
        self.render_mode = self._hub.render_mode
        self.possible_agents = [f"node_{number}" for number in range(scenario.model.nodes)]
        self.agents: list[str] = []  # This has all agents during an episode, and none before or after it.
        self._set_spaces()
        self._state: Any = None  # This is the hub's last observation.
        self._slots = 0  # This counts the slots of the current episode.

    def _set_spaces(self) -> None:
        """Take the spaces from the hub. Each agent gets its own copies, so that it can seed and sample them alone."""
        self.state_space = self._hub.observation_space
        self.observation_spaces: dict[str, Space[Any]] = {}
        self.action_spaces: dict[str, Space[Any]] = {}
        for agent, spaces in zip(self.possible_agents, self._hub._episodes.spaces_by_node(), strict=True):
            self.observation_spaces[agent], self.action_spaces[agent] = copy.deepcopy(spaces)

    @property
    def scenario(self) -> Scenario:
        """Assign any form of scenario, as in a curriculum. It takes effect at the next reset, with its own spaces."""
        return self._hub.scenario

    @scenario.setter
    def scenario(self, source: ScenarioLike) -> None:
        self._hub.scenario = source

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that `reset` seeds, from which wrappers such as SuperSuit's draw."""
        return self._hub.np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._hub.np_random = generator

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def state(self) -> Any:
        """Return what the hub observes."""
        if self._state is None:
            raise ResetNeeded("call reset before state")
        return self._state.copy()

    def reset(self, seed: int | None = None, options: ByAgent | None = None) -> tuple[ByAgent, ByAgent]:
        options = dict(options or {})
        options.pop("options", None)  # PettingZoo's test of the API passes this key, which the hub would refuse.
        self._state, _ = self._hub.reset(seed=seed, options=options)
        if self.state_space is not self._hub.observation_space:  # Another scenario has taken effect.
            self._set_spaces()
        self.agents = list(self.possible_agents)
        self._slots = 0

        info = {}
        if self._hub._reset_info:
            info = {**dict.fromkeys(INFO_KEYS, 0.0), _TRUNCATED: False}
        return self._observations(), {agent: dict(info) for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        agents = self.agents
        if not agents:
            raise ResetNeeded("call reset before step")
        self._state, mean_reward, _, _, hub_info = self._hub.step(self._hub_action(actions))
        self._slots += 1
        is_truncated = 0 < self.max_cycles <= self._slots
        if is_truncated:
            self.agents = []

        if self._team_reward:
            rewards = dict.fromkeys(agents, mean_reward)
        else:
            rewards = dict(zip(agents, hub_info["node_reward"].tolist(), strict=True))
        terminations = dict.fromkeys(agents, False)
        truncations = dict.fromkeys(agents, is_truncated)
        return self._observations(), rewards, terminations, truncations, self._infos(hub_info, bool(is_truncated))

    def _hub_action(self, actions: ByAgent) -> Any:
        """Check the agents' actions, and return them as an array with a row for each agent."""
        if not isinstance(actions, Mapping) or actions.keys() != set(self.agents):
            raise InputError(
                f"actions should be a dict with an entry for each of {self.agents[0]} to {self.agents[-1]}"
            )
        episodes = self._hub._episodes
        rows = [np.ravel(actions[agent]) for agent in self.agents]
        for agent, row in zip(self.agents, rows, strict=True):
            if len(row) != episodes.action_width:
                wanted = actions_of(episodes.scenario.model).phrase
                raise InputError(
                    f"{agent}'s action should be {wanted} under this network.access, not {actions[agent]!r:.60}"
                )
        return np.array(rows)

    def _observations(self) -> ByAgent:
        """Split the hub's observation into a row for each agent. With bins, each agent has one index instead."""
        by_node = self.state()
        if not self._hub._episodes.bins:
            by_node = by_node.reshape(len(self.possible_agents), -1)
        return dict(zip(self.possible_agents, by_node, strict=True))

    def _infos(self, hub_info: dict[str, Any], is_truncated: bool) -> ByAgent:
        """Give each agent its own values from the hub's `info`."""
        values_by_key = [hub_info[f"node_{key}"].tolist() for key in INFO_KEYS]
        values_by_agent = zip(*values_by_key, strict=True)
        infos = {}
        for agent, values in zip(self.possible_agents, values_by_agent, strict=True):
            infos[agent] = dict(zip(INFO_KEYS, values, strict=True))
            if is_truncated or self._hub._reset_info:
                infos[agent][_TRUNCATED] = is_truncated
        return infos

    def render(self) -> Any:
        return self._hub.render()
