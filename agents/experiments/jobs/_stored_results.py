"""Reading and writing the results in an experiment's folder, and deciding whether a stored one can be reused.

The folder has three subfolders:

    jobs/      a JSON file with the result of each job
    runs/      the policy that each learner's job trained, as a run's folder
    earlier/   results that were replaced, where the user may still want them
"""

import json
import shutil
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from eh_gym import InputError

from ...storage import RunFile, RunInfo, staged, unused_path, write_files, write_json, write_run
from ._job import FORMAT_VERSION, Job, JobKey, Result

# These fields of a job's key change when eh-gym or a package does, although the user asks for the same thing.
_SOFTWARE_FIELDS = ("versions", "source", "quantity")


def _result_path(folder: Path, key: JobKey) -> Path:
    return folder / "jobs" / f"{key.name}.json"


def _result_paths(folder: Path) -> Iterator[Path]:
    return (folder / "jobs").glob("[!.]*.json")  # Hidden files are not results.


def _read_result(path: Path) -> Result | None:
    """Return the result in a file, or None if the file is absent or damaged."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format version {stored['format_version']}. Upgrade eh-gym.")
        return Result.from_dict(stored)
    except InputError:  # It is a kind of `ValueError`, but it does not mean damage.
        raise
    except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
        return None


def stored_results(folder: Path) -> list[Result]:
    """Return the folder's results, oldest first. Warn of those that are damaged or do not compare with the latest."""
    paths = sorted(_result_paths(folder), key=lambda path: path.stat().st_mtime_ns)
    by_file = {path.name: _read_result(path) for path in paths}
    keys = [result.job for result in by_file.values() if result]

    kept = []
    left_out = []
    for file_name, result in by_file.items():
        if result and _compares_with_latest(result.job, keys):
            kept.append(result)
        else:
            left_out.append(file_name)
    if left_out:
        warnings.warn(
            "These jobs are left out, because they are damaged or were run differently from the latest jobs: "
            + ", ".join(left_out)
            + ". To include them, repeat their command with the latest settings and --overwrite.",
            stacklevel=1,
        )
    return kept


def _compares_with_latest(key: JobKey, keys: list[JobKey]) -> bool:
    """Whether a job belongs in one report with the latest jobs. `keys` are those of all the jobs, oldest first."""
    same_task = [other for other in keys if other.task == key.task]
    same_policy = [other for other in same_task if other.policy == key.policy]
    latest_of_task = same_task[-1]
    latest_of_policy = same_policy[-1]

    same_sweep = _sweep_of(key) == _sweep_of(keys[-1])
    # A task's policies are compared replication by replication, so they must have met the same random numbers.
    same_random_numbers = key.scenario == latest_of_task.scenario and key.protocol == latest_of_task.protocol
    # A learner's seeds are pooled, so they must have been trained in the same way.
    same_training = key.settings == latest_of_policy.settings and key.code == latest_of_policy.code
    return same_sweep and same_random_numbers and same_training


def _sweep_of(key: JobKey) -> tuple[str, str] | None:
    """Return the digest of the base scenario and the key that is varied, or None if the job is not of a sweep."""
    if key.varied is None:
        return None
    return key.varied.base, key.varied.key


def check_same_experiment(folder: Path, key: JobKey) -> None:
    """Refuse a folder that holds another kind of experiment, whose tables and pictures would be replaced."""
    for path in _result_paths(folder):
        result = _read_result(path)
        if result is None:
            continue
        held = _describe_experiment(result.job)
        wanted = _describe_experiment(key)
        if held != wanted:
            raise InputError(f"{folder} holds {held}, not {wanted}; choose another --out")
        return  # Every job of the folder has passed this check, so one readable result is enough.


def _describe_experiment(key: JobKey) -> str:
    if key.varied:
        sweep = f"a sweep of {key.varied.key} on {key.varied.scenario}"
        return f"{sweep} that is scored by lives" if key.is_a_life else sweep
    if key.experiment == "figures":
        return "the paper's figures"
    return "a benchmark"


def reusable_result(job: Job, folder: Path, overwrite: bool) -> Result | None:
    """Return the job's stored result if it is known to be current, or None if the job must be run.

    If the user asked for something else when it was stored, raise `InputError`, unless `overwrite` is set.
    """
    path = _result_path(folder, job.key)
    result = _read_result(path)
    if result is None or not result.finished:
        return None

    changed = [name for name, wanted in vars(job.key).items() if getattr(result.job, name) != wanted]
    changed_by_user = [name for name in changed if name not in _SOFTWARE_FIELDS]
    if changed_by_user and not overwrite:
        differences = [_difference(name, result.job, job.key) for name in changed_by_user]
        difference = f"was run with different {' and '.join(differences)}"
        if "dynamics" in changed:
            difference = "was run with other dynamics: the source of the class has changed, or Python's version has"
        raise InputError(
            f"{path} {difference}. Choose another --out, or pass --overwrite to run again the jobs that changed"
        )
    if changed:
        return None

    if job.runs_users_code:
        # That code may read files that have changed, so a user's policy is always scored again. A user's learner is
        # trained again only on request, since otherwise an interrupted benchmark could never be resumed.
        is_learner = job.key.seed is not None
        if overwrite or not is_learner:
            return None
    return result


def _difference(name: str, stored: JobKey, wanted: JobKey) -> str:
    """Name a field in which two keys differ. For the protocol and the settings, also say which values changed."""
    if name not in ("protocol", "settings"):
        return name
    before = asdict(stored)[name]
    now = asdict(wanted)[name]
    changes = []
    for key in before | now:
        if before.get(key) != now.get(key):
            changes.append(f"{key} was {before.get(key)} and is now {now.get(key)}")
    return f"{name} ({'; '.join(changes)})"


def store_result(job: Job, result: Result, folder: Path, overwrite: bool) -> None:
    """Write the result, and a learner's policy.

    If it replaces different numbers, those are copied to `earlier/`, unless `overwrite` is set and the job finished.
    """
    path = _result_path(folder, job.key)
    run_folder = folder / "runs" / job.key.name
    may_discard = overwrite and result.finished
    if _has_other_numbers(_read_result(path), result) and not may_discard:
        copy = unused_path(folder / "earlier" / job.key.name)
        copy.mkdir(parents=True)
        if run_folder.is_dir():
            shutil.copytree(run_folder, copy, dirs_exist_ok=True)
        shutil.copy(path, copy / "job.json")
    if result.files is not None:
        _write_run_folder(run_folder, job, result, result.files)
    write_json(path, result.to_dict())


def _has_other_numbers(old: Result | None, new: Result) -> bool:
    """Whether the old result has a score, points or a life, and the new result does not have the same."""
    if old is None or (old.score is None and old.points is None and old.life is None):
        return False
    return (old.score, old.points, old.life) != (new.score, new.points, new.life)


def _write_run_folder(run_folder: Path, job: Job, result: Result, policy_files: dict[RunFile, bytes]) -> None:
    """Store a learner's policy in the way that `train` does, so that it can be evaluated and exported."""
    info = RunInfo(
        agent=job.key.policy,
        seed=job.key.seed or 0,
        settings=job.key.settings,
        steps_done=result.steps or 0,
        cpu_seconds=result.cpu_seconds or 0.0,
        pickled=RunFile.PICKLE in policy_files,
        finished=True,
    )
    with staged(run_folder) as stage:
        write_json(stage / RunFile.SCENARIO, job.tables)
        write_files(stage, policy_files)
        write_run(stage, info)
