"""Sharing one dict of settings among several agents.

A key such as "gamma" is for every agent, and one such as "ppo.gamma" is for that agent alone.
"""

from collections.abc import Collection, Mapping
from typing import Any

from eh_gym import InputError


def check_settings_apply(settings: Mapping[str, Any], agent_names: Collection[str]) -> None:
    """Raise `InputError` for a setting that is for none of the agents."""
    for key in settings:
        if not any(_applies_to(key, name) for name in agent_names):
            raise InputError(f"the setting {key} does not apply to any learner of this experiment")


def _applies_to(key: str, agent_name: str) -> bool:
    """Whether a setting's key is for this agent. The agent "module:object" may be named in full, or as "object"."""
    if "." not in key:
        return True
    owner, _, setting = key.rpartition(".")
    object_name = agent_name.rpartition(":")[2]
    return bool(setting) and owner in (agent_name, object_name)


def settings_of(agent_name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for one agent, without its name in their keys. Its own replace those for every agent."""
    overrides = {key: value for key, value in settings.items() if "." not in key}
    for key, value in settings.items():
        if "." in key and _applies_to(key, agent_name):
            setting = key.rpartition(".")[2]
            overrides[setting] = value
    return overrides
