"""The Gymnasium environment in which an online agent lives. It holds the agent to the rules, and keeps its score.

The agent gets only `make_env`. It may call that once, reset the environment, and must then step it until it is
truncated. A broken rule raises an error in the agent's own call. The fault is also remembered, so that an agent which
catches the error still fails.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.envs import SeededEnv
from eh_gym.errors import NaNActionError
from eh_gym.simulator import FLOAT32_MAX, Purpose

from ..policies import GAIN_COLUMN
from ..rollouts import Tallies, slot_adder
from ._calendar import Calendar
from ._protocol import LifeProtocol


class LifeIsOver(BaseException):
    """The agent went on after the truncation, which ends it normally. An agent's `except Exception` lets this pass."""


class Life:
    """One life of one agent. `sums` is indexed by block and field of `Tallies`, and has one column.

    `tick` is given the length of each block as it ends.
    """

    def __init__(
        self, scenario: Scenario, protocol: LifeProtocol, number: int, calendar: Calendar, tick: Callable[[int], None]
    ) -> None:
        self.sums = np.zeros((len(calendar.block_lengths), len(Tallies._fields), 1))
        self.slot = 0  # This many slots have passed.
        self.fault = ""  # This says which rule the agent has broken, if any.
        self.is_scaled = False
        self._scenario = scenario
        self._protocol = protocol
        self._seed = protocol.simulator_seeds[number]
        self._edges = calendar.edges.tolist()
        self._tick = tick
        self._block = 0
        self._env: SeededEnv | None = None
        self._was_reset = False

    @property
    def is_over(self) -> bool:
        return self.slot == self._protocol.slots

    def make_env(
        self,
        *,
        scaled: bool = False,
        discrete: bool = False,
        actions: int | None = None,
        bins: int | Sequence[int] | None = None,
    ) -> gym.Env[Any, Any]:
        """Return the life's environment. The arguments are those of the ids, and `discrete` implies `scaled`."""
        if self._env is not None:
            self._fail("it called make_env twice, but a life has only one environment")
        self.is_scaled = scaled or discrete
        arguments: dict[str, Any] = {"scaled": self.is_scaled, "discrete": discrete, "actions": actions, "bins": bins}
        env = SeededEnv(self._scenario, self._seed, Purpose.EVALUATION, period="all", **arguments)
        self._first_observation, _ = env.reset(options={"energy": self._protocol.start_energy})
        self._add_slot = slot_adder(env.simulator, self._scenario.model)
        self._env = env

        observation_space = env.observation_space
        if not self.is_scaled:  # The space's upper limit for the gain is the best gain, which must stay unknown.
            assert isinstance(observation_space, gym.spaces.Box)
            high = observation_space.high.copy()
            high[GAIN_COLUMN] = FLOAT32_MAX
            observation_space = gym.spaces.Box(observation_space.low, high)
        return _AgentsEnv(self, observation_space, env.action_space)

    def _fail(self, fault: str) -> NoReturn:
        self.fault = self.fault or fault
        raise InputError(fault)

    def reset(self) -> Any:
        """Return the first observation."""
        if self.is_over:
            raise LifeIsOver
        if self.slot > 0:
            self._fail("it reset the environment in mid-life. A life has no resets, so step until `truncated` is true")
        self._was_reset = True
        return self._first_observation.copy()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        assert self._env
        if self.is_over:
            raise LifeIsOver
        if not self._was_reset:
            self._fail("it stepped the environment before resetting it")
        try:
            observation, reward, _, _, info = self._env.step(action)
        except NaNActionError:
            self._fail("its action is NaN")

        self._add_slot(self.sums[self._block])
        self.slot += 1
        if self.slot == self._edges[self._block + 1]:
            self._tick(self.slot - self._edges[self._block])
            self._block += 1

        if info["outage"]:  # The node cannot know how much data it failed to sense.
            dropped = float(self._env.simulator.state.dropped[0])
            unsensed = info["lost"] - dropped
            info["arrived"] -= unsensed
            info["lost"] = dropped
        return observation, reward, False, self.is_over, info


class _AgentsEnv(gym.Env[Any, Any]):
    """What the agent holds. Unlike the environments of the ids, it has no attribute `scenario`."""

    def __init__(self, life: Life, observation_space: gym.Space[Any], action_space: gym.Space[Any]) -> None:
        self._life = life
        self.observation_space = observation_space
        self.action_space = action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """The seed and the options do not affect the life, which must be the same for every agent."""
        super().reset(seed=None if seed is None else int(seed))
        return self._life.reset(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self._life.step(action)

    def __reduce__(self) -> NoReturn:
        raise TypeError("the environment of a life cannot be copied, since a copy would show the future")
