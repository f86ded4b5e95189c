"""One sensor node as a Gymnasium environment."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..errors import InputError, unknown
from ..scenarios import ScenarioLike
from ..simulator import INFO_KEYS, Observations, as_actions, info_of
from ._base import NODE_KEYS, NodeEnv
from ._episodes import Arguments, Episodes, Ranges
from ._viewer import FPS, MODES


class SensorNodeEnv(NodeEnv, gym.Env[Observations, Any]):
    """A node that stores harvested energy, queues sensed data, and chooses how much energy to send with.

    ## Action
    Shape (1,): the transmit energy, clipped to what is stored and to the peak. If `scaled`, a number in
    [-1, 1] on a log scale, where 0 is the mean energy budget, capped at what empties the queue.
    If `discrete`, 0 for silence, or the number of one of the radio's levels or of `actions` even scaled actions.

    ## Observation
    `[queue, energy, gain]` as float32, then the time of day in [0, 1) if the scenario has a timed trace,
    then the columns that `[observe]` asks for: `harvest`, `harvest_average`, `harvest_state` and `forecast`.
    A hidden channel always shows its mean gain. If `scaled`, logs of order 1, and the time's sine and cosine.
    Under the objective age the first entry is the age, and under throughput it is 1. With `bins`, it is one index.

    ## Reward
    Minus `info["cost"]`: the next queue, plus the loss penalty for each bit lost. If `scaled`, the slot's
    arrivals are taken off the cost and it is divided by their mean, which keeps the optimal policy.
    The other objectives cost the next age, or minus the bits delivered.

    ## A network
    With a `[network]`, this is its hub. The observation and the action are those of every node, end to end; under
    priority access a node's action is an energy and a bid. The reward and `info` are means over the nodes, and
    `info["node_cost"]` and the like have each node's.

    ## Start and end
    Empty, unless `reset(options={"queue": ..., "energy": ...})` says otherwise; a trace starts at a random
    slot. The task never terminates. Registered ids truncate after 1,000 slots.

    ## Arguments
    - `scenario`: a name, a TOML file, a dict or a `Scenario`.
    - `scaled`: the learners' form.
    - `discrete`, `actions`, `bins`: the discrete form of that.
    - `period`: `"train"` or `"test"`, the part of a trace to use.
    - `randomize`: ranges to redraw parameters from at each reset, as in `{"data.mean": (0.4, 0.6)}`.
    - `render_mode`: `"rgb_array"` or `"ansi"`.
    - `reset_info`: whether `reset` gives the same keys of `info` as `step`, with zeros for their values.

    The arguments may also come as one dict, which is how RLlib passes them.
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
        discrete: bool = False,
        actions: int | None = None,
        bins: int | Sequence[int] | None = None,
        reset_info: bool = False,
    ) -> None:
        given: dict[str, Any] = {"scaled": scaled, "period": period, "randomize": randomize, "render_mode": render_mode}
        given |= {"discrete": discrete, "actions": actions, "bins": bins, "reset_info": reset_info}
        if isinstance(scenario, Mapping) and (not scenario or scenario.keys() & {"scenario", *given}):
            for key in scenario.keys() - {"scenario", *given}:
                raise InputError(unknown("argument", key, ["scenario", *given]))
            given |= scenario
            scenario = given.pop("scenario", "Fading")
        self.render_mode = given.pop("render_mode")
        self._reset_info = given.pop("reset_info")
        self._begin(Episodes(scenario, 1, Arguments(**given)))
        self._seeded_with: np.random.Generator | None = None

    def _set_spaces(self) -> None:
        self.observation_space, self.action_space = self._episodes.observation_space, self._episodes.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        start = self._coming.start_from(options) if options else None
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self.np_random is not self._seeded_with:  # a seed, a first reset, or a generator that was assigned
            known = self.np_random_seed
            self._simulator.seed([known if known >= 0 else int(self.np_random.integers(2**63))])
            self._seeded_with = self.np_random
        return self._restart(self._simulator.everyone, start)[0], self._info_at_reset()

    def _info_at_reset(self) -> dict[str, Any]:
        if not self._reset_info:
            return {}
        info: dict[str, Any] = dict.fromkeys(INFO_KEYS, 0.0)
        if self._episodes.networked:
            info |= {key: np.zeros(self._simulator.nodes) for key in NODE_KEYS}
        return info

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        if self._seeded_with is None:
            raise gym.error.ResetNeeded("call reset before step")
        if self._episodes.networked:
            return self._step_hub(action)
        if choices := self._episodes.choices:
            listed = type(action) in (int, np.int64) and 0 <= action < len(choices.values)
            action = choices.values[action] if listed else choices.actions(as_actions(action, 1))
        elif type(action) is not np.ndarray or action.shape != (1,) or action.dtype.kind != "f":
            if np.shape(action) not in ((), (1,)):
                raise InputError(f"action should have shape (1,), not {np.shape(action)}")
            action = as_actions(action, 1)
        observation, record = self._simulator.step_one(action.item())
        if self._viewer:
            self._viewer.add(self._simulator.state, self._simulator.record)
        if self._episodes.bins:
            observation = self._shown(observation[None])[0]
        return observation, record[0], False, False, info_of(record)

    def _step_hub(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        simulator, action = self._simulator, np.asarray(action)
        if action.shape not in (self.action_space.shape, (simulator.nodes, simulator.action_width)):
            each = "an energy and a bid" if simulator.action_width > 1 else "an energy"
            raise InputError(
                f"action should have shape {self.action_space.shape}, not {action.shape}: "
                f"{each} for each node, under this network.access"
            )
        observations = simulator.step(self._flat(action[None]))
        if self._viewer:
            self._viewer.add(simulator.state, simulator.record)
        means, by_node = (
            simulator.record_by_network()[:, 0].tolist(),
            zip(NODE_KEYS, simulator.record.copy(), strict=True),
        )
        return self._shown(observations)[0], means[0], False, False, info_of(means) | dict(by_node)

    def render(self) -> Any:
        return self._viewer.render(0) if self._viewer else None
