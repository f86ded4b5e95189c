"""Running a benchmark's jobs, here or on a cluster, and keeping each result as it arrives."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from eh_gym import InputError
from eh_gym.errors import require

from ...evaluation import progress_bar
from ...storage import RunFile, RunInfo, write_arrays, write_json, write_run
from ._job import Job, Result
from ._work import run_job
from ._workers import in_processes


def _on_cluster(jobs: Sequence[Job], scheduler: str) -> Iterator[tuple[Job, Result | BaseException]]:
    """Dask gives a lost worker's jobs to another, and a job's numbers depend on its seed alone."""
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(list(futures)):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield futures.pop(future), outcome


def _result_path(job: Job, out: Path) -> Path:
    return out / "jobs" / f"{job.key.name}.json"


def _stored_result(job: Job, out: Path, overwrite: bool) -> Result | None:
    path = _result_path(job, out)
    try:
        result = Result.from_dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, LookupError, TypeError):  # absent or damaged, so it is run again
        return None
    changed = [name for name, wanted in vars(job.key).items() if getattr(result.job, name) != wanted]
    if changed and not overwrite:
        raise InputError(
            f"{path} was run with different {' and '.join(changed)}. "
            "Choose another --out, or pass --overwrite to run again the jobs that changed"
        )
    return None if changed else result


def _store(job: Job, result: Result, out: Path) -> None:
    """A learner's policy becomes a run's folder, which `evaluate` and `export` take."""
    if result.network:
        key, folder = job.key, out / "runs" / job.key.name
        write_json(folder / RunFile.SCENARIO, job.tables)
        write_arrays(folder / RunFile.POLICY, result.network)
        info = RunInfo(
            agent=key.policy,
            seed=key.seed or 0,
            settings=key.settings,
            steps_done=result.steps or 0,
            cpu_seconds=result.cpu_seconds or 0.0,
            finished=True,
        )
        write_run(folder, info)
    write_json(_result_path(job, out), result.to_dict())


def run_jobs(
    jobs: Sequence[Job], out: Path, workers: int | None, scheduler: str | None, overwrite: bool
) -> list[Result]:
    """A result for each job, in order. One that failed holds `error`, and is tried again next time."""
    results = {job.key.name: result for job in jobs if (result := _stored_result(job, out, overwrite))}
    waiting = [job for job in jobs if job.key.name not in results]
    (out / "jobs").mkdir(parents=True, exist_ok=True)
    with progress_bar(len(jobs), shown=True) as bar:
        bar.advance(len(results))
        bar.describe(f"{len(waiting)} jobs to run, {len(results)} already done")
        outcomes = _on_cluster(waiting, scheduler) if scheduler and waiting else in_processes(run_job, waiting, workers)
        for job, outcome in outcomes:
            if isinstance(outcome, BaseException):
                reason = str(outcome) if isinstance(outcome, InputError) else f"{type(outcome).__name__}: {outcome}"
                results[job.key.name] = Result(job.key, error=reason)
            else:
                _store(job, outcome, out)
                results[job.key.name] = outcome
            bar.advance()
            bar.describe(f"{len(results)} of {len(jobs)} jobs done, the last {job.key.name}")
    return [results[job.key.name] for job in jobs]
