"""`compare_lives`, which gives policies and online agents the same lives, and sets them beside the optimal policy.

Mistakes in names and settings are reported before any life begins. After that each row stands alone: one that fails
gets an error in place of its numbers, and the others are kept.
"""

import inspect
import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.physics import Array

from ..evaluation import (
    OPTIMAL,
    POLICIES,
    default_policies,
    is_named,
    labelled,
    make_policy_for_a_life,
    parse_name,
    progress_bar,
    score_named,
)
from ..learners import check_settings_apply, settings_of
from ..online import ONLINE_AGENTS, OnlineAgent, find_online_agent
from ..policies import (
    FunctionPolicy,
    NetworkPolicy,
    OwnTablePolicy,
    Predictor,
    ScaledPolicy,
    TabulatedPolicy,
    UnsuitedError,
)
from ..rollouts import Estimate, mean_of
from ._calendar import Calendar
from ._protocol import LifeProtocol
from ._running import Tick, lives_of_agent, lives_of_policy
from ._scores import Curves, LifeScore, curves_of, score_of

FORMAT_VERSION = 1  # This is the version of `Lives.to_dict`.

_LEARNED_POLICIES = (NetworkPolicy, OwnTablePolicy, ScaledPolicy, TabulatedPolicy)
_SCALED_NOTE = "It used a scaled environment, whose units come from the means of the trace's training period."


@dataclass(frozen=True)
class Lives:
    """The scores of policies and agents that lived the same lives. Index it by a row's name.

    `optimum` is the score of the long-run optimal policy in those lives. If it is None, `why_no_optimum` says why.
    `refused` has the policies and agents that do not suit the scenario, each with the reason.
    """

    scenario: Scenario
    protocol: LifeProtocol
    results: tuple[LifeScore, ...]
    optimum: LifeScore | None
    why_no_optimum: str
    refused: Mapping[str, str]
    settings: Mapping[str, Mapping[str, Any]]  # These are the settings of each agent.
    calendar: Calendar = field(repr=False, compare=False)
    curves: Mapping[str, Curves] = field(repr=False, compare=False)  # A row that failed has none.

    def __getitem__(self, name: str) -> LifeScore:
        return score_named(name, {score.policy: score for score in self.results}, self.refused)

    @property
    def failures(self) -> list[str]:
        """A message for each row that failed."""
        return [f"{score.policy} failed: {score.error}" for score in self.results if score.error]

    def difference(self, first: str, second: str) -> Estimate | None:
        """Return the first's mean cost minus the second's, with a paired interval. It needs two lives of each."""
        costs = (self[first].life_costs, self[second].life_costs)
        if min(map(len, costs)) < 2:
            return None
        return mean_of(np.subtract(*costs))

    def to_dict(self) -> dict[str, Any]:
        """Return what `eh-gym life --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "objective": self.scenario.model.objective,
            "protocol": asdict(self.protocol),
            "optimum": self.optimum.to_dict() if self.optimum else None,
            "why_no_optimum": self.why_no_optimum,
            "results": [score.to_dict() for score in self.results],
            "refused": dict(self.refused),
            "settings": {name: _plain(settings) for name, settings in self.settings.items()},
        }


def _plain(value: Any) -> Any:
    """Return a setting as JSON can hold it. An object, such as a schedule for the learning rate, becomes its text."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, int | float | str | None) else repr(value)


def split_rows(policies: Any, agents: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the policies and the agents by their labels. The name of one of our agents may be among `policies`."""
    fixed = {}
    learning = {}
    for label, source in labelled(policies or ()).items():
        if isinstance(source, str) and source in ONLINE_AGENTS:
            learning[label] = source
        elif inspect.isfunction(source) and {"node", "seed"} <= inspect.signature(source).parameters.keys():
            raise InputError(f"policies: {label} takes node and seed, as an online agent does, so give it in agents")
        else:
            fixed[label] = source
    learning |= labelled(agents or ())
    for label in fixed.keys() & learning.keys():
        raise InputError(f"two rows would be called {label}; give them different names, as the keys of a dict")
    return fixed, learning


def compare_lives(
    scenario: Scenario,
    protocol: LifeProtocol,
    policies: Any,
    agents: Any,
    settings: Mapping[str, Any],
    *,
    trust: bool = False,
    workers: int | None = 1,
    progress: bool = False,
) -> Lives:
    """Run the lives. With neither policies nor agents, the scenario's default policies live them.

    A key of `settings` such as "gamma" is for every agent, and one such as "PPO.gamma" is for that agent alone.
    """
    policy_sources, agent_sources = split_rows(policies, agents)
    found_agents = {label: find_online_agent(source, label) for label, source in agent_sources.items()}
    check_settings_apply(settings, found_agents)
    chosen = {label: agent.checked_settings(settings_of(label, settings)) for label, agent in found_agents.items()}
    if not (policy_sources or agent_sources):
        policy_sources = labelled(default_policies(scenario))
    if not (policy_sources or agent_sources):
        raise UnsuitedError("policies: none of our rules suits this class's actions, so give a policy or an agent")

    slots_of_a_row = protocol.lives * protocol.slots
    with progress_bar((len(policy_sources) + len(agent_sources)) * slots_of_a_row, progress) as bar:
        rows = _Rows(scenario, protocol, bar.advance)
        bar.describe("preparing policies")
        made = rows.suited_policies(policy_sources, trust)
        suited_agents = rows.suited_agents(found_agents)
        if not (made or suited_agents):
            raise UnsuitedError("\n".join(rows.refused.values()))
        bar.advance(len(rows.refused) * slots_of_a_row)

        bar.describe("finding the optimum")
        rows.find_optimum()
        for label, policy in made.items():
            bar.describe(f"the lives of {label}")
            rows.add_policy(label, policy, note_on_fitting(policy_sources[label], policy, scenario))
        for label, agent in suited_agents.items():
            bar.describe(f"the lives of {label}")
            rows.add_agent(agent, chosen[label], workers)

    if not rows.scores:
        raise UnsuitedError("\n".join(rows.refused.values()))
    for label, reason in rows.refused.items():
        warnings.warn(f"{label} is not scored: {reason}", stacklevel=3)
    return rows.as_lives(chosen)


class _Rows:
    """The rows of one comparison, as they are filled in."""

    def __init__(self, scenario: Scenario, protocol: LifeProtocol, tick: Tick) -> None:
        self.scores: list[LifeScore] = []
        self.refused: dict[str, str] = {}
        self._scenario = scenario
        self._protocol = protocol
        self._tick = tick
        self._calendar = Calendar.of(scenario.model, protocol.slots)
        self._curves: dict[str, Curves] = {}
        self._optimal_sums: Array | None = None
        self._why_no_optimum = ""

    def suited_policies(self, sources: Mapping[str, Any], trust: bool) -> dict[str, Predictor]:
        made = {}
        for label, source in sources.items():
            try:
                made[label] = make_policy_for_a_life(source, self._scenario, trust)
            except UnsuitedError as error:
                self.refused[label] = str(error)
        return made

    def suited_agents(self, agents: Mapping[str, OnlineAgent]) -> dict[str, OnlineAgent]:
        suited = {}
        for label, agent in agents.items():
            try:
                agent.check_suits(self._scenario)
                suited[label] = agent
            except UnsuitedError as error:
                self.refused[label] = str(error)
        return suited

    def find_optimum(self) -> None:
        """Run the optimal policy's lives, or note why there is no such policy."""
        if self._scenario.model.timeline:
            self._why_no_optimum = "On a trace, the solver can give only a bound."
            return
        try:
            policy = POLICIES[OPTIMAL].build(self._scenario)
        except UnsuitedError as error:
            self._why_no_optimum = str(error)
            return
        self._optimal_sums = lives_of_policy(OPTIMAL, policy, self._scenario, self._protocol, self._calendar)

    def add_policy(self, label: str, policy: Predictor, note: str) -> None:
        try:
            sums = lives_of_policy(label, policy, self._scenario, self._protocol, self._calendar, self._tick)
        except InputError as error:
            self.scores.append(LifeScore(label, error=str(error)))
        else:
            self._add(label, note, sums)

    def add_agent(self, agent: OnlineAgent, settings: dict[str, Any], workers: int | None) -> None:
        scenario = self._scenario
        try:
            lives = lives_of_agent(agent, settings, scenario, self._protocol, self._calendar, workers, self._tick)
        except UnsuitedError as error:
            self.refused[agent.name] = str(error)
        except InputError as error:
            self.scores.append(LifeScore(agent.name, error=str(error)))
        else:
            self._add(agent.name, _SCALED_NOTE if lives.is_scaled and scenario.model.timeline else "", lives.sums)

    def _add(self, label: str, note: str, sums: Array) -> None:
        self.scores.append(self._score(label, note, sums))
        self._curves[label] = curves_of(sums, self._optimal_sums, self._calendar)

    def _score(self, label: str, note: str, sums: Array) -> LifeScore:
        return score_of(label, note, sums, self._optimal_sums, self._scenario.model, self._calendar)

    def as_lives(self, settings: Mapping[str, Mapping[str, Any]]) -> Lives:
        return Lives(
            scenario=self._scenario,
            protocol=self._protocol,
            results=tuple(self.scores),
            optimum=None if self._optimal_sums is None else self._score(OPTIMAL, "", self._optimal_sums),
            why_no_optimum=self._why_no_optimum,
            refused=self.refused,
            settings=settings,
            calendar=self._calendar,
            curves=self._curves,
        )


def note_on_fitting(source: Any, policy: Predictor, scenario: Scenario) -> str:
    """Return a sentence if the policy, which was made from `source`, has seen part of the scenario's trace."""
    timeline = scenario.model.timeline
    if timeline is None:
        return ""
    if isinstance(source, str) and is_named(source):
        name, _ = parse_name(source)
        return "It was tuned on the training period, which is part of this life." if POLICIES[name].search else ""

    is_a_run = isinstance(source, str | os.PathLike) and os.path.isdir(source)
    made_for = getattr(policy, "scenario", None)
    if isinstance(made_for, Scenario) and (is_a_run or isinstance(policy, _LEARNED_POLICIES)):
        trained_on = made_for.model.timeline
        if trained_on and trained_on.shares_a_recording_with(timeline):
            return "It was trained on the training period, which is part of this life."
        return ""
    if isinstance(policy, FunctionPolicy):
        return ""
    return "If it was trained or tuned on part of this trace, it has seen that part of this life."
