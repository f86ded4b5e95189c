"""The run folder: what is in it, and reading it without unpickling."""

import contextlib
import pickle
import platform
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from eh_gym import InputError, Scenario
from eh_gym.errors import with_users_frames
from eh_gym.scenarios import as_scenario

from ..policies import ByGroup, NetworkPolicy, Policy, Predictor, TabulatedPolicy
from ._formats import npz_bytes, read_json, slug, write_json
from ._pickles import pickled
from ._writing import locked, move, unused_path, write_bytes

FORMAT_VERSION = 1
_NEWEST_POLICY, _MOST_POLICY_BYTES = 4, 10**9
_REPLACED, _FAILED = "replaced-run", "failed-run"  # runs kept inside the folder of one that overwrites


class RunFile(StrEnum):
    INFO = "run.json"
    SCENARIO = "scenario.json"
    POLICY = "policy.npz"
    PICKLE = "policy.pickle"  # in its place, for a policy that is not plain arrays
    SCORES = "scores.json"
    CURVE = "curve.csv"
    PICTURE = "curve.png"
    PICTURE_PDF = "curve.pdf"
    CHECKPOINT = "checkpoint.pt"
    SB3_MODEL = "model.zip"
    TENSORBOARD = "tensorboard"


def versions() -> dict[str, str]:
    packages = ("eh-gym", "gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """What `run.json` holds."""

    agent: str
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str] = field(default_factory=versions)
    protocol: dict[str, int] = field(default_factory=dict)  # of its scores, where not the default
    steps_done: int = 0
    cpu_seconds: float = 0.0
    pickled: bool = False  # which of the two files has the policy
    finished: bool  # set when training ends


def write_run(folder: Path, info: RunInfo) -> None:
    write_json(folder / RunFile.INFO, {"format_version": FORMAT_VERSION, **asdict(info)})


def read_run(folder: Path) -> tuple[RunInfo, Scenario]:
    path = folder / RunFile.INFO
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: it has no {path.name}")
    try:
        info = TypeAdapter(RunInfo).validate_python(read_json(path, FORMAT_VERSION))
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {error.errors()[0]['loc'][0]} is missing or of the wrong kind") from None
    if not info.protocol and (folder / RunFile.SCORES).exists():  # all that the first release kept of it
        saved = read_json(folder / RunFile.SCORES, FORMAT_VERSION).get("protocol")
        if isinstance(saved, dict):
            info.protocol.update({key: saved[key] for key in ("replications", "slots", "warmup") if key in saved})
    return info, as_scenario(folder / RunFile.SCENARIO)


def _arrays_of(policy: Predictor, scenario: Scenario) -> dict[str, Any]:
    """Empty, if it is not plain arrays. The tables of a network's groups have their numbers before their names."""
    if (type(policy) is NetworkPolicy or type(policy) is TabulatedPolicy) and policy.scenario == scenario:
        return policy.arrays()
    if type(policy) is ByGroup and policy.scenario == scenario:
        parts = [one.arrays() for one in policy.policies if type(one) is TabulatedPolicy]
        if len(parts) == len(policy.policies):
            arrays = {f"{k}.{name}": array for k, part in enumerate(parts) for name, array in part.items()}
            return arrays | {"format_version": parts[0]["format_version"]}
    return {}


def _from_arrays(saved: Mapping[str, Any], scenario: Scenario) -> Policy:
    if saved["format_version"] > _NEWEST_POLICY:
        raise ValueError("a newer eh-gym wrote it")
    if "0.entries" not in saved:
        return (TabulatedPolicy if "entries" in saved else NetworkPolicy).from_arrays(saved, scenario)
    policies = []
    for k, (_, own) in enumerate(scenario.groups):
        part = {name.partition(".")[2]: saved[name] for name in saved if name.startswith(f"{k}.")}
        policies.append(TabulatedPolicy.from_arrays(part, own))
    return ByGroup(scenario, policies)


def policy_files(policy: Predictor, scenario: Scenario) -> dict[RunFile, bytes]:
    """A policy as a run's folder keeps it: arrays, or else a pickle, or else not at all, with a warning."""
    if arrays := _arrays_of(policy, scenario):
        return {RunFile.POLICY: npz_bytes(arrays)}
    try:
        return {RunFile.PICKLE: pickled(policy, scenario).content}
    except Exception as error:
        warnings.warn(f"the policy is scored but not stored, since it cannot be pickled: {error}", stacklevel=1)
        return {}


def write_files(folder: Path, files: Mapping[RunFile, bytes]) -> None:
    for name, content in files.items():
        write_bytes(folder / name, content)


def load_policy(folder: Path, trust: bool = False) -> Any:
    """The policy keeps its own scenario's scaling, wherever it is then used."""
    (info, scenario), path = read_run(folder), folder / RunFile.POLICY
    if not info.finished:
        warnings.warn(f"{folder} was stopped while training; this is its last checkpoint's policy", stacklevel=1)
    if info.pickled:
        return _unpickle(folder / RunFile.PICKLE, trust)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if sum(entry.file_size for entry in saved.zip.infolist()) > _MOST_POLICY_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_POLICY_BYTES:,} bytes")
            return _from_arrays(saved, scenario)
    except (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a usable policy: {error}") from None


def _unpickle(path: Path, trust: bool) -> Any:
    if not trust:
        raise InputError(f"{path} is a pickle, which can run any code. If you trust it, pass --trust, or trust=True")
    try:
        return pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(f"{path} is not a usable policy: {with_users_frames(error)}") from None


def _files_of(folder: Path) -> list[Path]:
    return [folder / name for name in RunFile if (folder / name).exists()]


def _move_run(source: Path, target: Path) -> None:
    """Only our own files, and first the one that makes a folder a run's."""
    target.mkdir(exist_ok=True)
    for path in _files_of(source):
        move(path, target / path.name)


def _remove_run(folder: Path) -> None:
    for path in _files_of(folder):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    with contextlib.suppress(OSError):  # something else is in it
        folder.rmdir()


@contextlib.contextmanager
def writing_run(folder: Path) -> Iterator[None]:
    """Hold a run's folder while it is trained. Runs that it replaces are dropped only once that has succeeded."""
    with locked(folder):
        yield
        for replaced in folder.glob(f"{_REPLACED}*/"):
            if re.fullmatch(rf"{_REPLACED}(-\d+)?", replaced.name):
                _remove_run(replaced)


@contextlib.contextmanager
def new_run(out: Path | None, stem: str, overwrite: bool) -> Iterator[Path]:
    """Hold a folder with no run in it. If the block fails, a run that was overwritten is put back."""
    while out is None:
        with contextlib.suppress(FileExistsError):  # another run took the name first
            (fresh := unused_path(Path("runs") / slug(stem))).mkdir(parents=True)
            out = fresh
    with writing_run(out):
        if not (taken := _files_of(out)):
            yield out
            return
        if not overwrite:
            raise InputError(
                f"{out} already holds {taken[0].name}; choose another --out, or --resume or --overwrite it"
            )
        replaced, begun = unused_path(out / _REPLACED), False
        try:
            _move_run(out, replaced)
            begun = True
            yield out
        except Exception as error:
            if begun and _files_of(out):
                _move_run(out, failed := unused_path(out / _FAILED))
                error.add_note(f"The run that was in {out} is back, and the new one's last checkpoint is in {failed}")
            _move_run(replaced, out)
            _remove_run(replaced)
            raise
        for header in out.glob("*.h"):
            warnings.warn(f"{header} is of the run that was replaced; export again with --overwrite", stacklevel=1)
