"""The rows of a benchmark's report. The names of their fields are the keys of `results.json` and the CSV headers.

A *run* is one job: a policy on a task, or one seed of a learner on a task. A *gap* is how much worse a policy is than
the optimal one on the same random numbers, as a share of the optimum. A field that ends in `ci95` is a 95% interval.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...evaluation import OPTIMAL, Reference
from ...rollouts import Interval, Protocol, Score
from ..jobs import FORMAT_VERSION


@dataclass(frozen=True)
class TaskRow:
    """What all the runs on one task share."""

    task: str
    protocol: Protocol
    optimum: Reference  # It may also be a bound, or the reason why there is neither.
    settings: dict[str, dict[str, Any]]  # These are the settings of each learner.
    quantity: str  # Tables call the mean cost this, for example "throughput".

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, of which `quantity` is left out if it is simply "cost"."""
        row = asdict(self)
        if self.quantity == "cost":
            del row["quantity"]
        return row


@dataclass(frozen=True)
class RunRow:
    """One run."""

    task: str
    policy: str
    seed: int | None
    status: str  # It is "done", "unsuited" or "failed".
    steps: int | None
    cpu_seconds: float | None
    note: str | None  # This says why there is no score.
    score: Score | None

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in one flat dict, which ends with those of the score, or else with the note."""
        row = {key: value for key, value in vars(self).items() if key not in ("note", "score")}
        if self.score:
            return row | self.score.to_dict()
        return row | {"note": self.note}


@dataclass
class SummaryRow:
    """One policy on one task, over all its seeds.

    A number is None if it does not apply. A cost or a gap is infinite if the seeds that decide it failed, or are not
    known to be stable.
    """

    task: str
    policy: str
    learner: bool
    runs: int  # This many runs have a score. The unstable and the undecided ones are among them.
    unstable: int
    undecided: int
    failed: int
    median_cost: float | None = None
    median_cost_ci95: Interval | None = None
    median_gap: float | None = None
    median_gap_ci95: Interval | None = None
    iqm_gap: float | None = None  # This is the interquartile mean over seeds.
    iqm_gap_ci95: Interval | None = None
    worst_gap: float | None = None
    worst_seed: int | None = None
    cpu_seconds: float | None = None  # This is the longest that a seed trained for.
    data_lost: float | None = None  # This and the outage are means over the runs that have a score.
    outage: float | None = None
    above_bound: float | None = None  # The median cost exceeds the bound by this share of it.
    above_bound_ci95: Interval | None = None
    worst_node_cost: float | None = None  # This is the median over seeds of the cost of a network's worst node.
    steps: int | None = None  # This is the most that a seed trained for.
    told: str | None = None  # This says what the learner was given to learn from.

    # Only a row that pools the folds of a trace has these. They describe how the median cost varies between folds.
    least_fold_cost: float | None = None
    greatest_fold_cost: float | None = None
    fold_sd: float | None = None

    @property
    def stable(self) -> bool:
        """Whether the median seed is stable."""
        return self.median_cost is not None and math.isfinite(self.median_cost)

    @property
    def missing(self) -> str:
        """The word that is shown in place of a number that the row lacks: the most common reason among its runs."""
        if not self.runs:
            return "failed" if self.failed else "n/a"
        counts = {"unstable": self.unstable, "undecided": self.undecided, "failed": self.failed}
        return max(counts, key=lambda reason: counts[reason])

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that are not None."""
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class ComparisonRow:
    """The cost of the learner `policy` minus that of the baseline `minus`, paired by replication."""

    task: str
    policy: str
    minus: str
    runs: int
    median_difference: float
    ci95: Interval
    seeds_better: int  # For this many seeds, the whole interval of the difference is below 0.


@dataclass(frozen=True)
class Report:
    """All the rows of a benchmark."""

    versions: dict[str, str]
    reused: list[str]  # These jobs were run by an earlier call.
    tasks: list[TaskRow] = field(default_factory=list)
    summary: list[SummaryRow] = field(default_factory=list)
    comparisons: list[ComparisonRow] = field(default_factory=list)
    runs: list[RunRow] = field(default_factory=list)

    def best_first(self) -> list[str]:
        """Return the names of the policies, from the best to the worst.

        The optimal policy comes first. The others are ordered by the share of their tasks on which they are not stable,
        and then by the geometric mean, over the remaining tasks, of their cost relative to that task's least.
        """
        stable_costs: dict[str, dict[str, float]] = {task.task: {} for task in self.tasks}  # by task and policy
        for row in self.summary:
            if row.stable and row.median_cost:
                stable_costs[row.task][row.policy] = row.median_cost

        def rank(policy: str) -> tuple[bool, float, float]:
            log_ratios = []
            for costs in stable_costs.values():
                if policy in costs:
                    least = min(costs.values())
                    # The ratio is written in this way because costs are negative under a reward.
                    log_ratios.append(np.log(1 + (costs[policy] - least) / abs(least)))
            tasks_scored = sum(row.policy == policy and row.runs > 0 for row in self.summary)
            unstable_share = 1 - len(log_ratios) / max(tasks_scored, 1)
            mean_log_ratio = float(np.mean(log_ratios)) if log_ratios else 0.0
            return policy != OPTIMAL, unstable_share, mean_log_ratio

        return sorted(dict.fromkeys(row.policy for row in self.summary), key=rank)

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `results.json`."""
        return {
            "format_version": FORMAT_VERSION,
            "versions": self.versions,
            "reused": self.reused,
            "tasks": [row.to_dict() for row in self.tasks],
            "summary": [row.to_dict() for row in self.summary],
            "comparisons": [asdict(row) for row in self.comparisons],
            "runs": [row.to_dict() for row in self.runs],
        }
