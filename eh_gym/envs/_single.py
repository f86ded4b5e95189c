"""One sensor node as a Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..errors import InputError
from ..scenarios import ScenarioLike
from ..simulator import Observations, as_actions, info_of
from ._episodes import Episodes, Ranges
from ._viewer import FPS, MODES, Viewer


class SensorNodeEnv(gym.Env[Observations, Any]):
    """A node that stores harvested energy, queues sensed data, and chooses how much energy to send with.

    ## Action
    Shape (1,): the transmit energy, clipped to what is stored and to the peak. If `scaled`, a number in
    [-1, 1] on a log scale, where 0 is the mean energy budget, capped at what empties the queue.

    ## Observation
    `[queue, energy, gain]` as float32, then the time of day in [0, 1) if the scenario has a timed trace.
    A hidden channel always shows its mean gain. If `scaled`, logs of order 1, then the time's sine and cosine.

    ## Reward
    Minus `info["cost"]`: the next queue, plus the loss penalty for each bit lost. If `scaled`, the slot's
    arrivals are taken off the cost and it is divided by their mean, which keeps the optimal policy.

    ## Start and end
    Empty, unless `reset(options={"queue": ..., "energy": ...})` says otherwise; a trace starts at a random
    slot. The task never terminates. Registered ids truncate after 1,000 slots.

    ## Arguments
    - `scenario`: a name, a TOML file, a dict or a `Scenario`.
    - `scaled`: the learners' form.
    - `period`: `"train"` or `"test"`, the part of a trace to use.
    - `randomize`: ranges to redraw parameters from at each reset, as in `{"data.mean": (0.4, 0.6)}`.
    - `render_mode`: `"rgb_array"` or `"ansi"`.
    """

    metadata = {"render_modes": list(MODES), "render_fps": FPS}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = "Fading",
        *,
        scaled: bool = False,
        period: str = "train",
        randomize: Ranges | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._episodes = Episodes(scenario, 1, scaled, period, randomize)
        self._simulator = self._episodes.simulator
        self.scenario = self._episodes.scenario
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space
        self.render_mode = render_mode
        self._viewer = Viewer(self.scenario, render_mode, 1) if render_mode else None
        self._seeded_with: np.random.Generator | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        start = self._episodes.start_from(options) if options else None
        super().reset(seed=seed)
        if self.np_random is not self._seeded_with:  # a seed, a first reset, or a generator that was assigned
            self._simulator.seed([int(self.np_random.integers(2**63)) if seed is None else seed])
            self._seeded_with = self.np_random
        observations = self._episodes.restart(self._simulator.everyone, start)
        if self._viewer:
            self._viewer.restart(self._simulator.everyone, self._simulator.state)
        return observations[0], {}

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        if self._seeded_with is None:
            raise gym.error.ResetNeeded("call reset before step")
        simulator = self._simulator
        if type(action) is np.ndarray and action.shape == (1,) and action.dtype.kind == "f":
            observations = simulator.step(action.item())
        elif np.shape(action) in ((), (1,)):
            observations = simulator.step(as_actions(action, 1))
        else:
            raise InputError(f"action should have shape (1,), not {np.shape(action)}")
        if self._viewer:
            self._viewer.add(simulator.state, simulator.record)
        values = simulator.record.ravel().tolist()
        return observations[0], values[0], False, False, info_of(values)

    def render(self) -> Any:
        return self._viewer.render(0) if self._viewer else None
