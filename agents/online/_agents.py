"""Finding the online agent that a user names, and checking its settings before any life begins.

Every online agent is a function `live(make_env, *, node, seed, **settings)`, whether it is ours, an algorithm of
Stable-Baselines3 (SB3), or the user's own.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pydantic import ValidationError

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import explain

from ..learners import (
    AGENTS,
    SB3_LIBRARIES,
    check_can_plan,
    constructor_parameters,
    full_name_of_algorithm,
    is_sb3_algorithm,
    library_of,
    named_parameters,
    takes_any_keyword,
    takes_keyword,
)
from ..policies import Feature, Support, import_object, names_an_object
from . import _model_based, _post_decision
from ._settings import ModelBased, PostDecision, Settings
from ._stable_baselines import live_with

_LONE_NODES = (Feature.BUILT_IN | Feature.ANY_DYNAMICS) & ~Feature.NETWORKS
_REASONS = {Feature.NETWORKS: "an online agent is told the physics of one node, so it cannot live in a network"}
_GIVEN_BY_US = ("node", "seed", "env")  # A life passes these keywords itself, so they cannot be settings.


@dataclass(frozen=True)
class OnlineAgent:
    """An online agent's function `live`, with its name.

    A built-in agent has `own_settings`, which is the class of its settings. An SB3 agent has its class as `algorithm`.
    """

    name: str
    summary: str
    live: Callable[..., Any]
    own_settings: type[Settings] | None = None
    algorithm: type | None = None

    @property
    def is_users_code(self) -> bool:
        """Whether it is neither ours nor SB3's, so that another process may not be able to import it."""
        if self.algorithm is not None:
            return library_of(self.algorithm) not in SB3_LIBRARIES
        return self.own_settings is None

    def check_suits(self, scenario: Scenario) -> None:
        """Raise `UnsuitedError`, with the reason, if the agent cannot live in the scenario."""
        if self.own_settings is None:
            Support(self.name, _LONE_NODES, _REASONS).check(scenario)
            return
        Support(self.name, _LONE_NODES & ~Feature.NONLINEAR_COST, _REASONS).check(scenario)
        check_can_plan(scenario, self.name)

    def checked_settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings to live with, with the defaults of our own agents. Raise `InputError` for a bad one."""
        if self.own_settings is not None:
            fields = self.own_settings.model_fields
            try:
                return self.own_settings.model_validate(given).model_dump()
            except ValidationError as error:
                raise InputError(f"settings of {self.name}: {explain(error, lambda _: fields)}") from None

        if self.algorithm is None:
            _, *parameters = named_parameters(self.live).values()  # The first is `make_env`.
        else:
            parameters = list(constructor_parameters(self.algorithm).values())
        names = [parameter.name for parameter in parameters if parameter.name not in _GIVEN_BY_US]
        takes_others = self.algorithm is None and takes_any_keyword(self.live)
        for name in given:
            if name in _GIVEN_BY_US or not (name in names or takes_others):
                problem = unknown("setting", name, names) if names else f"it takes none, so {name} cannot be set"
                raise InputError(f"settings of {self.name}: {problem}")
        for parameter in parameters:
            is_needed = parameter.name in names and parameter.default is parameter.empty and self.algorithm is None
            if is_needed and parameter.name not in given:
                raise InputError(f"settings of {self.name}: {parameter.name} has no default, so set it")
        return dict(given)


_OURS = (
    OnlineAgent("model-based", "fits its log and plans again as the log grows", _model_based.live, ModelBased),
    OnlineAgent("post-decision", "updates one small table of values with each slot", _post_decision.live, PostDecision),
)
ONLINE_AGENTS = {agent.name: agent for agent in _OURS}


def find_online_agent(source: Any, name: str) -> OnlineAgent:
    """Return the agent for a name of ours, an SB3 algorithm's name, a `module:object`, or that object itself.

    `name` is what tables and messages call it.
    """
    if isinstance(source, str):
        if source in ONLINE_AGENTS:
            return replace(ONLINE_AGENTS[source], name=name)
        if source in AGENTS:
            raise InputError(
                f"agent: {source} trains on many simulated nodes before it is used, so it cannot learn within one "
                f"life. Give the folder of its run as a policy, or choose {', '.join(ONLINE_AGENTS)} or an SB3 "
                "algorithm such as PPO"
            )
        source = import_object(source if names_an_object(source) else full_name_of_algorithm(source, ONLINE_AGENTS))

    if inspect.isclass(source) and is_sb3_algorithm(source):
        return OnlineAgent(name, "an SB3 algorithm", partial(live_with, source), algorithm=source)
    if not _is_online_function(source):
        raise InputError(
            f"agent: {name} should be an SB3 algorithm's class, or a function live(make_env, *, node, seed, "
            "**settings). It must take both node and seed, even if it does not use them"
        )
    return OnlineAgent(name, "a function", source)


def _is_online_function(source: Any) -> bool:
    """Whether it takes a first argument, and the keywords `node` and `seed`."""
    if not callable(source):
        return False
    return bool(named_parameters(source)) and takes_keyword(source, "node") and takes_keyword(source, "seed")
