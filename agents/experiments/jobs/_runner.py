"""Running a benchmark's jobs, here or on a cluster, and keeping each result as it arrives."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError
from eh_gym.errors import require
from eh_gym.scenarios._loading import resolve

from ...evaluation._progress import progress_bar
from ...policies._network import NetworkPolicy
from ...storage import _runs as runs
from ...storage._files import write_json
from ._job import Job, run_job
from ._workers import in_processes

Result = dict[str, Any]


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


def _kept(job: Job, out: Path, overwrite: bool) -> Result | None:
    path, wanted = out / "jobs" / f"{job.name}.json", job.identity()
    try:
        result: Result = json.loads(path.read_bytes())
        changed = [key for key in wanted if result["job"].get(key) != wanted[key]]
    except (FileNotFoundError, ValueError, KeyError, TypeError):  # absent or damaged, so it is run again
        return None
    if changed and not overwrite:
        raise InputError(
            f"{path} was run with different {' and '.join(changed)}. "
            "Choose another --out, or pass --overwrite to run again the jobs that changed"
        )
    return None if changed else result


def _keep(job: Job, result: Result, out: Path) -> None:
    """A learner's policy becomes a run's folder, which `evaluate` and `export` take."""
    if network := result.pop("network", None):
        folder = out / "runs" / job.name
        arrays = {
            key: np.array(value, np.float32 if isinstance(value, list) else None) for key, value in network.items()
        }
        write_json(folder / runs.SCENARIO, job.scenario)
        NetworkPolicy.from_arrays(arrays, resolve(job.scenario)).save(folder / runs.POLICY)
        progress = {"steps_done": result["steps"], "cpu_seconds": result["cpu_seconds"], "finished": True}
        runs.write_run(folder, job.policy, job.seed or 0, job.settings, **progress)
    write_json(out / "jobs" / f"{job.name}.json", result)


def run_all(
    jobs: Sequence[Job], out: Path, workers: int | None, scheduler: str | None, overwrite: bool
) -> list[Result]:
    """A result for each job, in order. One that failed holds `error`, and is tried again next time."""
    results = {job.name: kept for job in jobs if (kept := _kept(job, out, overwrite))}
    waiting = [job for job in jobs if job.name not in results]
    (out / "jobs").mkdir(parents=True, exist_ok=True)
    with progress_bar(len(jobs), shown=True) as bar:
        bar.advance(len(results))
        bar.describe(f"{len(waiting)} jobs to run, {len(results)} already done")
        for job, outcome in (
            _on_cluster(waiting, scheduler) if scheduler and waiting else in_processes(run_job, waiting, workers)
        ):
            if isinstance(outcome, BaseException):
                reason = str(outcome) if isinstance(outcome, InputError) else f"{type(outcome).__name__}: {outcome}"
                results[job.name] = {"job": job.identity(), "error": reason}
            else:
                _keep(job, outcome, out)
                results[job.name] = outcome
            bar.advance()
            bar.describe(f"{len(results)} of {len(jobs)} jobs done, the last {job.name}")
    return [results[job.name] for job in jobs]
