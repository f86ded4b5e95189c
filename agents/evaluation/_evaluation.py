"""`evaluate`, which scores policies on the same random numbers and sets them beside the optimum or a bound.

It makes the policies, finds the reference, runs them all side by side with the optimal policy, and gives each score
its gap. Because every policy meets the same random numbers, differences between them are far more precise than the
scores themselves.
"""

import itertools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import numpy as np

from eh_gym import Scenario, load_scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import ScenarioLike

from ..policies import Predictor, UnsuitedError, default_baselines
from ..rollouts import BLOCKS, Estimate, Protocol, Score, cores, mean_of, score_policies, with_gap, worker_factory
from ._make_policy import INDEX, OPTIMAL, is_named, make_policy
from ._progress import progress_bar
from ._reference import Reference, checked_against, find_reference, warn_if_beaten

FORMAT_VERSION = 1  # This is the version of `Evaluation.to_dict`.

# With fewer policies for each process, or fewer slots in a replication, starting a process takes longer than it saves.
_POLICIES_PER_PROCESS = 3
_SLOTS_WORTH_A_PROCESS = 30_000

# The optimal policy runs under this name if the user did not ask for its score, and it is needed only for the gaps.
_UNLISTED_OPTIMUM = "found by the solver"

AnyScore = TypeVar("AnyScore")


@dataclass(frozen=True)
class Evaluation:
    """The scores of policies that met the same random numbers. Index it by a policy's name.

    `optimum` is the optimum or a bound. `refused` has the policies that do not suit the scenario, each with the reason.
    """

    scenario: Scenario
    protocol: Protocol
    results: tuple[Score, ...]
    optimum: Reference
    refused: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Score:
        return score_named(name, {score.policy: score for score in self.results}, self.refused)

    def difference(self, first: str, second: str) -> Estimate | None:
        """Return the first's mean cost minus the second's, with a paired interval, or None unless both are stable."""
        if not (self[first].stable and self[second].stable):
            return None
        return mean_of(np.subtract(self[first].replication_costs, self[second].replication_costs))

    def to_dict(self) -> dict[str, Any]:
        """Return what `eh-gym evaluate --json` prints."""
        differences = []
        for first, second in itertools.combinations([score.policy for score in self.results], 2):
            difference = self.difference(first, second)
            if difference is not None:
                differences.append(
                    {"policy": first, "minus": second, "mean_cost": difference.mean, "ci95": difference.ci95}
                )
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "objective": self.scenario.model.objective,
            "load": self.scenario.model.mean_load,
            "protocol": asdict(self.protocol),
            "optimum": asdict(self.optimum),
            "results": [score.to_dict() for score in self.results],
            "refused": dict(self.refused),
            "differences": differences,
        }


def evaluate(
    scenario: ScenarioLike,
    policies: Any = None,
    *,
    seed: int = 0,
    replications: int | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    optimum: bool = True,
    progress: bool = False,
    trust: bool = False,
    workers: int | None = 1,
) -> Evaluation:
    """Score policies on the same random numbers, which no training seed can reach.

    `policies` is anything that `make_policy` takes, a list of such things, or a dict of them by name. The default is
    the paper's policies. With `optimum`, each score gains its gap to the optimum, or its distance above a bound.
    A policy that does not suit the scenario is left out with a warning. If none suits it, `UnsuitedError` is raised.

    `trust` allows a run whose policy is a pickle. With more `workers`, or None for every core, named policies are
    shared among processes, which changes no result.
    """
    scenario = load_scenario(scenario)
    protocol = Protocol.of(scenario, seed, replications, slots, warmup)
    sources = labelled(default_policies(scenario) if policies is None else policies)
    if not sources and scenario.dynamics:
        reason = find_reference(scenario, protocol)[0].in_words("cost") if optimum else ""
        raise UnsuitedError(
            f"policies: none of our rules suits this class's actions, so give a policy. {reason}".strip()
        )
    protocol.warn_of_cost(scenario)
    protocol.warn_of_missed_weather(scenario)

    with progress_bar(BLOCKS, progress) as bar, worker_factory() as new_worker:
        bar.describe("preparing policies")
        made, refused = _make_all(sources, scenario, trust)
        named = [label for label in made if isinstance(sources[label], str) and is_named(sources[label])]
        rules = [label for label in named if sources[label] != OPTIMAL]
        optimal_label = next((label for label in named if sources[label] == OPTIMAL), _UNLISTED_OPTIMUM)

        # Other processes start on their shares while this one finds the optimum. Only our own rules are sent to them.
        scored_here = dict(made)
        futures = []
        if scenario.dynamics:  # Another process may not be able to import the user's class.
            rules = []
        for share in _shares_of_other_processes(rules, len(made), protocol, workers):
            scored_there = {label: scored_here.pop(label) for label in share}
            futures.append(new_worker().submit(score_policies, scored_there, scenario, protocol))

        bar.describe("finding the optimum")
        reference = Reference("none", "not asked for")
        optimal_policy = None
        if optimum:
            reference, optimal_policy = find_reference(scenario, protocol)
        if optimal_policy is not None:
            scored_here[optimal_label] = optimal_policy

        bar.describe("scoring")
        scores = score_policies(scored_here, scenario, protocol, bar.advance)
        for future in futures:
            scores |= future.result()

    optimal_score = None if optimal_policy is None else scores[optimal_label]
    results = tuple(with_gap(scores[label], optimal_score, reference.bound) for label in made)
    for score in results:
        warn_if_beaten(reference, score, scenario, protocol)
    if optimal_score is not None:
        reference = checked_against(reference, optimal_score)
    return Evaluation(scenario, protocol, results, reference, refused)


def default_policies(scenario: Scenario) -> list[str]:
    """Return the baselines that suit the scenario, and then the optimum or the index policy, if there is one."""
    best = INDEX if scenario.network else OPTIMAL
    try:
        make_policy(best, scenario)
    except UnsuitedError:
        return default_baselines(scenario)
    return [*default_baselines(scenario), best]


def score_named(name: str, scores: Mapping[str, AnyScore], refused: Mapping[str, str]) -> AnyScore:
    """Return the score that has this name. Otherwise raise a `KeyError` with the reason, or with the likely name."""
    if name in scores:
        return scores[name]
    raise KeyError(refused[name] if name in refused else unknown("policy", name, list(scores)))


def labelled(policies: Any) -> dict[str, Any]:
    """Return one policy or agent, a list of them or a dict of them, as a dict by the labels that tables will show.

    A name or a path is its own label. An object is labelled by its name or its class, and numbered if that is taken.
    """
    if isinstance(policies, Mapping):
        return dict(policies)
    if isinstance(policies, str) or not isinstance(policies, Iterable):
        policies = [policies]

    by_label: dict[str, Any] = {}
    for policy in policies:
        if isinstance(policy, str | os.PathLike):
            label = os.fspath(policy)
        else:
            label = getattr(policy, "__name__", type(policy).__name__)
            if label in by_label:
                label = f"{label}-{len(by_label) + 1}"
        by_label[label] = policy
    return by_label


def _make_all(
    sources: Mapping[str, Any], scenario: Scenario, trust: bool
) -> tuple[dict[str, Predictor], dict[str, str]]:
    """Return the policies that suit the scenario, of which there must be one, and the reasons why the others do not."""
    made = {}
    refused = {}
    for label, source in sources.items():
        try:
            made[label] = make_policy(source, scenario, trust=trust)
        except UnsuitedError as error:
            refused[label] = str(error)

    if not sources:
        raise UnsuitedError("policies: give at least one")
    if not made:
        raise UnsuitedError("\n".join(refused.values()))
    for label, reason in refused.items():
        warnings.warn(f"{label} is not scored: {reason}", stacklevel=3)
    return made, refused


def _shares_of_other_processes(
    rules: Sequence[str], total: int, protocol: Protocol, workers: int | None
) -> list[list[str]]:
    """Return the `rules` that each other process should score, when there are `total` policies in all.

    This process keeps the largest share, since it needs no time to start. It also has the optimum, which is slow, so
    it keeps the first rules, which by default are the simplest.
    """
    processes = min(workers or cores(), total // _POLICIES_PER_PROCESS)
    if processes < 2 or protocol.length < _SLOTS_WORTH_A_PROCESS:
        return []
    size = (total - 1) // processes
    last_first = list(reversed(rules))
    shares = [last_first[index * size : (index + 1) * size] for index in range(processes - 1)]
    return [share for share in shares if share]
