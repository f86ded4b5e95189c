"""The agents that have names, and the scenarios that each of them supports.

An `Agent` describes a learning method, and makes a `Learner` for each run. The learners' modules import torch, which
takes seconds. So all that is needed to list an agent, to refuse a scenario or to check settings is kept out of them.
"""

import importlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from eh_gym import InputError, Scenario
from eh_gym.scenarios import explain

from ..policies import Feature, Support
from . import _settings as settings
from ._base import Learner
from ._settings import Settings, plain_numbers
from ._user_function import check_function_settings

SB3_LIBRARIES = ("stable_baselines3", "sb3_contrib")


def library_of(code: Any) -> str:
    """Return the name of the top-level package that defines a class or a function."""
    module: str = getattr(code, "__module__", "")
    return module.partition(".")[0]


@dataclass(frozen=True)
class Agent:
    """A learning method, with its name, its settings and the scenarios that it supports."""

    name: str
    summary: str
    settings: type[Settings]
    support: Support
    learner: str  # This `module:name` in this folder makes the learner. It is imported on first use.
    code: Any = None  # This is the SB3 algorithm or the function that the learner runs, if the method is not ours.
    defaults: Mapping[str, Any] = field(default_factory=dict)  # These are a user's function's own defaults.
    told: str = "rewards"  # This says in reports what the method learns from.

    @property
    def is_users_code(self) -> bool:
        return self.code is not None and library_of(self.code) not in SB3_LIBRARIES

    def settings_for(self, scenario: Scenario, overrides: Mapping[str, Any], resuming: bool = False) -> Settings:
        """Return the default settings for the scenario, with the overrides applied and checked.

        With `resuming`, the overrides are a stored run's settings. Defaults that depend on the scenario are then left
        out, since one that is newer than the run would change how it learns.

        Raises `UnsuitedError` if the agent does not support the scenario, and `InputError` for a bad setting.
        """
        self.support.check(scenario)
        scenario_defaults = {} if resuming else self.settings.defaults_for(scenario)
        given = {**scenario_defaults, **self.defaults, **plain_numbers(dict(overrides))}
        try:
            json.dumps(given)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"settings of {self.name}: they are stored as JSON, so they must be plain data ({error})"
            ) from None
        try:
            checked = self.settings.model_validate(given)
        except ValidationError as error:
            problem = explain(error, lambda _: self.settings.model_fields)
            raise InputError(f"settings of {self.name}: {problem}") from None
        if isinstance(checked, settings.UserFunction):
            check_function_settings(self.name, self.code, checked.extras)
        return checked

    def make(self, scenario: Scenario, chosen: Settings, seed: int) -> Learner:
        """Return a new learner, with settings that `settings_for` gave."""
        module, name = self.learner.split(":")
        make_learner: Callable[..., Learner] = getattr(importlib.import_module(f".{module}", __package__), name)
        if self.code is None:
            return make_learner(scenario, chosen, seed)
        return make_learner(scenario, chosen, seed, self.code)


# These features make the cost jump as the transmit energy grows.
_JUMPS = (
    Feature.WHOLE_MESSAGES | Feature.LEVELS | Feature.STEPPED_RATE | Feature.CIRCUIT_ENERGY | Feature.TRANSMISSION_PRICE
)
_PROCESSES = Feature.TRACES | Feature.CORRELATIONS | Feature.CHANNELS
_ANY_BUT_NAMED_ACTIONS = Feature.BUILT_IN | Feature.OWN_DYNAMICS | Feature.RANGE_OF_ACTIONS
_NEEDS_A_RANGE = {Feature.NAMED_ACTIONS: "this agent chooses a number in a range, not a named action; use ppo or dqn"}

_AGENTS = (
    Agent(
        name="ppo",
        summary="SB3's PPO, on groups of environments that share their draws",
        settings=settings.PPO,
        support=Support("ppo", Feature.BUILT_IN | Feature.ANY_DYNAMICS),
        learner="_ppo:ppo_learner",
    ),
    Agent(
        name="sac",
        summary="SB3's SAC",
        settings=settings.SAC,
        support=Support("sac", _ANY_BUT_NAMED_ACTIONS, _NEEDS_A_RANGE),
        learner="_off_policy:SACLearner",
    ),
    Agent(
        name="td3",
        summary="SB3's TD3",
        settings=settings.TD3,
        support=Support("td3", _ANY_BUT_NAMED_ACTIONS, _NEEDS_A_RANGE),
        learner="_off_policy:TD3Learner",
    ),
    Agent(
        name="dqn",
        summary="SB3's DQN, on the discrete id",
        settings=settings.DQN,
        support=Support(
            "dqn",
            (Feature.BUILT_IN | Feature.ANY_DYNAMICS) & ~Feature.PRIORITY_ACCESS,
            {Feature.PRIORITY_ACCESS: "dqn makes one choice, and priority access takes an energy and a bid"},
        ),
        learner="_off_policy:DQNLearner",
    ),
    Agent(
        name="pathwise",
        summary="backpropagates the cost through the dynamics",
        settings=settings.Pathwise,
        support=Support(
            "pathwise",
            Feature.NO_ARRIVALS | Feature.NODES | Feature.TABLED_RATE | _PROCESSES,
            {
                Feature.ANY_DYNAMICS: "pathwise differentiates the built-in physics, which the class replaces; use ppo",
                Feature.NETWORKS: "access is all or nothing, so there is no gradient for pathwise to follow; use ppo",
                _JUMPS: (
                    "with this setting the cost jumps as the transmit energy grows, so there is no gradient for "
                    "pathwise to follow; use ppo or dqn"
                ),
            },
        ),
        learner="_pathwise:PathwiseLearner",
        told="physics, every draw",
    ),
    Agent(
        name="model-based",
        summary="fits the processes to a log, and solves that model",
        settings=settings.ModelBased,
        support=Support(
            "model-based",
            Feature.PRIORITY_ACCESS
            | Feature.LINEAR_OBJECTIVES
            | Feature.NODES
            | Feature.RADIOS
            | Feature.ANY_DYNAMICS
            | _PROCESSES,
            {Feature.COLLISION_ACCESS: "model-based bids by an index, and has no model of collisions; use ppo"},
        ),
        learner="_model_based:ModelBasedLearner",
        told="physics, its log",
    ),
    Agent(
        name="ppo-stock",
        summary="SB3's default PPO on physical units, for comparison",
        settings=settings.StockPPO,
        support=Support("ppo-stock", Feature.BUILT_IN | Feature.ANY_DYNAMICS),
        learner="_ppo:StockPPOLearner",
    ),
)
AGENTS = {agent.name: agent for agent in _AGENTS}
