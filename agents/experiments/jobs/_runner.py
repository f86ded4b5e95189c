"""Running the jobs that a folder lacks, here or on a cluster, and keeping each result as it arrives."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eh_gym import InputError
from eh_gym.errors import with_users_frames

from ...evaluation import progress_bar
from ...rollouts import in_processes
from ._cluster import on_cluster
from ._job import Job, Result
from ._stored_results import check_kind, current_result, store_result
from ._worker import run_job


@dataclass(frozen=True)
class Runner:
    """Where and how an experiment's jobs are run."""

    out: Path
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int | np.integer) or self.workers < 1):
            raise InputError(f"workers: should be a whole number above 0, not {self.workers!r}")

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        """A result for each job, in order. One that failed holds `error`. The caller holds the folder's lock."""
        check_kind(self.out, jobs[0].key)
        stored = {job.key.name: current_result(job, self.out, self.overwrite) for job in jobs}
        results = {name: replace(result, reused=True) for name, result in stored.items() if result}
        waiting = [job for job in jobs if job.key.name not in results]
        if self.scheduler and waiting:
            outcomes = on_cluster(_attempt, waiting, self.scheduler)
        else:
            outcomes = in_processes(_attempt, waiting, self.workers)
        with progress_bar(len(jobs), self.progress) as bar:
            bar.advance(len(results))
            bar.describe(f"{len(waiting)} jobs to run, {len(results)} reused")
            for job, outcome in outcomes:
                if isinstance(outcome, BaseException):  # the worker itself was lost
                    outcome = Result(job.key, error=f"{type(outcome).__name__}: {outcome}")
                store_result(job, outcome, self.out, self.overwrite)
                results[job.key.name] = outcome
                bar.advance()
                bar.describe(f"{len(results)} of {len(jobs)} jobs done, the last {job.key.policy} on {job.key.task}")
        for result in results.values():
            for message in result.warnings or ():
                warnings.warn(f"{result.job.policy} on {result.job.task}: {message}", stacklevel=1)
        return [results[job.key.name] for job in jobs]


def _attempt(job: Job) -> Result:
    try:
        return run_job(job)
    except (Exception, SystemExit) as error:
        return Result(job.key, error=str(error) if isinstance(error, InputError) else with_users_frames(error))
