"""Pooling the folds of a trace into one result, in which every slot of the trace has been held out once.

Each fold is run as a task of its own. For each policy and seed that has all its folds, their numbers are averaged,
and each fold is weighted by the slots that it holds out.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Score, mean_of
from ..jobs import Result

# For each pooled task and each policy, this has the median cost over seeds in each fold.
FoldCosts = dict[str, dict[str, list[float]]]


def pool_folds(results: Sequence[Result]) -> tuple[list[Result], FoldCosts]:
    """Return the pooled results, which go under the name of the whole task, and the costs of the single folds."""
    names_in_use = {result.job.task for result in results}
    pooled_results = []
    costs_by_seed = defaultdict(list)
    for task, folds in _complete_sets_of_folds(results):
        name = f"{task}, pooled" if task in names_in_use else task
        pooled_results.append(_pool_results(name, folds))
        costs_by_seed[name, folds[0].job.policy].append([_cost_or_infinity(result) for result in folds])

    fold_costs: FoldCosts = {}
    for (name, policy), costs in costs_by_seed.items():
        fold_costs.setdefault(name, {})[policy] = np.median(costs, axis=0).tolist()
    return pooled_results, fold_costs


def _complete_sets_of_folds(results: Sequence[Result]) -> list[tuple[str, list[Result]]]:
    """Return the whole task's name and its folds in order, for each policy and seed whose folds can be pooled.

    All the folds must be there, and they must have equally many replications.
    """
    groups: dict[tuple[str, str, int | None], dict[int, Result]] = defaultdict(dict)
    for result in results:
        fold = result.job.fold
        if fold:
            groups[fold.task, result.job.policy, result.job.seed][fold.number] = result

    complete = []
    for by_number in groups.values():
        folds = [by_number[number] for number in sorted(by_number)]
        first_fold = folds[0].job.fold
        assert first_fold
        replication_counts = {result.job.long_run.replications for result in folds}
        if len(folds) == first_fold.of and len(replication_counts) == 1:
            complete.append((first_fold.task, folds))
    return complete


def _cost_or_infinity(result: Result) -> float:
    if result.score is None or result.score.mean_cost is None:
        return math.inf
    return result.score.mean_cost


def _pool_results(task: str, folds: list[Result]) -> Result:
    """Pool the folds of one policy and seed. If any fold failed or was refused, so is the pool."""
    key = replace(folds[0].job, task=task, fold=None)
    for result in folds:
        if result.error or result.unsuited:
            return Result(key, error=result.error, unsuited=result.unsuited)

    weights = [result.job.fold.slots for result in folds if result.job.fold]
    if key.policy == OPTIMAL:  # On a trace, the solver's job finds a bound and no policy.
        bounds = [result.reference for result in folds if result.reference]
        return Result(key, reference=_pool_bounds(bounds, weights))
    return Result(
        key,
        score=_pool_scores([result.score for result in folds if result.score], weights),
        cpu_seconds=max(result.cpu_seconds or 0 for result in folds),
        steps=max(result.steps or 0 for result in folds),
        told=folds[0].told,
    )


def _pool_bounds(bounds: list[Reference], weights: list[int]) -> Reference:
    """Average the bounds and their errors. If a fold has no bound, return its reference, which says why."""
    for bound in bounds:
        if bound.cost is None:
            return bound
    cost, error = np.average([(bound.cost or 0, bound.error or 0) for bound in bounds], axis=0, weights=weights)
    methods = "; ".join(dict.fromkeys(bound.note for bound in bounds))
    return Reference("bound", f"pooled over {len(bounds)} folds: {methods}", float(cost), float(error))


def _pool_scores(scores: list[Score], weights: list[int]) -> Score:
    """Average the scores. The pool has a cost only if every fold is stable."""
    rates = [[score.throughput, score.data_lost, score.energy_wasted, score.outage] for score in scores]
    throughput, data_lost, energy_wasted, outage = np.average(rates, axis=0, weights=weights).tolist()
    pooled = Score(
        policy=scores[0].policy,
        stable=_pool_stability(scores),
        throughput=throughput,
        data_lost=data_lost,
        energy_wasted=energy_wasted,
        outage=outage,
    )
    if not pooled.stable:
        return pooled

    # A replication has the same random numbers in every fold, so the folds are not independent. Hence each replication
    # is pooled over the folds first, and the interval is taken over the replications.
    costs = np.average([score.replication_costs for score in scores], axis=0, weights=weights)
    cost = mean_of(costs)
    return replace(pooled, mean_cost=cost.mean, cost_ci95=cost.ci95, replication_costs=tuple(costs.tolist()))


def _pool_stability(scores: list[Score]) -> bool | None:
    """Return False if any fold is unstable, or else None if any is undecided, or else True."""
    verdicts = [score.stable for score in scores]
    if False in verdicts:
        return False
    if None in verdicts:
        return None
    return True
