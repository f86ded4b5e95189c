"""Many sensor nodes as one Gymnasium vector environment, stepped by one compiled call."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..errors import InputError, unknown
from ..physics import Array
from ..scenarios import ScenarioLike
from ..simulator import INFO_KEYS, Indices, Observations, info_of
from ._base import NODE_KEYS, NodeEnv
from ._episodes import Arguments, Episodes, Ranges
from ._viewer import FPS, MODES

Flags = NDArray[np.bool_]
_MASK_KEYS = tuple(f"_{key}" for key in INFO_KEYS)
_HUB_MASK_KEYS = (*_MASK_KEYS, *(f"_{key}" for key in NODE_KEYS))
_NEVER = 2**62


class SensorNodeVectorEnv(NodeEnv, VectorEnv[Observations, Any, Any]):
    """`num_envs` of `SensorNodeEnv`, with the trajectories that `SyncVectorEnv` would give from the same seeds.

    It takes the same arguments, and `max_episode_steps` (-1 or None for never) and `autoreset_mode`.
    In the default next-step mode, the step after a truncation is a reset: its reward is 0 and
    `info` has no cost for it, or a cost of 0 with `reset_info`, so leave it out of any mean.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(MODES),
        "render_fps": FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "Fading",
        *,
        scaled: bool = False,
        period: str = "train",
        randomize: Ranges | None = None,
        render_mode: str | None = None,
        discrete: bool = False,
        actions: int | None = None,
        bins: int | Sequence[int] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        reset_info: bool = False,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs should be a whole number above 0, not {num_envs!r}")
        self.max_episode_steps = max_episode_steps
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = [mode.value for mode in AutoresetMode]
            raise InputError(unknown("autoreset_mode", autoreset_mode, modes)) from None
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = int(num_envs)
        self.render_mode = render_mode
        self._reset_info = reset_info
        arguments = Arguments(
            scaled=scaled, period=period, randomize=randomize, discrete=discrete, actions=actions, bins=bins
        )
        self._begin(Episodes(scenario, self.num_envs, arguments))
        self._seeded_with: np.random.Generator | None = None
        self._clock = 0
        self._ends = np.zeros(self.num_envs, dtype=np.int64)  # on that clock
        self._first_end = 0

    def _set_spaces(self) -> None:
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = self._episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def max_episode_steps(self) -> int | None:
        """The length of the episodes that start from now on, or None if they never end."""
        return self._max_episode_steps

    @max_episode_steps.setter
    def max_episode_steps(self, steps: int | None) -> None:
        if steps is not None and (not isinstance(steps, int | np.integer) or (steps < 1 and steps != -1)):
            raise InputError(f"max_episode_steps should be above 0, or -1 for never, not {steps!r}")
        self._max_episode_steps = None if steps == -1 else steps

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, dtype=np.bool_)))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"options: reset_mask should be {self.num_envs} booleans")
        if self._seeded_with is None and not mask.all():
            raise gym.error.ResetNeeded("reset all environments once before using reset_mask")
        start = self._coming.start_from(options)
        self._seed(seed, np.flatnonzero(mask))
        observations = self._restart(np.flatnonzero(mask), start)
        no_slot = np.zeros((len(self._simulator.record), self.num_envs))
        return observations, self._info(no_slot, np.zeros_like(mask), restarted=mask)

    def _seed(self, seed: int | Sequence[int | None] | None, which: Indices) -> None:
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        elif seed is not None and (len(seed) != self.num_envs or any(one is not None and one < 0 for one in seed)):
            raise InputError(f"seed should be one seed or {self.num_envs}, none of them negative")
        if self.np_random is not self._seeded_with:  # one seed, a first reset, or a generator that was assigned
            known, drawn = self.np_random_seed or 0, self.np_random.integers(2**63, size=len(which), dtype=np.uint64)
            self._simulator.seed(np.uint64(known % 2**64) + which.astype(np.uint64) if known >= 0 else drawn, which)
            self._seeded_with = self.np_random
        if seed is not None and not isinstance(seed, int | np.integer):
            given = {i: one for i in which.tolist() if (one := seed[i]) is not None}
            self._simulator.seed(list(given.values()), np.array(list(given), dtype=np.int64))

    def _restart(self, which: Indices, start: list[Array] | None = None) -> Any:
        observations = super()._restart(which, start)
        self._ends[which] = self._clock + (self.max_episode_steps or _NEVER)
        self._first_end = int(self._ends.min())
        return observations

    def step(self, actions: Any) -> tuple[Observations, Array, Flags, Flags, dict[str, Any]]:
        if self._seeded_with is None:
            raise gym.error.ResetNeeded("call reset before step")
        actions = self._flat(actions)
        terminated = np.zeros(self.num_envs, dtype=np.bool_)
        if self._first_end <= self._clock:
            observations, record, info = self._step_and_restart(actions, self._ends <= self._clock)
        else:
            observations, record = self._advance(actions)
            info = self._info(record)
        if self._first_end > self._clock:
            return observations, record[0], terminated, terminated.copy(), info
        truncated = self._ends <= self._clock
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = np.full(self.num_envs, None, dtype=object)
            for i in np.flatnonzero(truncated):
                final[i] = observations[i]
            info = self._info(record, ~truncated, restarted=truncated)
            info |= {"final_obs": final, "final_info": self._info(record, truncated)}
            info |= {"_final_obs": truncated.copy(), "_final_info": truncated.copy()}
            observations = self._restart(np.flatnonzero(truncated))
        return observations, record[0], terminated, truncated, info

    def _advance(self, actions: Array) -> tuple[Observations, Array]:
        record = self._simulator.record = np.empty(self._simulator.record.shape)  # its rows are handed out
        observations = self._simulator.step(actions)
        self._clock += 1
        if self._viewer:
            self._viewer.add(self._simulator.state, record)
        return self._shown(observations), self._simulator.record_by_network() if self._episodes.networked else record

    def _info(self, record: Array, present: Flags | None = None, restarted: Flags | None = None) -> dict[str, Any]:
        """Gymnasium's batched info: each key with a mask, `_key`, of the environments that have it.

        Those that are `present` have the slot's record. With `reset_info`, those that have `restarted` have zeros.
        """
        informed = present
        if self._reset_info and present is not None and restarted is not None:
            informed = present | restarted
        if informed is not None and not informed.any():
            return {}
        keys = _HUB_MASK_KEYS if self._episodes.networked else _MASK_KEYS
        masks = np.empty((len(keys), self.num_envs), dtype=np.bool_)
        if present is None:
            masks.fill(True)
        else:
            masks[:], record = informed, np.where(present, record, 0.0)
        info = info_of(record)
        if self._episodes.networked:
            by_node = self._simulator.record.reshape(len(record), self.num_envs, -1)
            by_node = by_node if present is None else np.where(present[:, None], by_node, 0.0)
            for row, key in enumerate(NODE_KEYS):
                info[key] = by_node[row]
        for row, key in enumerate(keys):
            info[key] = masks[row]
        return info

    def _step_and_restart(self, actions: Array, ended: Flags) -> tuple[Observations, Array, dict[str, Any]]:
        if self.autoreset_mode == AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded("autoreset is disabled: reset the truncated environments first")
        nodes = self._simulator.nodes_of(np.flatnonzero(ended))
        counters = self._simulator.batch.counters[:, nodes]
        _, record = self._advance(np.where(ended.repeat(len(actions) // self.num_envs), 0.0, actions))
        self._simulator.batch.counters[:, nodes] = counters  # a reset takes no slot's draws
        record[:, ended] = 0.0
        return self._restart(np.flatnonzero(ended)), record, self._info(record, ~ended, restarted=ended)

    def render(self) -> tuple[Any, ...] | None:
        return tuple(self._viewer.render(i) for i in range(self.num_envs)) if self._viewer else None

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each environment, its attribute or what its method returns, as in `SyncVectorEnv`."""
        if name == "render":
            return self.render() or (None,) * self.num_envs
        if name == "get_wrapper_attr":
            return self.call(*args, **kwargs)
        if name == "set_wrapper_attr":
            self.set_attr(*args[:2])
            return (True,) * self.num_envs
        value = getattr(self, f"single_{name}" if name in ("observation_space", "action_space") else name)
        if callable(value):
            raise InputError(f"cannot call {name} on each environment: a batch holds none, so call it on the batch")
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set `scenario` or `max_episode_steps`, which all environments share."""
        first, *others = values if isinstance(values, list | tuple) and values else [values]
        if name not in ("scenario", "max_episode_steps") or any(other != first for other in others):
            raise InputError(f"cannot set {name}: a batch shares one scenario and one max_episode_steps; see randomize")
        setattr(self, name, first)
