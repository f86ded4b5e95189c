"""From jobs' results to tidy rows: one for each run, one for each task and policy, one for each comparison."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from eh_gym.physics import Array

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Interval, Protocol, Score, bootstrap, interquartile_mean, mean_of, median, share_above, with_gap
from ..jobs import FORMAT_VERSION, Result
from ._folds import pooled


@dataclass(frozen=True)
class Task:
    task: str
    protocol: Protocol
    optimum: Reference
    settings: dict[str, dict[str, Any]]  # of each learner
    quantity: str  # what tables call its cost


@dataclass(frozen=True)
class RunRow:
    task: str
    policy: str
    seed: int | None
    status: str  # done, unsuited or failed
    steps: int | None
    cpu_seconds: float | None
    note: str | None
    score: Score | None

    def to_dict(self) -> dict[str, Any]:
        facts = {key: value for key, value in vars(self).items() if key not in ("note", "score")}
        return facts | (self.score.to_dict() if self.score else {"note": self.note})


@dataclass
class SummaryRow:
    """One policy on one task, over its seeds. A figure is None if it does not apply, and infinite if unstable."""

    task: str
    policy: str
    learner: bool
    runs: int
    unstable: int
    undecided: int
    failed: int
    median_cost: float | None = None
    median_cost_ci95: Interval | None = None
    median_gap: float | None = None
    median_gap_ci95: Interval | None = None
    iqm_gap: float | None = None
    iqm_gap_ci95: Interval | None = None
    worst_gap: float | None = None
    worst_seed: int | None = None
    cpu_seconds: float | None = None
    data_lost: float | None = None
    outage: float | None = None
    above_bound: float | None = None  # the median's
    above_bound_ci95: Interval | None = None
    worst_node_cost: float | None = None  # the median over seeds
    steps: int | None = None
    told: str | None = None
    least_fold_cost: float | None = None  # in a row that pools folds
    greatest_fold_cost: float | None = None
    fold_sd: float | None = None

    @property
    def stable(self) -> bool:
        """Whether the median seed is."""
        return self.median_cost is not None and math.isfinite(self.median_cost)

    @property
    def missing(self) -> str:
        """What stands in place of a figure."""
        if not self.runs:
            return "failed" if self.failed else "n/a"
        counts = {"unstable": self.unstable, "undecided": self.undecided, "failed": self.failed}
        return max(counts, key=counts.__getitem__)


@dataclass(frozen=True)
class Comparison:
    """A learner's cost less a baseline's, paired by replication."""

    task: str
    policy: str
    minus: str
    runs: int
    median_difference: float
    ci95: Interval
    seeds_better: int


@dataclass(frozen=True)
class Report:
    versions: dict[str, str]
    reused: list[str]  # the jobs that an earlier call ran
    tasks: list[Task] = field(default_factory=list)
    summary: list[SummaryRow] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    runs: list[RunRow] = field(default_factory=list)

    def best_first(self) -> list[str]:
        """The optimum, then policies by how often they are unstable, then by their cost over each task's least."""
        stable = [(row, row.median_cost) for row in self.summary if row.stable and row.median_cost]
        least = {
            task.task: min((cost for row, cost in stable if row.task == task.task), default=1) for task in self.tasks
        }

        def rank(policy: str) -> tuple[bool, float, float]:
            ratios = [
                1 + (cost - least[row.task]) / abs(least[row.task]) for row, cost in stable if row.policy == policy
            ]
            tried = sum(row.policy == policy and row.runs > 0 for row in self.summary)
            return policy != OPTIMAL, 1 - len(ratios) / max(tried, 1), float(np.mean(np.log(ratios or [1])))

        return sorted(dict.fromkeys(row.policy for row in self.summary), key=rank)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "versions": self.versions,
            "reused": self.reused,
            "tasks": [
                {key: value for key, value in asdict(task).items() if (key, value) != ("quantity", "cost")}
                for task in self.tasks
            ],
            "summary": [{key: value for key, value in vars(row).items() if value is not None} for row in self.summary],
            "comparisons": [asdict(row) for row in self.comparisons],
            "runs": [row.to_dict() for row in self.runs],
        }


def _costs(seeds: Sequence[Result]) -> Array:
    """A seed that failed, or is not known to be stable, counts as infinitely bad; none is dropped."""
    worst = [np.inf] * seeds[0].job.protocol.replications
    return np.array([seed.score.replication_costs if seed.score and seed.score.stable else worst for seed in seeds])


def run_row(result: Result, optimal: Result | None) -> RunRow:
    """`optimal` is the result of the job that found the yardstick."""
    job, note, score = result.job, result.error or result.unsuited, result.score
    if score and optimal:
        score = with_gap(score, optimal.score, optimal.yardstick.bound if optimal.yardstick else None)
    return RunRow(job.task, job.policy, job.seed, result.status, result.steps, result.cpu_seconds, note, score)


def _summary_row(results: Sequence[Result], best: Score | None, bound: float | None) -> SummaryRow:
    job, scores = results[0].job, [result.score for result in results if result.score]
    row = SummaryRow(
        job.task,
        job.policy,
        learner=job.seed is not None,
        runs=len(scores),
        unstable=sum(score.stable is False for score in scores),
        undecided=sum(score.stable is None for score in scores),
        failed=sum(result.error is not None for result in results),
    )
    if not scores:
        return row
    costs = _costs(results)
    cost = bootstrap(median, costs)
    row.median_cost, row.median_cost_ci95 = cost.mean, cost.ci95
    if any(score.worst_cost is not None for score in scores):
        worst = [one.score.worst_cost if one.score else None for one in results]
        row.worst_node_cost = float(np.median([math.inf if cost is None else cost for cost in worst]))
    if bound:
        row.above_bound = share_above(cost.mean, bound)
        row.above_bound_ci95 = share_above(cost.low, bound), share_above(cost.high, bound)
    if best and best.stable:
        least = np.array(best.replication_costs)
        middle, central = bootstrap(median, costs, least), bootstrap(interquartile_mean, costs, least)
        row.median_gap, row.median_gap_ci95 = middle.mean, middle.ci95
        row.iqm_gap, row.iqm_gap_ci95 = central.mean, central.ci95
        row.worst_gap = float((costs.mean(axis=1).max() / least.mean() - 1) * np.sign(least.mean()))
    if row.learner:
        row.worst_seed = results[costs.mean(axis=1).argmax()].job.seed
        row.cpu_seconds = max(result.cpu_seconds or 0 for result in results)
        row.steps = max(result.steps or 0 for result in results)
        row.told = next((result.told for result in results if result.told), None)
    row.data_lost = float(np.mean([score.data_lost for score in scores]))
    row.outage = float(np.mean([score.outage for score in scores]))
    return row


def _comparison(learner: Sequence[Result], baseline: Score | None) -> Comparison | None:
    job, scores = learner[0].job, [result.score for result in learner if result.score]
    if not (scores and baseline and baseline.stable):
        return None
    differences = _costs(learner) - baseline.replication_costs
    middle = bootstrap(median, differences)
    better = sum(bool(np.isfinite(seed).all() and mean_of(seed).high < 0) for seed in differences)
    return Comparison(job.task, job.policy, baseline.policy, len(learner), middle.mean, middle.ci95, better)


def by_policy(results: Sequence[Result], task: str) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        if result.job.task == task:
            groups.setdefault(result.job.policy, []).append(result)
    return {name: sorted(group, key=lambda result: result.job.seed or 0) for name, group in groups.items()}


def summarise(results: Sequence[Result]) -> Report:
    report = Report(results[0].job.versions, [result.job.name for result in results if result.reused])
    pools, ranges = pooled(results)
    for task in dict.fromkeys(result.job.task for result in [*pools, *results]):
        groups = by_policy([*pools, *results], task)
        first = next(iter(groups.values()))[0]
        optimal = groups.get(OPTIMAL, [Result(first.job, unsuited="its job has not been run")])[0]
        settings = {name: group[0].job.settings for name, group in groups.items() if group[0].job.settings}
        yardstick = optimal.yardstick or Reference("none", optimal.error or optimal.unsuited or "")
        report.tasks.append(Task(task, optimal.job.protocol, yardstick, settings, first.job.quantity))
        if not optimal.score and not optimal.error:
            groups.pop(OPTIMAL, None)
        for group in groups.values():
            report.runs.extend(run_row(result, optimal) for result in group if task not in ranges)
            report.summary.append(_summary_row(group, optimal.score, yardstick.bound))
            if costs := ranges.get(task, {}).get(group[0].job.policy):
                row = report.summary[-1]
                row.least_fold_cost, row.greatest_fold_cost = min(costs), max(costs)
                row.fold_sd = float(np.std(costs, ddof=1)) if math.isfinite(max(costs)) else math.inf
        for learner, baseline in itertools.permutations(groups.values(), 2):
            wanted = learner[0].job.seed is not None and baseline[0].job.seed is None
            if wanted and (compared := _comparison(learner, baseline[0].score)):
                report.comparisons.append(compared)
    return report
