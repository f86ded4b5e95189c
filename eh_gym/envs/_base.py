"""What the single and the batched environment share: their episodes, which a new scenario replaces."""

from typing import Any

from ..errors import InputError
from ..physics import Array
from ..scenarios import Scenario, ScenarioLike
from ..simulator import Indices, Observations
from ._episodes import Episodes
from ._viewer import Viewer


class NodeEnv:
    render_mode: str | None
    _viewer: Viewer | None

    def _begin(self, episodes: Episodes) -> None:
        self._episodes = self._coming = episodes
        self._simulator = episodes.simulator
        self._viewer = Viewer(episodes.scenario, self.render_mode, self._simulator.count) if self.render_mode else None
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

    def _shown(self, observations: Observations) -> Any:
        return self._episodes.bins.index(observations) if self._episodes.bins else observations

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
