"""The environments' ids, such as `eh_gym/FadingScaled-v0`. There is one for each task in each of three forms.

PettingZoo has no ids, so the function `parallel_env` makes its form of a network.
"""

from typing import Any

import gymnasium as gym

from ..errors import require
from ..scenarios import TASKS, ScenarioLike
from ._base import DEFAULT_SCENARIO, EPISODE_SLOTS

# An id's name ends in one of these suffixes, which sets these arguments of the environment.
_FORMS = {
    "": {"scaled": False},
    "Scaled": {"scaled": True},
    "Discrete": {"scaled": True, "discrete": True},
}


def register_ids() -> None:
    """Register the ids of the tasks with Gymnasium, and those of `SensorNode`, which is for a user's own scenario."""
    scenarios = {task: task for task in TASKS}
    scenarios["SensorNode"] = DEFAULT_SCENARIO
    for name, scenario in scenarios.items():
        for suffix, arguments in _FORMS.items():
            gym.register(
                f"eh_gym/{name}{suffix}-v0",
                entry_point="eh_gym.envs:SensorNodeEnv",
                vector_entry_point="eh_gym.envs:SensorNodeVectorEnv",
                max_episode_steps=EPISODE_SLOTS,
                kwargs={"scenario": scenario, **arguments},
            )


def parallel_env(
    scenario: ScenarioLike = "Cell", *, max_cycles: int = EPISODE_SLOTS, team_reward: bool = False, **arguments: Any
) -> Any:
    """Make a network in PettingZoo's parallel API, with the agents `node_0`, `node_1` and so on.

    Each node observes, acts and has `info` as in `SensorNodeEnv`, whose other arguments this takes, such as `scaled`.
    Its reward is its own, or with `team_reward` the mean of all, which is what scores measure.
    `state()` is the hub's observation. Episodes are truncated after `max_cycles` slots, or never if that is -1.
    This needs the extra `multiagent`.
    """
    require("pettingzoo", "multiagent", "parallel_env")
    from ._parallel import NetworkParallelEnv

    return NetworkParallelEnv(scenario, max_cycles, team_reward, **arguments)
