"""Running the jobs whose results a folder lacks, and storing each result as it arrives."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eh_gym import InputError

from ...evaluation import progress_bar
from ...rollouts import in_processes
from ._cluster import on_cluster
from ._job import Job, Result
from ._stored_results import check_same_experiment, reusable_result, store_result
from ._worker import run_job


@dataclass(frozen=True)
class Runner:
    """Where and how an experiment's jobs are run."""

    out: Path  # This is the experiment's folder.
    workers: int | None = None  # This many local processes run jobs. The default is one for each core.
    scheduler: str | None = None  # With the address of a Dask scheduler, its cluster runs them instead.
    overwrite: bool = False  # Stored jobs that were run with other settings are run again, and not refused.
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int | np.integer) or self.workers < 1):
            raise InputError(f"workers: should be a whole number above 0, not {self.workers!r}")

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        """Return a result for each job, in order. A job that fails does not stop the others.

        The caller must hold the folder's lock.
        """
        check_same_experiment(self.out, jobs[0].key)
        results: dict[str, Result] = {}
        for job in jobs:
            stored = reusable_result(job, self.out, self.overwrite)
            if stored:
                results[job.key.name] = replace(stored, reused=True)
        waiting = [job for job in jobs if job.key.name not in results]

        with progress_bar(len(jobs), self.progress) as bar:
            bar.update(len(results), f"{len(waiting)} jobs to run, {len(results)} reused")
            for job, result in self._run_on_workers(waiting):
                store_result(job, result, self.out, self.overwrite)
                results[job.key.name] = result
                done = len(results)
                bar.update(done, f"{done} of {len(jobs)} jobs done, the last {job.key.policy} on {job.key.task}")

        for result in results.values():
            for message in result.warnings or ():
                warnings.warn(f"{result.job.policy} on {result.job.task}: {message}", stacklevel=1)
        return [results[job.key.name] for job in jobs]

    def _run_on_workers(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Result]]:
        """Yield each job with its result, in the order in which they end."""
        if self.scheduler and jobs:
            ended = on_cluster(run_job, jobs, self.scheduler)
        else:
            ended = in_processes(run_job, jobs, self.workers)
        for job, returned in ended:
            if isinstance(returned, BaseException):  # `run_job` catches a job's errors, so the worker itself was lost.
                yield job, Result(job.key, error=f"{type(returned).__name__}: {returned}")
            else:
                yield job, returned
