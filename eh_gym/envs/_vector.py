"""Many sensor nodes, or many networks, as one Gymnasium vector environment that one compiled call steps.

There are no single environments inside, and so no `TimeLimit` wrappers. This class counts its own steps, and notes the
step at which each environment's episode ends. What happens after that truncation depends on the autoreset mode:

- In next-step mode, the next call of `step` resets the environment and ignores its action.
- In same-step mode, the environment is reset at once, and its last observation and `info` go into the new `info`.
- With autoreset disabled, the user must reset it, with `reset(options={"reset_mask": ...})`.

A `record` here is an array with a row for each field of the simulator's `Record`, and a column for each environment.
Its first row is the reward.
"""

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
from ._base import DEFAULT_SCENARIO, EPISODE_SLOTS, NODE_KEYS, NodeEnv, is_episode_length
from ._episodes import Arguments, Episodes
from ._randomize import Ranges
from ._start import Start
from ._viewer import FPS, MODES

Flags = NDArray[np.bool_]  # This has one entry for each environment.

# Beside each `key` of a batched `info`, Gymnasium has a mask `_key` of the environments that have a value for it.
_MASK_KEYS = tuple(f"_{key}" for key in INFO_KEYS)
_HUB_MASK_KEYS = (*_MASK_KEYS, *(f"_{key}" for key in NODE_KEYS))

_NEVER = 2**62  # An episode that is never truncated is given this many steps.


class SensorNodeVectorEnv(NodeEnv, VectorEnv[Observations, Any, Any]):
    """A batch of `num_envs` environments, with the trajectories that a `SyncVectorEnv` of `SensorNodeEnv` would give.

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
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        *,
        scaled: bool = False,
        period: str = "train",
        randomize: Ranges | None = None,
        render_mode: str | None = None,
        discrete: bool = False,
        actions: int | None = None,
        bins: int | Sequence[int] | None = None,
        max_episode_steps: int | None = EPISODE_SLOTS,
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
        self._switch_to(Episodes(scenario, self.num_envs, arguments))
        # The simulator was last seeded from this generator. It is None until the first reset.
        self._seeded_with: np.random.Generator | None = None
        self._clock = 0  # This counts the steps since the batch was made.
        self._ends = np.zeros(self.num_envs, dtype=np.int64)  # Each episode is truncated at this time on that clock.
        self._first_end = 0  # This is the least of those times, which saves most steps a look at all of them.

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
        if steps is not None and not is_episode_length(steps):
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
        start = self._next_episodes.start_from(options)
        which = np.flatnonzero(mask)
        self._seed(seed, which)
        observations = self._restart(which, start)
        empty_record = np.zeros((len(self._simulator.record), self.num_envs))
        return observations, self._info(empty_record, stepped=np.zeros_like(mask), restarted=mask)

    def _seed(self, seed: int | Sequence[int | None] | None, which: Indices) -> None:
        """Seed the environments `which`, from one seed, from a list with a seed or None for each, or from none."""
        if seed is None or isinstance(seed, int | np.integer):
            if seed is not None:
                super().reset(seed=int(seed))  # This makes a new generator.
            self._seed_from_new_generator(which)
            return

        if len(seed) != self.num_envs or any(own is not None and own < 0 for own in seed):
            raise InputError(f"seed should be one seed or {self.num_envs}, none of them negative")
        self._seed_from_new_generator(which)
        seeds_by_env = {}
        for env in which.tolist():
            own_seed = seed[env]
            if own_seed is not None:
                seeds_by_env[env] = own_seed
        self._simulator.seed(list(seeds_by_env.values()), np.array(list(seeds_by_env), dtype=np.int64))

    def _seed_from_new_generator(self, which: Indices) -> None:
        """Seed the simulator, which has its own random streams, if Gymnasium's generator has changed.

        The generator is new at the first reset, after a single seed, and after the user has assigned one.
        """
        if self.np_random is self._seeded_with:
            return
        # Gymnasium does not know the seed of a generator that was assigned, so then the seeds are drawn from it.
        seeds = self.np_random.integers(2**63, size=len(which), dtype=np.uint64)
        first_seed = self.np_random_seed
        if first_seed is not None and first_seed >= 0:
            seeds = np.uint64(first_seed % 2**64) + which.astype(np.uint64)  # `SyncVectorEnv` counts up like this.
        self._simulator.seed(seeds, which)
        self._seeded_with = self.np_random

    def _restart(self, which: Indices, start: Start | None = None) -> Any:
        observations = super()._restart(which, start)
        length = _NEVER if self.max_episode_steps is None else self.max_episode_steps
        self._ends[which] = self._clock + length
        self._first_end = int(self._ends.min())
        return observations

    def step(self, actions: Any) -> tuple[Observations, Array, Flags, Flags, dict[str, Any]]:
        if self._seeded_with is None:
            raise gym.error.ResetNeeded("call reset before step")
        actions = self._for_simulator(actions)
        if self._first_end <= self._clock:  # An earlier step truncated some episodes, and they have not been reset.
            observations, record, info = self._advance_or_restart(actions, ended=self._ends <= self._clock)
        else:
            observations, record = self._advance(actions)
            info = self._info(record)

        rewards = record[0]
        terminated = np.zeros(self.num_envs, dtype=np.bool_)
        if self._first_end > self._clock:  # This step has truncated no episode.
            return observations, rewards, terminated, terminated.copy(), info

        truncated = self._ends <= self._clock
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            info = self._info_with_final_step(observations, record, truncated)
            observations = self._restart(np.flatnonzero(truncated))
        return observations, rewards, terminated, truncated, info

    def _advance(self, actions: Array) -> tuple[Observations, Array]:
        """Step every environment by one slot, and return the observations and the record."""
        simulator = self._simulator
        # The caller keeps the record's rows, as the reward and in `info`, so each step writes to a new array.
        simulator.record = np.empty(simulator.record.shape)
        observations = simulator.step(actions)
        self._clock += 1
        if self._viewer:
            self._viewer.add(simulator.state, simulator.record)
        record = simulator.record_by_network() if self._episodes.networked else simulator.record
        return self._for_agent(observations), record

    def _advance_or_restart(self, actions: Array, ended: Flags) -> tuple[Observations, Array, dict[str, Any]]:
        """Reset the environments whose episodes have `ended`, and step the others. This is the next-step mode.

        The simulator can only step all environments together. So those that have ended are stepped too, with actions of
        0, and that slot is then undone: its record is erased, and its random numbers will be drawn again.
        """
        if self.autoreset_mode == AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded("autoreset is disabled: reset the truncated environments first")
        which = np.flatnonzero(ended)
        nodes = self._simulator.nodes_of(which)
        is_ignored = ended.repeat(len(actions) // self.num_envs)

        counters = self._simulator.batch.counters[:, nodes]
        _, record = self._advance(np.where(is_ignored, 0.0, actions))
        self._simulator.batch.counters[:, nodes] = counters
        record[:, ended] = 0.0

        observations = self._restart(which)
        return observations, record, self._info(record, stepped=~ended, restarted=ended)

    def _info(self, record: Array, stepped: Flags | None = None, restarted: Flags | None = None) -> dict[str, Any]:
        """Return Gymnasium's batched `info`, in which each key has an array of values and a mask.

        The environments that have `stepped`, which by default are all, get their values from the record. The others get
        zeros and are masked out, except that `reset_info` keeps those that have `restarted` in the mask.
        """
        has_info = None
        if stepped is not None:
            has_info = stepped
            if self._reset_info and restarted is not None:
                has_info = stepped | restarted
            if not has_info.any():
                return {}
            record = np.where(stepped, record, 0.0)
        info = info_of(record)

        mask_keys = _MASK_KEYS
        if self._episodes.networked:
            mask_keys = _HUB_MASK_KEYS
            by_node = self._simulator.record.reshape(len(record), self.num_envs, -1)
            if stepped is not None:
                by_node = np.where(stepped[:, None], by_node, 0.0)
            for row, key in enumerate(NODE_KEYS):
                info[key] = by_node[row]

        # Each key gets a mask of its own. They are rows of one array, which is quicker to make than many arrays.
        masks = np.empty((len(mask_keys), self.num_envs), dtype=np.bool_)
        if has_info is None:
            masks.fill(True)
        else:
            masks[:] = has_info
        for row, key in enumerate(mask_keys):
            info[key] = masks[row]
        return info

    def _info_with_final_step(self, observations: Observations, record: Array, truncated: Flags) -> dict[str, Any]:
        """Return the `info` of the same-step mode, which also holds the last step of the `truncated` episodes."""
        final_observations = np.full(self.num_envs, None, dtype=object)
        for env in np.flatnonzero(truncated):
            final_observations[env] = observations[env]
        return {
            **self._info(record, stepped=~truncated, restarted=truncated),
            "final_obs": final_observations,
            "final_info": self._info(record, stepped=truncated),
            "_final_obs": truncated.copy(),
            "_final_info": truncated.copy(),
        }

    def render(self) -> tuple[Any, ...] | None:
        if self._viewer is None:
            return None
        return tuple(self._viewer.render(env) for env in range(self.num_envs))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each environment's attribute, or what its method returns, as `SyncVectorEnv` does.

        The only methods that can be called are `render`, `get_wrapper_attr` and `set_wrapper_attr`.
        """
        if name == "render":
            frames = self.render()
            return (None,) * self.num_envs if frames is None else frames
        if name == "get_wrapper_attr":
            return self.call(*args, **kwargs)
        if name == "set_wrapper_attr":
            self.set_attr(*args[:2])
            return (True,) * self.num_envs

        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        value = getattr(self, name)
        if callable(value):
            raise InputError(
                f"cannot call {name} on each environment, because a batch holds no separate environments; "
                "call it on the batch"
            )
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set `scenario` or `max_episode_steps`, which all environments share. Give one value, or equal ones."""
        is_list = isinstance(values, list | tuple) and len(values) > 0
        first, *others = values if is_list else [values]
        if name not in ("scenario", "max_episode_steps") or any(other != first for other in others):
            raise InputError(f"cannot set {name}: a batch shares one scenario and one max_episode_steps; see randomize")
        setattr(self, name, first)
