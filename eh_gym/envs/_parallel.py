"""A network as a PettingZoo environment, in which each node is an agent."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ..errors import InputError
from ..scenarios import Scenario, ScenarioLike, as_scenario
from ..simulator import INFO_KEYS
from ._single import SensorNodeEnv

ByAgent = dict[str, Any]
_TRUNCATED = "TimeLimit.truncated"  # SB3 bootstraps at the end of an episode only if this key of `info` is true


class NetworkParallelEnv(ParallelEnv):  # type: ignore[misc]
    metadata = SensorNodeEnv.metadata | {"name": "eh_gym_network_v0", "is_parallelizable": True}

    def __init__(self, scenario: ScenarioLike, max_cycles: int, team_reward: bool, **arguments: Any) -> None:
        if not (scenario := as_scenario(scenario)).network:
            raise InputError(f"network: {scenario.name} is a lone node; give it network.nodes, or use gym.make")
        if not isinstance(max_cycles, int | np.integer) or (max_cycles < 1 and max_cycles != -1):
            raise InputError(f"max_cycles should be above 0, or -1 for never, not {max_cycles!r}")
        self._hub, self._team_reward, self.max_cycles = SensorNodeEnv(scenario, **arguments), team_reward, max_cycles
        self.render_mode = self._hub.render_mode
        self.possible_agents, self.agents = [f"node_{i}" for i in range(scenario.model.nodes)], list[str]()
        self._set_spaces()
        self._state: Any = None
        self._slots = 0

    def _set_spaces(self) -> None:
        self.state_space = self._hub.observation_space
        spaces = dict(zip(self.possible_agents, self._hub._episodes.node_spaces(), strict=True))
        self.observation_spaces, self.action_spaces = (
            {agent: copy.deepcopy(pair[k]) for agent, pair in spaces.items()} for k in (0, 1)
        )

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
        """What the hub observes."""
        if self._state is None:
            raise ResetNeeded("call reset before state")
        return self._state.copy()

    def _observations(self) -> ByAgent:
        rows = self.state() if self._hub._episodes.bins else self.state().reshape(len(self.possible_agents), -1)
        return dict(zip(self.possible_agents, rows, strict=True))

    def reset(self, seed: int | None = None, options: ByAgent | None = None) -> tuple[ByAgent, ByAgent]:
        options = {key: value for key, value in (options or {}).items() if key != "options"}  # PettingZoo's test has it
        self._state, _ = self._hub.reset(seed=seed, options=options)
        if self.state_space is not self._hub.observation_space:  # another scenario has taken effect
            self._set_spaces()
        self.agents, self._slots = list(self.possible_agents), 0
        info = dict.fromkeys(INFO_KEYS, 0.0) | {_TRUNCATED: False} if self._hub._reset_info else {}
        return self._observations(), {agent: dict(info) for agent in self.agents}

    def _joined(self, actions: ByAgent) -> Any:
        if not isinstance(actions, Mapping) or actions.keys() != set(self.agents):
            raise InputError(
                f"actions should be a dict with an entry for each of {self.agents[0]} to {self.agents[-1]}"
            )
        rows, width = [np.ravel(actions[agent]) for agent in self.agents], 1 + self.scenario.model.bids
        for agent, row in zip(self.agents, rows, strict=True):
            if len(row) != width:
                wanted = "an energy and a bid" if width > 1 else "an energy"
                raise InputError(
                    f"{agent}'s action should be {wanted} under this network.access, not {actions[agent]!r:.60}"
                )
        return np.array(rows)

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if not (agents := self.agents):
            raise ResetNeeded("call reset before step")
        self._state, mean, _, _, info = self._hub.step(self._joined(actions))
        self._slots += 1
        rewards = [mean] * len(agents) if self._team_reward else info["node_reward"].tolist()
        figures = zip(*(info[f"node_{key}"].tolist() for key in INFO_KEYS), strict=True)
        infos = {agent: dict(zip(INFO_KEYS, own, strict=True)) for agent, own in zip(agents, figures, strict=True)}
        ended = 0 < self.max_cycles <= self._slots
        if ended or self._hub._reset_info:
            for own in infos.values():
                own[_TRUNCATED] = bool(ended)
        self.agents = [] if ended else agents
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, ended)
        return self._observations(), dict(zip(agents, rewards, strict=True)), *ends, infos

    def render(self) -> Any:
        return self._hub.render()
