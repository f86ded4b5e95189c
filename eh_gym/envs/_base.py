"""What the single and the batched environment share: their episodes, which a new scenario replaces."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..errors import InputError
from ..physics import Array
from ..scenarios import Scenario, ScenarioLike
from ..simulator import Indices, Observations, Record, as_actions
from ._episodes import Episodes, Spaces
from ._network_viewer import NetworkViewer
from ._viewer import Viewer

NODE_KEYS = tuple(f"node_{key}" for key in Record._fields)  # of a hub's info


def _widest(spaces: list[Any]) -> Any:
    """One that holds every node's."""
    first = spaces[0]
    return Box(first.low, np.max([one.high for one in spaces], axis=0)) if isinstance(first, Box) else first


class NodeEnv:
    render_mode: str | None
    _reset_info = False  # whether a reset gives the keys of a step's info
    _viewer: Viewer | NetworkViewer | None

    def _begin(self, episodes: Episodes) -> None:
        self._episodes = self._coming = episodes
        self._simulator = episodes.simulator
        viewer = NetworkViewer if episodes.networked else Viewer
        self._viewer = viewer(episodes.scenario, self.render_mode, self._simulator.count) if self.render_mode else None
        self._set_spaces()

    def _set_spaces(self) -> None:
        raise NotImplementedError

    @property
    def scenario(self) -> Scenario:
        """Assign any form of scenario, as in a curriculum. It takes effect at the next reset, with its own spaces."""
        return self._coming.scenario

    @scenario.setter
    def scenario(self, source: ScenarioLike) -> None:
        self._coming = self._episodes.under(source)

    @property
    def node_spaces(self) -> Spaces:
        spaces = self._episodes.node_spaces()
        return _widest([one for one, _ in spaces]), _widest([one for _, one in spaces])

    def _shown(self, observations: Observations) -> Any:
        shown = self._episodes.bins.index(observations) if self._episodes.bins else observations
        return shown.reshape(self._simulator.count, -1) if self._episodes.networked else shown

    def _flat(self, actions: Any) -> Array:
        """A batch's actions as the simulator takes them."""
        simulator, choices = self._simulator, self._episodes.choices
        actions = as_actions(actions, simulator.count, simulator.nodes * simulator.action_width, simulator.action_width)
        return choices.actions(actions) if choices else actions

    def _restart(self, which: Indices, start: list[Array] | None = None) -> Any:
        if self._coming is not self._episodes:
            if len(which) < self._simulator.count:
                raise InputError("scenario: a batch takes a new one all at once, so reset every environment")
            self._coming.simulator.batch.counters[:] = self._simulator.batch.counters  # the draws go on
            self._begin(self._coming)
        observations = self._episodes.restart(which, start)
        if self._viewer:
            self._viewer.restart(which, self._simulator.state)
        return self._shown(observations)
