"""Pooling the folds of a trace, so that every slot of it has been held out once."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Score, mean_of
from ..jobs import Result

FoldCosts = dict[str, dict[str, list[float]]]  # by task and policy: the median over seeds, in each fold


def pooled(results: Sequence[Result]) -> tuple[list[Result], FoldCosts]:
    """A result under the task's own name for each policy and seed that has all its folds, weighted by their slots."""
    runs: dict[tuple[str, str, int | None], dict[int, Result]] = {}
    for result in results:
        if fold := result.job.fold:
            runs.setdefault((fold.task, result.job.policy, result.job.seed), {})[fold.number] = result
    taken, pools = {result.job.task for result in results}, []
    seeds: dict[str, dict[str, list[list[float]]]] = {}
    for (task, policy, _), by_number in runs.items():
        folds = [by_number[number] for number in sorted(by_number)]
        alike = len({one.job.protocol.replications for one in folds}) == 1
        if alike and folds[0].job.fold and len(folds) == folds[0].job.fold.of:
            name = f"{task}, pooled" if task in taken else task
            pools.append(_pool(name, folds))
            costs = [one.score.mean_cost if one.score else None for one in folds]
            seeds.setdefault(name, {}).setdefault(policy, []).append([math.inf if c is None else c for c in costs])
    medians = {task: {name: np.median(own, axis=0).tolist() for name, own in by.items()} for task, by in seeds.items()}
    return pools, medians


def _pool(task: str, folds: list[Result]) -> Result:
    key, weights = replace(folds[0].job, task=task, fold=None), [one.job.fold.slots for one in folds if one.job.fold]
    if lacking := next((one for one in folds if one.error or one.unsuited), None):
        return Result(key, error=lacking.error, unsuited=lacking.unsuited)
    if key.policy == OPTIMAL:
        return Result(key, yardstick=_pool_bounds([one.yardstick for one in folds if one.yardstick], weights))
    score = _pool_scores([one.score for one in folds if one.score], weights)
    seconds, steps = max(one.cpu_seconds or 0 for one in folds), max(one.steps or 0 for one in folds)
    return Result(key, score=score, cpu_seconds=seconds, steps=steps, told=folds[0].told)


def _pool_bounds(bounds: list[Reference], weights: list[int]) -> Reference:
    if lacking := next((bound for bound in bounds if bound.cost is None), None):
        return lacking
    cost, error = np.average([(bound.cost or 0, bound.error or 0) for bound in bounds], axis=0, weights=weights)
    methods = "; ".join(dict.fromkeys(bound.note for bound in bounds))
    return Reference("bound", f"pooled over {len(bounds)} folds: {methods}", float(cost), float(error))


def _pool_scores(scores: list[Score], weights: list[int]) -> Score:
    """A replication has the same draws in every fold, so its costs are pooled first."""
    verdicts = [score.stable for score in scores]
    rates = [(score.throughput, score.data_lost, score.energy_wasted, score.outage) for score in scores]
    stable = False if False in verdicts else None if None in verdicts else True
    score = Score(scores[0].policy, stable, *np.average(rates, axis=0, weights=weights).tolist())
    if not stable:
        return score
    cost = mean_of(costs := np.average([one.replication_costs for one in scores], axis=0, weights=weights))
    return replace(score, mean_cost=cost.mean, cost_ci95=cost.ci95, replication_costs=tuple(costs.tolist()))
