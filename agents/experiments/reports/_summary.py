"""Summarising a benchmark's results into the rows of its report, which `_rows` describes.

A learner is summarised by the median over its seeds, with a bootstrap interval that resamples both the seeds and the
replications. A policy that needs no training is treated as a learner with one seed. No seed is ever dropped: one that
failed, or that is not known to be stable, counts as infinitely costly.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from eh_gym.physics import Array

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Score, bootstrap, interquartile_mean, mean_of, median, share_above, with_gap
from ..jobs import Result, reused_names
from ._folds import pool_folds
from ._rows import ComparisonRow, Report, RunRow, SummaryRow, TaskRow


def summarise(results: Sequence[Result]) -> Report:
    """Return the report of a benchmark. The tasks that pool the folds of a trace come first."""
    report = Report(results[0].job.versions, reused_names(results))
    pooled_results, fold_costs = pool_folds(results)
    all_results = [*pooled_results, *results]
    for task in dict.fromkeys(result.job.task for result in all_results):
        _add_task(report, task, by_policy(all_results, task), fold_costs.get(task))
    return report


def by_policy(results: Sequence[Result], task: str) -> dict[str, list[Result]]:
    """Return the task's results, in a list for each policy that is ordered by seed."""
    groups = defaultdict(list)
    for result in results:
        if result.job.task == task:
            groups[result.job.policy].append(result)
    return {policy: sorted(seeds, key=lambda result: result.job.seed or 0) for policy, seeds in groups.items()}


def run_row(result: Result, solved: Result | None) -> RunRow:
    """Return a run's row, with its gap to the optimum or its distance from the bound that `solved` has."""
    score = result.score
    if score and solved:
        bound = solved.reference.bound if solved.reference else None
        score = with_gap(score, solved.score, bound)
    return RunRow(
        task=result.job.task,
        policy=result.job.policy,
        seed=result.job.seed,
        status=result.status,
        steps=result.steps,
        cpu_seconds=result.cpu_seconds,
        note=result.error or result.unsuited,
        score=score,
    )


def _add_task(
    report: Report, task: str, groups: dict[str, list[Result]], fold_costs: dict[str, list[float]] | None
) -> None:
    """Add all the rows of one task. If the task pools folds, `fold_costs` has each policy's cost in each of them."""
    first_job = next(iter(groups.values()))[0].job
    solved = groups[OPTIMAL][0] if OPTIMAL in groups else Result(first_job, unsuited="the solver was not run")
    reference = solved.reference or Reference("none", solved.error or solved.unsuited or "")
    settings = {policy: seeds[0].job.settings for policy, seeds in groups.items() if seeds[0].job.settings}
    report.tasks.append(TaskRow(task, solved.job.long_run, reference, settings, first_job.quantity))

    for policy, seeds in groups.items():
        if policy == OPTIMAL and not (solved.score or solved.error):
            continue  # The task has no optimal policy, and its own row says why.
        row = _summary_row(seeds, solved.score, reference.bound)
        report.summary.append(row)
        if fold_costs is None:
            report.runs.extend(run_row(result, solved) for result in seeds)
        else:  # A pooled result is not a run. Its folds are listed under their own tasks.
            _set_spread_over_folds(row, fold_costs[policy])

    learners = [seeds for seeds in groups.values() if seeds[0].job.seed is not None]
    baselines = [seeds[0].score for seeds in groups.values() if seeds[0].job.seed is None]
    for seeds, baseline in itertools.product(learners, baselines):
        if baseline and baseline.stable and any(result.score for result in seeds):
            report.comparisons.append(_comparison_row(seeds, baseline))


def _replication_costs(seeds: Sequence[Result]) -> Array:
    """Return the costs, with a row for each seed and a column for each replication."""
    costs = np.full((len(seeds), seeds[0].job.long_run.replications), np.inf)
    for row, result in enumerate(seeds):
        if result.score and result.score.stable:
            costs[row] = result.score.replication_costs
    return costs


def _summary_row(seeds: Sequence[Result], optimal: Score | None, bound: float | None) -> SummaryRow:
    """Summarise one policy on one task. The task may have the optimal policy's score, or a bound on the cost."""
    job = seeds[0].job
    scores = [result.score for result in seeds if result.score]
    row = SummaryRow(
        job.task,
        job.policy,
        learner=job.seed is not None,
        runs=len(scores),
        unstable=sum(score.stable is False for score in scores),
        undecided=sum(score.stable is None for score in scores),
        failed=sum(result.error is not None for result in seeds),
    )
    if not scores:
        return row

    costs = _replication_costs(seeds)
    cost = bootstrap(median, costs)
    row.median_cost = cost.mean
    row.median_cost_ci95 = cost.ci95
    row.data_lost = float(np.mean([score.data_lost for score in scores]))
    row.outage = float(np.mean([score.outage for score in scores]))
    if any(score.worst_cost is not None for score in scores):
        row.worst_node_cost = float(np.median([_worst_node_cost(result) for result in seeds]))
    if bound:
        row.above_bound = share_above(cost.mean, bound)
        row.above_bound_ci95 = (share_above(cost.low, bound), share_above(cost.high, bound))
    if optimal and optimal.stable:
        _set_gaps(row, costs, np.array(optimal.replication_costs))
    if row.learner:
        row.worst_seed = seeds[costs.mean(axis=1).argmax()].job.seed
        row.cpu_seconds = max(result.cpu_seconds or 0 for result in seeds)
        row.steps = max(result.steps or 0 for result in seeds)
        row.told = next((result.told for result in seeds if result.told), None)
    return row


def _worst_node_cost(result: Result) -> float:
    if result.score is None or result.score.worst_cost is None:
        return math.inf
    return result.score.worst_cost


def _set_gaps(row: SummaryRow, costs: Array, optimal_costs: Array) -> None:
    """Fill in the row's gaps, from its costs by seed and replication, and the optimal policy's by replication."""
    median_gap = bootstrap(median, costs, optimal_costs)
    row.median_gap = median_gap.mean
    row.median_gap_ci95 = median_gap.ci95

    iqm_gap = bootstrap(interquartile_mean, costs, optimal_costs)
    row.iqm_gap = iqm_gap.mean
    row.iqm_gap_ci95 = iqm_gap.ci95

    worst_cost = costs.mean(axis=1).max()
    optimum = optimal_costs.mean()
    row.worst_gap = float((worst_cost / optimum - 1) * np.sign(optimum))  # The costs are negative under a reward.


def _set_spread_over_folds(row: SummaryRow, fold_costs: list[float]) -> None:
    row.least_fold_cost = min(fold_costs)
    row.greatest_fold_cost = max(fold_costs)
    row.fold_sd = float(np.std(fold_costs, ddof=1)) if math.isfinite(max(fold_costs)) else math.inf


def _comparison_row(seeds: Sequence[Result], baseline: Score) -> ComparisonRow:
    differences = _replication_costs(seeds) - baseline.replication_costs
    median_difference = bootstrap(median, differences)
    clearly_better = [of_seed for of_seed in differences if np.isfinite(of_seed).all() and mean_of(of_seed).high < 0]
    return ComparisonRow(
        task=seeds[0].job.task,
        policy=seeds[0].job.policy,
        minus=baseline.policy,
        runs=len(seeds),
        median_difference=median_difference.mean,
        ci95=median_difference.ci95,
        seeds_better=len(clearly_better),
    )
