"""From jobs' results to tidy rows: one for each run, one for each task and policy, one for each comparison."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from eh_gym.physics._jit import Array

from ...measure._scores import Score
from ...measure._statistics import bootstrap, interquartile_mean, mean_of, median
from ..jobs._job import FORMAT_VERSION, YARDSTICK

Row = dict[str, Any]


def _score(result: Row) -> Score | None:
    return Score(**result["score"], _costs=tuple(result["costs"])) if "score" in result else None


def _costs(scores: Sequence[Score], replications: int) -> Array:
    """A seed that is not known to be stable counts as infinitely bad; none is dropped."""
    return np.array([score._costs if score.stable else [np.inf] * replications for score in scores])


def _run_row(result: Row, best: Score | None) -> Row:
    row = {key: result["job"][key] for key in ("task", "policy", "seed")}
    status = "failed" if "error" in result else "unsuited" if "unsuited" in result else "done"
    row |= {"status": status, "steps": result.get("steps"), "cpu_seconds": result.get("cpu_seconds")}
    if score := _score(result):
        return row | score._against(best).to_dict()
    return row | {"note": result.get("error") or result.get("unsuited")}


def _summary_row(results: Sequence[Row], best: Score | None) -> Row:
    job = results[0]["job"]
    scores = [score for result in results if (score := _score(result))]
    row = {
        "task": job["task"],
        "policy": job["policy"],
        "learner": job["seed"] is not None,
        "runs": len(scores),
    }
    row["unstable"] = sum(score.stable is False for score in scores)
    row["undecided"] = sum(score.stable is None for score in scores)
    row["failed"] = sum("error" in result for result in results)
    if not scores:
        return row
    costs = _costs(scores, job["protocol"]["replications"])
    middle = bootstrap(median, costs)
    row |= {"median_cost": middle.mean, "median_cost_ci95": middle.ci95}
    if best and best.stable:
        for name, statistic in (("median", median), ("iqm", interquartile_mean)):
            gap = bootstrap(statistic, costs, np.array(best._costs))
            row |= {f"{name}_gap": gap.mean, f"{name}_gap_ci95": gap.ci95}
        row["worst_gap"] = float(costs.mean(axis=1).max() / np.mean(best._costs) - 1)
    if row["learner"]:
        row["worst_seed"] = [result["job"]["seed"] for result in results if "score" in result][
            costs.mean(axis=1).argmax()
        ]
        row["cpu_seconds"] = max(result.get("cpu_seconds", 0) for result in results)
    return row | {key: float(np.mean([getattr(score, key) for score in scores])) for key in ("data_lost", "outage")}


def _comparison(learner: Sequence[Row], baseline: Row) -> Row | None:
    """The learner's cost less the baseline's, paired by replication."""
    scores, other = [score for result in learner if (score := _score(result))], _score(baseline)
    if not (scores and other and other.stable):
        return None
    differences = _costs(scores, len(other._costs)) - other._costs
    middle, job = bootstrap(median, differences), learner[0]["job"]
    better = sum(bool(np.isfinite(seed).all() and mean_of(seed).high < 0) for seed in differences)
    row = {"task": job["task"], "policy": job["policy"], "minus": other.policy, "runs": len(scores)}
    return row | {"median_difference": middle.mean, "ci95": middle.ci95, "seeds_better": better}


def summarise(results: Sequence[Row]) -> Row:
    report: Row = {"format_version": FORMAT_VERSION, "versions": results[0]["job"]["versions"]}
    report |= {"tasks": [], "summary": [], "comparisons": [], "runs": []}
    for task, of_task in itertools.groupby(results, lambda result: result["job"]["task"]):
        groups = {name: list(group) for name, group in itertools.groupby(of_task, lambda one: one["job"]["policy"])}
        first = groups[YARDSTICK][0]
        best = _score(first)
        beside = first.get("yardstick", {"kind": "none", "note": first.get("error"), "cost": None, "error": None})
        settings = {name: group[0]["job"]["settings"] for name, group in groups.items() if group[0]["job"]["settings"]}
        facts = {"protocol": first["job"]["protocol"], "optimum": beside, "settings": settings}
        report["tasks"].append({"task": task, **facts})
        if not best and "error" not in first:
            del groups[YARDSTICK]
        for group in groups.values():
            report["runs"] += [_run_row(result, best) for result in group]
            report["summary"].append(_summary_row(group, best))
        for learner, baseline in itertools.permutations(groups.values(), 2):
            wanted = learner[0]["job"]["seed"] is not None and baseline[0]["job"]["seed"] is None
            if wanted and (row := _comparison(learner, baseline[0])):
                report["comparisons"].append(row)
    return report
