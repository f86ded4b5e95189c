"""The environment ids: each task in each form. PettingZoo has no ids, so its form is made by a function."""

from typing import Any

import gymnasium as gym

from ..errors import require
from ..scenarios import TASKS, ScenarioLike

_FORMS = {"": {"scaled": False}, "Scaled": {"scaled": True}, "Discrete": {"scaled": True, "discrete": True}}


def register_ids() -> None:
    for name, scenario in ({task: task for task in TASKS} | {"SensorNode": "Fading"}).items():
        for suffix, arguments in _FORMS.items():
            gym.register(
                f"eh_gym/{name}{suffix}-v0",
                entry_point="eh_gym.envs:SensorNodeEnv",
                vector_entry_point="eh_gym.envs:SensorNodeVectorEnv",
                max_episode_steps=1000,
                kwargs={"scenario": scenario, **arguments},
            )


def parallel_env(
    scenario: ScenarioLike = "Cell", *, max_cycles: int = 1000, team_reward: bool = False, **arguments: Any
) -> Any:
    """A network in PettingZoo's parallel API, with agents `node_0`, `node_1` and so on. Needs the extra `multiagent`.

    Each node observes, acts and has `info` as in `SensorNodeEnv`, whose other arguments this takes, such as `scaled`.
    Its reward is its own, or with `team_reward` the mean of all, which is what scores measure.
    `state()` is the hub's observation. Episodes are truncated after `max_cycles` slots, or never if that is -1.
    """
    require("pettingzoo", "multiagent", "parallel_env")
    from ._parallel import NetworkParallelEnv

    return NetworkParallelEnv(scenario, max_cycles, team_reward, **arguments)
