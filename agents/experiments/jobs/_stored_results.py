"""The results that a folder keeps. One is reused only if it is known to be current."""

import json
import shutil
import warnings
from pathlib import Path

from eh_gym import InputError

from ...storage import RunFile, RunInfo, staged, unused_path, write_files, write_json, write_run
from ._job import FORMAT_VERSION, Job, JobKey, Result

_OURS = ("versions", "source", "quantity")  # parts of a key that change with no change in what was asked


def result_path(folder: Path, name: str) -> Path:
    return folder / "jobs" / f"{name}.json"


def read_result(path: Path) -> Result | None:
    """None if it is absent or damaged."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format version {stored['format_version']}. Upgrade eh-gym.")
        return Result.from_dict(stored)
    except InputError:
        raise
    except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
        return None


def stored_results(folder: Path) -> list[Result]:
    """Those of the latest experiment, oldest first. Any that cannot stand beside them is left out, with a warning."""
    paths = sorted((folder / "jobs").glob("[!.]*.json"), key=lambda path: path.stat().st_mtime_ns)
    found = {path.name: read_result(path) for path in paths}
    results = [result for result in found.values() if result]
    # Later entries win. Rows are paired on a task's draws, and the seeds of a learner are pooled.
    sweep = [_sweep_of(result) for result in results][-1:]
    draws = {result.job.task: _draws_of(result) for result in results}
    setups = {(result.job.task, result.job.policy): _setup_of(result) for result in results}
    kept = {
        name: result
        for name, result in found.items()
        if result
        and [_sweep_of(result)] == sweep
        and _draws_of(result) == draws[result.job.task]
        and _setup_of(result) == setups[result.job.task, result.job.policy]
    }
    if left_out := [name for name in found if name not in kept]:
        warnings.warn(
            f"left out, as damaged or run otherwise than the latest jobs: {', '.join(left_out)}", stacklevel=1
        )
    return list(kept.values())


def _sweep_of(result: Result) -> object:
    return result.job.varied and (result.job.varied.base, result.job.varied.key)


def _draws_of(result: Result) -> object:
    return result.job.scenario, result.job.protocol


def _setup_of(result: Result) -> object:
    return result.job.settings, result.job.code


def check_kind(folder: Path, key: JobKey) -> None:
    """A folder holds one experiment, since its tables and pictures are replaced."""
    results = (read_result(path) for path in (folder / "jobs").glob("[!.]*.json"))
    if (first := next(filter(None, results), None)) and (held := _kind(first.job)) != _kind(key):
        raise InputError(f"{folder} holds {held}, not {_kind(key)}; choose another --out")


def _kind(key: JobKey) -> str:
    if key.varied:
        return f"a sweep of {key.varied.key} on {key.varied.scenario}"
    return "the paper's figures" if key.experiment == "figures" else "a benchmark"


def current_result(job: Job, folder: Path, overwrite: bool) -> Result | None:
    """The stored result, unless the job must be run. Without `overwrite`, a job that was asked otherwise is refused."""
    path = result_path(folder, job.key.name)
    if (result := read_result(path)) is None or not result.finished:
        return None
    changed = [name for name, wanted in vars(job.key).items() if getattr(result.job, name) != wanted]
    if (asked := [name for name in changed if name not in _OURS]) and not overwrite:
        raise InputError(
            f"{path} was run with different {' and '.join(asked)}. "
            "Choose another --out, or pass --overwrite to run again the jobs that changed"
        )
    # A learner of the user's is not trained again unasked, or no killed benchmark could go on.
    return None if changed or (job.opaque and (overwrite or job.key.seed is None)) else result


def store_result(job: Job, result: Result, folder: Path, overwrite: bool) -> None:
    """A learner's policy becomes a run's folder. A score that is replaced unasked, or by none, goes to `earlier/`."""
    key = job.key
    path, run = result_path(folder, key.name), folder / "runs" / key.name
    old = read_result(path)
    if (
        old
        and (old.score, old.points) not in ((None, None), (result.score, result.points))
        and not (overwrite and result.finished)
    ):
        (kept := unused_path(folder / "earlier" / key.name)).mkdir(parents=True)
        if run.is_dir():
            shutil.copytree(run, kept, dirs_exist_ok=True)
        shutil.copy(path, kept / "job.json")
    if result.files is not None:
        info = RunInfo(
            agent=key.policy,
            seed=key.seed or 0,
            settings=key.settings,
            steps_done=result.steps or 0,
            cpu_seconds=result.cpu_seconds or 0.0,
            pickled=RunFile.PICKLE in result.files,
            finished=True,
        )
        with staged(run) as stage:
            write_json(stage / RunFile.SCENARIO, job.tables)
            write_files(stage, result.files)
            write_run(stage, info)
    write_json(path, result.to_dict())
