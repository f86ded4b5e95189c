"""The base class of the single and the vector environment.

Both drive a simulator that has one node, or one network, for each environment. All that depends on the scenario is
in an `Episodes` object. Assigning a scenario prepares a new such object, and the next reset switches to it.
"""

from typing import Any

import numpy as np

from ..errors import InputError
from ..physics import Array
from ..scenarios import Scenario, ScenarioLike
from ..simulator import Indices, Observations, Record, as_actions
from ._episodes import Episodes
from ._network_viewer import NetworkViewer
from ._spaces import Spaces, widest_spaces
from ._start import Start
from ._viewer import Viewer

DEFAULT_SCENARIO = "Fading"
EPISODE_SLOTS = 1000  # By default, an episode is truncated after this many slots.
NODE_KEYS = tuple(f"node_{key}" for key in Record._fields)  # In a hub's `info`, these keys have each node's values.


def is_episode_length(steps: object) -> bool:
    """Whether this is a whole number above 0, or else -1, which stands for an episode that never ends."""
    return isinstance(steps, int | np.integer) and bool(steps >= 1 or steps == -1)


class NodeEnv:
    """A subclass sets `render_mode` and then calls `_switch_to` with its first episodes."""

    render_mode: str | None
    _reset_info = False  # If this is set, `reset` gives the same keys of `info` as `step`.
    _viewer: Viewer | NetworkViewer | None

    def _switch_to(self, episodes: Episodes) -> None:
        """Use these episodes from now on, with their simulator, their spaces and a new viewer."""
        self._episodes = episodes
        self._next_episodes = episodes  # The next reset switches to these, if they differ.
        self._simulator = episodes.simulator
        self._viewer = None
        if self.render_mode:
            viewer_class = NetworkViewer if episodes.networked else Viewer
            self._viewer = viewer_class(episodes.scenario, self.render_mode, self._simulator.count)
        self._set_spaces()

    def _set_spaces(self) -> None:
        """Set the attributes that Gymnasium expects from the spaces of the current episodes."""
        raise NotImplementedError

    @property
    def scenario(self) -> Scenario:
        """Assign any form of scenario, as in a curriculum. It takes effect at the next reset, with its own spaces."""
        return self._next_episodes.scenario

    @scenario.setter
    def scenario(self, source: ScenarioLike) -> None:
        self._next_episodes = self._episodes.with_scenario(source)

    @property
    def node_spaces(self) -> Spaces:
        """The observation space and the action space of one node, wide enough for every node of a network."""
        return widest_spaces(self._episodes.spaces_by_node())

    def _for_agent(self, observations: Observations) -> Any:
        """Turn the simulator's row for each node into an observation for each environment."""
        bins = self._episodes.bins
        by_node = bins.index(observations) if bins else observations
        if self._episodes.networked:
            return by_node.reshape(self._simulator.count, -1)
        return by_node

    def _for_simulator(self, actions: Any) -> Array:
        """Check the action of each environment, and return them all as the flat array that the simulator takes."""
        episodes = self._episodes
        simulator = self._simulator
        flat = as_actions(actions, simulator.count, simulator.nodes * episodes.action_width, episodes.action_width)
        return episodes.choices.actions(flat) if episodes.choices else flat

    def _restart(self, which: Indices, start: Start | None = None) -> Any:
        """Begin a new episode in the environments `which`, and return the observations of all environments."""
        if self._next_episodes is not self._episodes:
            if len(which) < self._simulator.count:
                raise InputError("scenario: a batch takes a new one all at once, so reset every environment")
            # The new simulator continues the old one's streams of random numbers.
            self._next_episodes.simulator.batch.counters[:] = self._simulator.batch.counters
            self._switch_to(self._next_episodes)
        observations = self._episodes.restart(which, start)
        if self._viewer:
            self._viewer.restart(which, self._simulator.state)
        return self._for_agent(observations)
