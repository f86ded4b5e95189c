"""What our online agents share: the loop in which they act and learn, and their memory of it.

An agent follows one policy at a time, and now and then makes a new one from all that it has seen. Before it has seen
enough for a first one, it follows `_opening_action`. On a hidden channel, `_probing` now and then overrules both.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

import gymnasium as gym
import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array
from eh_gym.simulator import INFO_KEYS, Observations, Record

from ..learners import Log, log_of
from ..policies import GAIN_COLUMN, QUEUE_COLUMN, STORED_COLUMN, Policy
from ._known_node import KnownNode
from ._probing import Prober

MakeEnv = Callable[..., gym.Env[Any, Any]]

_OPENING_SHARE = 0.5  # Before its first policy, an agent spends at most this share of its stored energy in a slot.
_FEW_GAINS = 32  # A channel that has shown more gains than this is taken to be continuous.
_PLACEHOLDER_READINGS = 64  # A trace of this many readings is long enough to be split into its two periods.


class Experience:
    """The observations and the `info` of the first `slots` slots of a life."""

    def __init__(self, node: KnownNode, first_observation: Observations) -> None:
        self.node = node
        self.slots = 0
        self.observations = np.empty((node.slots + 1, len(first_observation)), np.float32)
        self.observations[0] = first_observation
        self._records = np.zeros((node.slots, len(Record._fields)))  # The first column is for the reward, and stays 0.

    def add(self, info: dict[str, Any], next_observation: Observations) -> None:
        self._records[self.slots, 1:] = [info[key] for key in INFO_KEYS]
        self.slots += 1
        self.observations[self.slots] = next_observation

    def log(self, scenario: Scenario, first_slot: int = 0) -> Log:
        """Return the slots from `first_slot` on, as the log of a single node. `scenario` gives its physics."""
        observations = self.observations[first_slot : self.slots + 1, None]
        records = Record._make(self._records[first_slot : self.slots].T[..., None])
        return log_of(scenario.model, observations, records)

    def placeholder_scenario(self) -> Scenario:
        """Return a scenario that has the node's physics and observations, for code that needs a whole scenario.

        Its distributions are only placeholders, made from amounts that the node has seen. Raises `InputError` if those
        make no valid scenario, as when nothing has been harvested yet.
        """
        node = self.node
        records = Record._make(self._records[: self.slots].T)
        largest = {"data": records.arrived.max(), "harvest": records.harvested.max(), "sensing": records.sensing.max()}
        tables = {name: {"distribution": "constant", "mean": float(largest[name])} for name in node.processes}
        if "harvest_state" in node.columns:
            means = [float(largest["harvest"])] * 2
            tables["harvest"] = {"distribution": "markov", "means": means, "transitions": [[0.5, 0.5], [0.5, 0.5]]}
        if node.slots_per_day:  # Only a trace has a clock, so one of the constants becomes a trace.
            name = next(name for name in node.processes if "mean" in tables[name])
            tables[name] = {"values": [float(largest[name])] * _PLACEHOLDER_READINGS}
        return node.assuming(**tables, channel=self._placeholder_channel())

    def _placeholder_channel(self) -> dict[str, Any]:
        gains = np.unique(self.observations[: self.slots + 1, GAIN_COLUMN]).tolist()
        if self.node.hidden or len(gains) > _FEW_GAINS:
            return {"distribution": "rayleigh", "mean": float(np.mean(gains))}
        return {"gains": gains, "probabilities": [1 / len(gains)] * len(gains)}


class Method(Protocol):
    """How an agent makes its policies."""

    due: int  # It wants to learn again when it has seen this many slots.

    def learn(self, experience: Experience) -> Policy | None:
        """Return a new policy, or None to keep the present one, and set `due`."""


def grown(slots: int, growth: float) -> int:
    """Return the length of a log of so many slots when it has grown by this factor."""
    return max(math.ceil(slots * growth), slots + 1)


def act_and_learn(make_env: MakeEnv, node: KnownNode, seed: int, method: Method) -> None:
    """Live one life."""
    env = make_env()
    env.action_space.seed(seed)
    observation, _ = env.reset()
    experience = Experience(node, observation)
    policy: Policy | None = None
    prober = Prober(node, seed) if node.hidden else None
    last_harvest = 0.0
    while True:
        probe = prober.action(observation, last_harvest) if prober else None
        action: Any
        if probe is not None:
            action = probe
        elif policy is None:
            action = _opening_action(env, node, observation)
        else:
            action = policy.energy(observation[None].astype(np.float64))
            if isinstance(env.action_space, gym.spaces.Discrete):
                action = int(action[0])
        observation, _, _, truncated, info = env.step(action)
        if truncated:
            return
        last_harvest = info["harvested"]
        experience.add(info, observation)
        if experience.slots >= method.due:
            policy = method.learn(experience) or policy


def _opening_action(env: gym.Env[Any, Any], node: KnownNode, observation: Observations) -> Any:
    """Send what is waiting, but keep some energy. An action that is not an energy is chosen at random."""
    if not node.chooses_energy:
        return env.action_space.sample()
    wanted: Array = node.emptying_energy(observation[QUEUE_COLUMN], observation[GAIN_COLUMN])
    return np.minimum([wanted], _OPENING_SHARE * observation[STORED_COLUMN])
