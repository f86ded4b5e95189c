"""Gymnasium environments for energy-harvesting sensor nodes. Importing this registers their ids."""

import gymnasium as _gym

from . import limits
from .errors import InputError
from .scenarios import _catalog
from .scenarios._loading import OverloadWarning, load_scenario
from .scenarios._scenario import Scenario

__all__ = ["InputError", "OverloadWarning", "Scenario", "limits", "load_scenario"]


def _register() -> None:
    tasks = {name: name for name in _catalog.TASKS | _catalog.SOLAR_TASKS} | {"SensorNode": "Fading"}
    for name, scenario in tasks.items():
        for suffix, scaled in (("", False), ("Scaled", True)):
            _gym.register(
                f"eh_gym/{name}{suffix}-v0",
                entry_point="eh_gym.envs:SensorNodeEnv",
                vector_entry_point="eh_gym.envs:SensorNodeVectorEnv",
                max_episode_steps=1000,
                kwargs={"scenario": scenario, "scaled": scaled},
            )


_register()
