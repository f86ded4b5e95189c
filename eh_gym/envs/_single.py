"""One sensor node, or the hub of one network, as a Gymnasium environment.

The simulator does all of the physics. This class checks the action, hands it to a simulator of one node or one network,
and turns the record of the slot into the reward and `info`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..errors import InputError, unknown
from ..scenarios import ScenarioLike
from ..simulator import INFO_KEYS, Observations, actions_of, as_actions, info_of
from ._base import DEFAULT_SCENARIO, NODE_KEYS, NodeEnv
from ._episodes import Arguments, Episodes
from ._randomize import Ranges
from ._viewer import FPS, MODES


class SensorNodeEnv(NodeEnv, gym.Env[Observations, Any]):
    """A node that stores harvested energy, queues sensed data, and chooses how much energy to send with.

    ## Action
    The action has the shape (1,). It is the transmit energy, which is clipped to what is stored and to the peak.
    If `scaled`, it is a number in [-1, 1] on a log scale, where 0 is the mean energy budget, and the energy is capped
    at what empties the queue. If `discrete`, it is 0 for silence, or else the number of one of the radio's levels. A
    radio without levels has `actions` evenly spaced scaled actions instead.

    ## Observation
    The observation is `[queue, energy, gain]` as float32. The time of day in [0, 1) follows if the scenario has a timed
    trace, and then the columns that `[observe]` asks for: `harvest`, `harvest_average`, `harvest_state` and `forecast`.
    Under the objective age the first entry is the age, and under throughput it is 1. A hidden channel always shows its
    mean gain. If `scaled`, the entries are logs of order 1, and the time is a sine and a cosine. With `bins`, the whole
    observation is one index.

    ## Reward
    The reward is minus `info["cost"]`. The cost is the next queue, plus the loss penalty for each bit lost.
    If `scaled`, the slot's arrivals are taken off the cost, and it is divided by their mean. That keeps the optimal
    policy. The other objectives cost the next age, or minus the bits delivered.

    ## A network
    With a `[network]`, this is its hub. The observation and the action are those of every node, end to end. Under
    priority access, a node's action is an energy and a bid. The reward and `info` are means over the nodes, and keys
    such as `info["node_cost"]` have each node's value.

    ## A user's own dynamics

    With `[dynamics]`, the class says what the action is, what it does, and what the slot costs. A range of actions is
    mapped linearly if `scaled`, and named actions are `Discrete` on every id. If the class has several modes, the mode
    is the observation's last column.

    ## Start and end
    The queue and the battery start empty, unless `reset(options={"queue": ..., "energy": ...})` says otherwise. A trace
    starts at a random slot, or at its first if `period` is `"all"`. After its last slot it begins again. The task never
    terminates, but registered ids truncate it after 1,000 slots, unless `max_episode_steps` says otherwise.

    ## Arguments
    - `scenario`: a name, a TOML file, a dict or a `Scenario`.
    - `scaled`: whether to scale the action, the observation and the reward for learners.
    - `discrete`: whether the scaled action is a choice from a list.
    - `actions`, `bins`: if `discrete`, the number of choices, and the number of bins for each observed column.
    - `period`: `"train"` or `"test"`, the part of a trace to use, or `"all"` for the whole trace in its real order.
    - `randomize`: ranges to redraw parameters from at each reset, as in `{"data.mean": (0.4, 0.6)}`.
    - `render_mode`: `"rgb_array"` or `"ansi"`.
    - `reset_info`: whether `reset` gives the same keys of `info` as `step`, with zeros for their values.

    The arguments may also come as one dict, which is how RLlib passes them.
    """

    metadata = {"render_modes": list(MODES), "render_fps": FPS}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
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
        arguments: dict[str, Any] = {
            "scenario": scenario,
            "scaled": scaled,
            "period": period,
            "randomize": randomize,
            "render_mode": render_mode,
            "discrete": discrete,
            "actions": actions,
            "bins": bins,
            "reset_info": reset_info,
        }
        arguments = _with_config_unpacked(arguments)
        source = arguments.pop("scenario")
        self.render_mode = arguments.pop("render_mode")
        self._reset_info = arguments.pop("reset_info")
        self._switch_to(Episodes(source, 1, Arguments(**arguments)))
        # The simulator was last seeded from this generator. It is None until the first reset.
        self._seeded_with: np.random.Generator | None = None

    def _set_spaces(self) -> None:
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        start = self._next_episodes.start_from(options) if options else None
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        # The generator is new at the first reset, after a seed, and after the user has assigned one.
        if self.np_random is not self._seeded_with:
            self._seed_simulator()
        observations = self._restart(self._simulator.everyone, start)
        return observations[0], self._info_at_reset()

    def _seed_simulator(self) -> None:
        """Give the simulator, which has its own random streams, the seed of Gymnasium's generator."""
        seed = self.np_random_seed
        if seed < 0:  # Gymnasium does not know the seed of a generator that was assigned.
            seed = int(self.np_random.integers(2**63))
        self._simulator.seed([seed])
        self._seeded_with = self.np_random

    def _info_at_reset(self) -> dict[str, Any]:
        if not self._reset_info:
            return {}
        info: dict[str, Any] = dict.fromkeys(INFO_KEYS, 0.0)
        if self._episodes.networked:
            info |= {key: np.zeros(self._simulator.nodes) for key in NODE_KEYS}
        return info

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        # A step takes about a microsecond, so one more call would show. Actions of the usual types therefore pass a
        # quick test in line, and only the others go through the general checks.
        if self._seeded_with is None:
            raise gym.error.ResetNeeded("call reset before step")
        episodes = self._episodes
        if episodes.networked:
            return self._step_hub(action)

        choices = episodes.choices
        if choices:
            if type(action) in (int, np.int64) and 0 <= action < len(choices.values):
                action = choices.values[action]
            else:
                action = choices.actions(as_actions(action, 1))
        elif type(action) is not np.ndarray or action.shape != (1,) or action.dtype.kind != "f":
            if np.shape(action) not in ((), (1,)):
                raise InputError(f"action should have shape (1,), not {np.shape(action)}")
            action = as_actions(action, 1)

        observation, record = self._simulator.step_one(action.item())
        if self._viewer:
            self._viewer.add(self._simulator.state, self._simulator.record)
        if episodes.bins:
            observation = self._for_agent(observation[None])[0]
        reward = record[0]
        return observation, reward, False, False, info_of(record)

    def _step_hub(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Step a network. Its action is flat, or has a row for each node."""
        simulator = self._simulator
        action = np.asarray(action)
        if action.shape not in (self.action_space.shape, (simulator.nodes, self._episodes.action_width)):
            raise InputError(
                f"action should have shape {self.action_space.shape}, not {action.shape}: "
                f"{actions_of(self._episodes.scenario.model).phrase} for each node, under this network.access"
            )
        observations = simulator.step(self._for_simulator(action[None]))
        if self._viewer:
            self._viewer.add(simulator.state, simulator.record)

        mean_record = simulator.record_by_network()[:, 0].tolist()
        reward = mean_record[0]
        info = info_of(mean_record)
        info.update(zip(NODE_KEYS, simulator.record.copy(), strict=True))
        return self._for_agent(observations)[0], reward, False, False, info

    def render(self) -> Any:
        return self._viewer.render(0) if self._viewer else None


def _with_config_unpacked(arguments: dict[str, Any]) -> dict[str, Any]:
    """If the argument `scenario` is really a dict of all arguments, as RLlib passes them, let it override the others.

    A dict is taken for a scenario's tables if it has keys, and none of them is the name of an argument.
    """
    config = arguments["scenario"]
    if not isinstance(config, Mapping):
        return arguments
    if config and config.keys().isdisjoint(arguments):
        return arguments
    for key in config:
        if key not in arguments:
            raise InputError(unknown("argument", key, arguments))
    return {**arguments, "scenario": DEFAULT_SCENARIO, **config}
