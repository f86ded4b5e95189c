"""The environment ids: each task in each form."""

import gymnasium as gym

from ..scenarios import TASKS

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
