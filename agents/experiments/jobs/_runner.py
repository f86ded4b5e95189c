"""Running the jobs that a folder lacks, here or on a cluster, and keeping each result as it arrives."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eh_gym import InputError

from ...evaluation import progress_bar
from ._cluster import on_cluster
from ._folder import current_result, store_result
from ._job import Job, Result
from ._work import run_job
from ._workers import in_processes


def run_jobs(
    jobs: Sequence[Job], out: Path, workers: int | None, scheduler: str | None, overwrite: bool
) -> list[Result]:
    """A result for each job, in order. One that failed holds `error`. The caller holds the folder's lock."""
    stored = {job.key.name: current_result(job, out, overwrite) for job in jobs}
    results = {name: replace(result, reused=True) for name, result in stored.items() if result}
    waiting = [job for job in jobs if job.key.name not in results]
    with progress_bar(len(jobs), shown=True) as bar:
        bar.advance(len(results))
        bar.describe(f"{len(waiting)} jobs to run, {len(results)} reused")
        here = not (scheduler and waiting)
        for job, outcome in (
            in_processes(run_job, waiting, workers) if here else on_cluster(run_job, waiting, scheduler or "")
        ):
            if isinstance(outcome, BaseException):
                reason = str(outcome) if isinstance(outcome, InputError) else f"{type(outcome).__name__}: {outcome}"
                outcome = Result(job.key, error=reason)
            store_result(job, outcome, out, overwrite)
            results[job.key.name] = outcome
            bar.advance()
            bar.describe(f"{len(results)} of {len(jobs)} jobs done, the last {job.key.name}")
    return [results[job.key.name] for job in jobs]
