"""From what a user names to a learner: one of ours, an SB3 algorithm, or a function of their own."""

import importlib
import importlib.util
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import explain

from ..policies import import_object, names_an_object
from . import _settings as settings
from ._base import Learner
from ._settings import Settings

_LIBRARIES = ("stable_baselines3", "sb3_contrib")
_REWARDS = "rewards"
_SIGNATURE = "learn(scenario, *, seed, steps, report, **settings)"


@dataclass(frozen=True)
class Agent:
    name: str
    summary: str
    settings: type[Settings]
    learner: str  # module:maker in this folder, imported on first use
    code: Any = None  # the algorithm or the function that it runs, if that is not ours
    defaults: Mapping[str, Any] = field(default_factory=dict)
    told: str = _REWARDS  # what it learns from

    @property
    def is_users_code(self) -> bool:
        return self.code is not None and getattr(self.code, "__module__", "").partition(".")[0] not in _LIBRARIES

    def settings_for(self, scenario: Scenario, overrides: Mapping[str, Any]) -> Settings:
        given = {**self.settings.suited_to(scenario), **self.defaults, **plain_numbers(dict(overrides))}
        try:
            json.dumps(given)
        except (TypeError, ValueError) as error:
            raise InputError(f"settings of {self.name}: are stored as JSON, so must be plain data ({error})") from None
        try:
            checked = self.settings.model_validate(given)
        except ValidationError as error:
            raise InputError(
                f"settings of {self.name}: {explain(error, lambda _: self.settings.model_fields)}"
            ) from None
        if self.settings is settings.Given:
            _check_keywords(self.name, self.code, checked.model_extra or {})
        return checked

    def make(self, scenario: Scenario, chosen: Settings, seed: int) -> Learner:
        module, name = self.learner.split(":")
        kind = getattr(importlib.import_module(f".{module}", __package__), name)
        learner: Learner = kind(scenario, chosen, seed, *([self.code] if self.code else []))
        return learner


AGENTS = {
    agent.name: agent
    for agent in (
        Agent("ppo", "SB3's PPO, on groups of environments that share their draws", settings.PPO, "_ppo:ppo_learner"),
        Agent("sac", "SB3's SAC", settings.SAC, "_off_policy:SACLearner"),
        Agent("td3", "SB3's TD3", settings.TD3, "_off_policy:TD3Learner"),
        Agent("dqn", "SB3's DQN, on the discrete id", settings.DQN, "_off_policy:DQNLearner"),
        Agent(
            "pathwise",
            "backpropagates the cost through the dynamics",
            settings.Pathwise,
            "_pathwise:PathwiseLearner",
            told="physics, every draw",
        ),
        Agent(
            "model-based",
            "fits the processes to a log, and solves that model",
            settings.ModelBased,
            "_model_based:ModelBasedLearner",
            told="physics, its log",
        ),
        Agent(
            "ppo-stock",
            "SB3's default PPO on physical units, for comparison",
            settings.StockPPO,
            "_ppo:StockPPOLearner",
        ),
    )
}


def find_agent(source: Any, name: str | None = None) -> Agent:
    """`source` is a name of ours, an SB3 algorithm's name, `module:object`, or that object."""
    if isinstance(source, str):
        if source in AGENTS:
            return replace(AGENTS[source], name=name or source)
        text = source if names_an_object(source) else _in_a_library(source)
        return find_agent(import_object(text), name or text)
    if inspect.isclass(source) and hasattr(source, "policy_aliases"):
        library = source.__module__.partition(".")[0]
        own_name = f"{library}:{source.__name__}" if library in _LIBRARIES else source.__name__
        return Agent(
            name or own_name, "an SB3 algorithm", settings.Algorithm, "_any_algorithm:AlgorithmLearner", source
        )
    name = name or str(getattr(getattr(source, "func", source), "__name__", type(source).__name__))
    parameters = inspect.signature(source).parameters if callable(source) else {}
    if not parameters or not (_takes_any(source) or {"seed", "steps"} <= parameters.keys()):
        raise InputError(f"agent: {name} should be an SB3 algorithm's class, or a function {_SIGNATURE}")
    kinds = int | float | str | np.integer | np.floating | np.bool_
    plain = {key: plain_numbers(one.default) for key, one in parameters.items() if isinstance(one.default, kinds)}
    defaults = _less(plain, "seed", "report")
    return Agent(name, "a function", settings.Given, "_user_function:FunctionLearner", source, defaults, "the scenario")


def plain_numbers(value: Any) -> Any:
    """The value with Python's numbers and lists in place of NumPy's numbers and arrays, at any depth."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {plain_numbers(key): plain_numbers(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain_numbers, value))
    return value


def is_ours_or_sb3s(name: str) -> bool:
    """Whether `find_agent` would import nothing else for this name."""
    library, _, algorithm = name.partition(":")
    return name in AGENTS or (library in _LIBRARIES and algorithm.isidentifier() and algorithm[0].isupper())


def _in_a_library(name: str) -> str:
    libraries = [importlib.import_module(library) for library in _LIBRARIES if importlib.util.find_spec(library)]
    found = {
        key: one.__name__ for one in libraries for key, value in vars(one).items() if hasattr(value, "policy_aliases")
    }
    if name not in found:
        raise InputError(f"{unknown('agent', name, [*found, *AGENTS])}; or give module:object")
    return f"{found[name]}:{name}"


def _less(items: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in items.items() if key not in keys}


def _takes_any(function: Any) -> bool:
    return any(one.kind is one.VAR_KEYWORD for one in inspect.signature(function).parameters.values())


def _check_keywords(name: str, function: Any, given: Mapping[str, Any]) -> None:
    _, *rest = inspect.signature(function).parameters.values()
    own = _less({one.name: one for one in rest if "VAR_" not in one.kind.name}, "seed", "steps", "report")
    for key in given:
        if key in ("seed", "report") or (key not in own and not _takes_any(function)):
            raise InputError(f"settings of {name}: {unknown('setting', key, ['steps', *own])}")
    for key in own.keys() - given.keys():
        if own[key].default is inspect.Parameter.empty:
            raise InputError(f"settings of {name}: {key} has no default, so set it")
