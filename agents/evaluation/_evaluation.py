"""The one evaluator: every policy meets the same draws, and stands beside the optimum."""

import itertools
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import unknown
from eh_gym.scenarios import ScenarioLike, as_scenario

from ..optimum import ExactMeans, exact_means
from ..policies import ActionLog, Predictor, UnsuitedError, actor_of, ready_to_run, usual_baselines
from ..rollouts import BLOCKS, Estimate, Protocol, Score, cores, mean_of, score_policies, with_gap, worker_factory
from ._make_policy import INDEX, OPTIMAL, is_named, make_policy
from ._progress import progress_bar
from ._reference import Reference, checked_against, find_reference, warn_if_beaten

FORMAT_VERSION = 1
_POLICIES_A_PROCESS, _WORTH_A_PROCESS = 3, 30_000  # with fewer policies or slots, starting one takes longer


@dataclass(frozen=True)
class Evaluation:
    """Scores on common draws. Index it by a policy's name."""

    scenario: Scenario
    protocol: Protocol
    results: tuple[Score, ...]
    optimum: Reference
    refused: Mapping[str, str] = field(default_factory=dict)  # the policies that do not suit the scenario, and why

    def __getitem__(self, name: str) -> Score:
        for score in self.results:
            if score.policy == name:
                return score
        raise KeyError(self.refused.get(name) or unknown("policy", name, [score.policy for score in self.results]))

    def difference(self, first: str, second: str) -> Estimate | None:
        """The first's mean cost less the second's, with a paired interval. None unless both are stable."""
        if not (self[first].stable and self[second].stable):
            return None
        return mean_of(np.subtract(self[first].replication_costs, self[second].replication_costs))

    def to_dict(self) -> dict[str, Any]:
        """What `eh-gym evaluate --json` prints."""
        pairs = itertools.combinations([score.policy for score in self.results], 2)
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "objective": self.scenario.model.objective,
            "load": self.scenario.model.mean_load,
            "protocol": asdict(self.protocol),
            "optimum": asdict(self.optimum),
            "results": [score.to_dict() for score in self.results],
            "refused": dict(self.refused),
            "differences": [
                {"policy": first, "minus": second, "mean_cost": difference.mean, "ci95": difference.ci95}
                for first, second in pairs
                if (difference := self.difference(first, second))
            ],
        }


def default_policies(scenario: Scenario) -> list[str]:
    """The usual baselines that suit the scenario, then the optimum or the index policy, if there is one."""
    try:
        make_policy(best := INDEX if scenario.network else OPTIMAL, scenario)
        return [*usual_baselines(scenario), best]
    except UnsuitedError:
        return usual_baselines(scenario)


def labelled(policies: Any) -> dict[str, Any]:
    """One policy or agent, a list of them or a dict of them, by the names that tables will show."""
    if isinstance(policies, Mapping):
        return dict(policies)
    by_name: dict[str, Any] = {}
    for policy in policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]:
        if isinstance(policy, str | os.PathLike):
            by_name[os.fspath(policy)] = policy
        else:
            name = getattr(policy, "__name__", type(policy).__name__)
            by_name[f"{name}-{len(by_name) + 1}" if name in by_name else name] = policy
    return by_name


def _make_all(
    sources: Mapping[str, Any], scenario: Scenario, trust: bool
) -> tuple[dict[str, Predictor], dict[str, str]]:
    """The policies that suit the scenario, of which there must be one, and why the others do not."""
    made, refused = {}, {}
    for name, source in sources.items():
        try:
            made[name] = make_policy(source, scenario, trust=trust)
        except UnsuitedError as error:
            refused[name] = str(error)
    if not made:
        raise UnsuitedError("\n".join(refused.values()) or "policies: give at least one")
    for name, reason in refused.items():
        warnings.warn(f"{name} is not scored: {reason}", stacklevel=3)
    return made, refused


def _shares(rules: list[str], total: int, protocol: Protocol, workers: int | None) -> list[list[str]]:
    """The rules for each other process. This one keeps the largest share of the `total`, since it needs no start.

    It also has the optimum, which is slow, so it keeps the first rules: by default they are the simplest.
    """
    processes = min(workers or cores(), total // _POLICIES_A_PROCESS) if protocol.length >= _WORTH_A_PROCESS else 1
    size = (total - 1) // max(processes, 1)
    return [share for k in range(processes - 1) if (share := rules[::-1][k * size : (k + 1) * size])]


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
    """Score policies on the same draws, which no training seed can reach.

    `policies` is one of anything that `make_policy` takes, a list of them, or a dict of them by name;
    by default, the paper's. With `optimum`, each score gains its gap to the optimum, or its distance above a bound.
    A policy that does not suit the scenario is left out with a warning; if none does, `UnsuitedError` is raised.
    `trust` allows a run whose policy is a pickle. With more `workers`, or None for every core,
    named policies are shared among processes, which changes no figure.
    """
    scenario = load_scenario(scenario)
    protocol = Protocol.of(scenario, seed, replications, slots, warmup)
    sources = labelled(default_policies(scenario) if policies is None else policies)
    protocol.warn_of_cost(scenario)
    with progress_bar(BLOCKS, progress) as bar, worker_factory() as hire:
        bar.describe("preparing policies")
        made, refused = _make_all(sources, scenario, trust)
        names = {name: source for name in made if isinstance(source := sources[name], str) and is_named(source)}
        shares = _shares([name for name in names if names[name] != OPTIMAL], len(made), protocol, workers)
        away = [
            hire().submit(score_policies, {name: made[name] for name in share}, scenario, protocol) for share in shares
        ]
        bar.describe("finding the optimum")
        yardstick, optimal = (
            find_reference(scenario, protocol) if optimum else (Reference("none", "not asked for"), None)
        )
        best_name = next((name for name in names if names[name] == OPTIMAL), "found by the solver")
        here = {name: policy for name, policy in made.items() if not any(name in share for share in shares)}
        bar.describe("scoring")
        scores = score_policies(here | ({best_name: optimal} if optimal else {}), scenario, protocol, bar.advance)
        for future in away:
            scores |= future.result()
    best = scores[best_name] if optimal else None
    results = tuple(with_gap(scores[name], best, yardstick.bound) for name in made)
    for score in results:
        warn_if_beaten(yardstick, score, scenario, protocol)
    return Evaluation(scenario, protocol, results, checked_against(yardstick, best) if best else yardstick, refused)


def evaluate_exactly(scenario: ScenarioLike, policy: Any) -> ExactMeans:
    """The long-run mean queue and cost from empty, by the finite chain's linear equations.

    The scenario must be quantised with both buffers finite, and the policy must keep no state.
    """
    scenario = as_scenario(scenario)
    ready = ready_to_run(make_policy(policy, scenario))
    if (actor := actor_of(ready)) and actor.samples:
        raise InputError("policy: exact evaluation needs one that does not sample; use `evaluate`")
    log = ActionLog(ready, scenario.model)

    class Logged:
        def predict(self, observations: Any, *arguments: Any) -> tuple[Any, Any]:
            answer = ready.predict(observations, *arguments)
            log.add(observations)
            return answer

    means = exact_means(scenario, Logged())
    log.warn_of_doubts("given")
    return means
