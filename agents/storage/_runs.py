"""The run folder: what is in it, and reading it without unpickling."""

import contextlib
import platform
import shutil
import warnings
import zipfile
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from eh_gym import InputError, Scenario
from eh_gym.scenarios import as_scenario

from ..policies import NetworkPolicy
from ._files import read_json, slug, unused_path, write_arrays, write_json

FORMAT_VERSION = 1


class RunFile(StrEnum):
    INFO = "run.json"
    SCENARIO = "scenario.json"
    POLICY = "policy.npz"
    SCORES = "scores.json"
    CURVE = "curve.csv"
    PICTURE = "curve.png"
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
    steps_done: int = 0
    cpu_seconds: float = 0.0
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
    return info, as_scenario(folder / RunFile.SCENARIO)


def save_policy(folder: Path, policy: NetworkPolicy) -> None:
    write_arrays(folder / RunFile.POLICY, policy.arrays())


def load_policy(folder: Path) -> NetworkPolicy:
    """The policy keeps its own scenario's scaling, wherever it is then used."""
    (info, scenario), path = read_run(folder), folder / RunFile.POLICY
    if not info.finished:
        warnings.warn(f"{folder} was stopped while training; this is its last checkpoint's policy", stacklevel=1)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            return NetworkPolicy.from_arrays(saved, scenario)
    except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a usable policy: {error}") from None


def new_run_folder(out: Path | None, stem: str, overwrite: bool) -> Path:
    """A folder with no run in it. Only our own files are ever removed, and only if asked."""
    while out is None:
        with contextlib.suppress(FileExistsError):  # another run took the name first
            (fresh := unused_path(Path("runs") / slug(stem))).mkdir(parents=True)
            out = fresh
    if taken := [out / name for name in RunFile if (out / name).exists()]:
        if not overwrite:
            raise InputError(
                f"{out} already holds {taken[0].name}; choose another --out, or --resume or --overwrite it"
            )
        for path in taken:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    out.mkdir(parents=True, exist_ok=True)
    return out
