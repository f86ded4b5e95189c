"""The results that a folder keeps. One is reused only if it is known to be current."""

import json
import shutil
from pathlib import Path

from eh_gym import InputError

from ...storage import RunFile, RunInfo, staged, unused_path, write_arrays, write_json, write_run
from ._job import Job, Result

_OURS = ("versions", "source")  # parts of a key that change with no change in what was asked


def result_path(folder: Path, name: str) -> Path:
    return folder / "jobs" / f"{name}.json"


def read_result(path: Path) -> Result | None:
    """None if it is absent or damaged."""
    try:
        return Result.from_dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
        return None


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
    return None if changed or job.opaque else result


def store_result(job: Job, result: Result, folder: Path, overwrite: bool) -> None:
    """A learner's policy becomes a run's folder. A score that is replaced unasked, or by none, goes to `earlier/`."""
    key = job.key
    path, run = result_path(folder, key.name), folder / "runs" / key.name
    old = read_result(path)
    if old and old.score and old.score != result.score and not (overwrite and result.score):
        (kept := unused_path(folder / "earlier" / key.name)).mkdir(parents=True)
        if run.is_dir():
            shutil.copytree(run, kept, dirs_exist_ok=True)
        shutil.copy(path, kept / "job.json")
    if result.network:
        info = RunInfo(
            agent=key.policy,
            seed=key.seed or 0,
            settings=key.settings,
            steps_done=result.steps or 0,
            cpu_seconds=result.cpu_seconds or 0.0,
            finished=True,
        )
        with staged(run) as stage:
            write_json(stage / RunFile.SCENARIO, job.tables)
            write_arrays(stage / RunFile.POLICY, result.network)
            write_run(stage, info)
    write_json(path, result.to_dict())
