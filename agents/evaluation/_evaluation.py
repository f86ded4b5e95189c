"""The one evaluator: every policy meets the same draws, and stands beside the optimum."""

import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eh_gym import InputError, Scenario, load_scenario
from eh_gym.errors import MissingExtraError, unknown
from eh_gym.physics._dynamics import rate
from eh_gym.scenarios._loading import ScenarioLike, resolve
from eh_gym.simulator._kernel import QUEUE, SENT

from ..measure._rollout import BLOCKS, Driver, roll
from ..measure._scores import Protocol, Score, judge
from ..measure._statistics import Estimate, mean_of
from ..optimum._clairvoyant import affordable, clairvoyant_costs
from ..optimum._solve import solve
from ..policies._base import Predictor, UnsuitedError
from ..policies._table import papers_policies
from ._progress import Bar, progress_bar
from ._resolve import make_policy

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Yardstick:
    """What scores stand beside. `kind` is "optimum", "bound" or "none", and `note` says how, or why not."""

    kind: str
    note: str
    cost: float | None = None
    error: float | None = None


@dataclass(frozen=True)
class Evaluation:
    """Scores on common draws. Index it by a policy's name."""

    scenario: Scenario
    protocol: Protocol
    results: tuple[Score, ...]
    optimum: Yardstick

    def __getitem__(self, name: str) -> Score:
        for score in self.results:
            if score.policy == name:
                return score
        raise KeyError(unknown("policy", name, [score.policy for score in self.results]))

    def difference(self, first: str, second: str) -> Estimate | None:
        """The first's mean cost less the second's, with a paired interval. None unless both are stable."""
        if not (self[first].stable and self[second].stable):
            return None
        return mean_of(np.subtract(self[first]._costs, self[second]._costs))

    def to_dict(self) -> dict[str, Any]:
        pairs = itertools.combinations([score.policy for score in self.results], 2)
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario.name,
            "load": self.scenario._load,
            "protocol": asdict(self.protocol),
            "optimum": asdict(self.optimum),
            "results": [score.to_dict() for score in self.results],
            "differences": [
                {"policy": first, "minus": second, "mean_cost": found.mean, "ci95": found.ci95}
                for first, second in pairs
                if (found := self.difference(first, second))
            ],
        }


def score(
    name: str,
    policy: Predictor,
    scenario: Scenario,
    protocol: Protocol,
    tick: Callable[[], None] = lambda: None,
) -> Score:
    try:
        with threadpool_limits(1):  # faster on small matrices, and the same on any number of cores
            means = roll(protocol.simulator(scenario), policy, protocol.warmup, protocol.slots, tick)
    except InputError as error:
        raise InputError(f"the policy {name}: {error}") from error
    return judge(name, means, scenario, protocol)


def yardstick(scenario: Scenario, protocol: Protocol) -> tuple[Yardstick, Score | None]:
    """The optimum with its score on the protocol's draws, or else a bound, or else the reason for neither."""
    try:
        if scenario._timeline:
            part = affordable(scenario, protocol)
            bound = mean_of(clairvoyant_costs(scenario, part))
            note = f"clairvoyant, on {part.replications} replications of {part.slots:,} slots"
            return Yardstick("bound", note, bound.mean, bound.high - bound.mean), None
        solution = solve(scenario)
    except (UnsuitedError, MissingExtraError) as error:
        return Yardstick("none", str(error)), None
    if solution.policy is None:
        return Yardstick("bound", solution.method, solution.cost, solution.cost_error), None
    scored, note = score("optimal", solution.policy, scenario, protocol), solution.method
    if scored.mean_cost and scored.cost_ci95:
        allowed = 2 * (scored.cost_ci95[1] - scored.mean_cost) + solution.cost_error + 1e-3 * solution.cost
        if abs(scored.mean_cost - solution.cost) > allowed:
            note += f"; its policy's simulated cost, {scored.mean_cost:.4g}, disagrees, so treat gaps with care"
    return Yardstick("optimum", note, solution.cost, solution.cost_error), scored


def default_policies(scenario: Scenario) -> list[str]:
    """The paper's, then the optimum if there is one."""
    try:
        return papers_policies(scenario) + ["optimal"] * bool(solve(scenario).policy)
    except UnsuitedError:
        return papers_policies(scenario)


def _labelled(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return dict(policies)
    labelled: dict[str, Any] = {}
    for policy in policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]:
        if isinstance(policy, str | os.PathLike):
            labelled[os.fspath(policy)] = policy
        else:
            name = getattr(policy, "__name__", type(policy).__name__)
            labelled[f"{name}-{len(labelled) + 1}" if name in labelled else name] = policy
    return labelled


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
) -> Evaluation:
    """Score policies on the same draws, which no training seed can reach.

    `policies` is one of anything that `make_policy` takes, a list of them, or a dict of them by name;
    by default, the paper's. With `optimum`, each score gains its gap to the optimum, where one is known.
    """
    world = load_scenario(scenario)
    protocol = Protocol.of(world, seed, replications, slots, warmup)
    sources = _labelled(default_policies(world) if policies is None else policies)
    with progress_bar(BLOCKS * (len(sources) + optimum), progress) as bar:
        bar.describe("preparing policies")
        made = {name: make_policy(source, world) for name, source in sources.items()}
        same = [name for name, source in sources.items() if optimum and isinstance(source, str) and source == "optimal"]
        scores = {name: _shown(bar, name, made[name], world, protocol) for name in made if name not in same}
        bar.describe("finding the optimum")
        beside, best = yardstick(world, protocol) if optimum else (Yardstick("none", "not asked for"), None)
        for name in same:
            scores[name] = replace(best, policy=name) if best else _shown(bar, name, made[name], world, protocol)
    return Evaluation(world, protocol, tuple(scores[name]._against(best) for name in made), beside)


def _shown(bar: Bar, name: str, policy: Predictor, scenario: Scenario, protocol: Protocol) -> Score:
    bar.describe(f"scoring {name}")
    return score(name, policy, scenario, protocol, bar.advance)


def carried_load(scenario: ScenarioLike, policy: Any, *, seed: int = 0, slots: int | None = None) -> Estimate:
    """The largest load that a policy carries: its throughput when the queue is kept full."""
    world = resolve(scenario)
    protocol, node = Protocol.of(world, seed, 64, slots), world._physics
    most = rate(node, max(world.channel.gains) * min(node.battery, 1e3 * world._laws["harvest"].mean))
    full = min(node.data_buffer, float(np.ceil(max(1e4 * world._load, 10 * most))))
    simulator = protocol.simulator(world)
    driver, sent = Driver(simulator, make_policy(policy, world)), np.zeros(protocol.replications)
    for slot in range(-protocol.warmup, protocol.slots):
        simulator.state[QUEUE] = driver.seen[:, 0] = full
        sent += driver.step()[SENT] * (slot >= 0)
    return mean_of(sent / protocol.slots)
