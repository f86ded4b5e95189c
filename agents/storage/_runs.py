"""The run folder: what is in it, and reading it without unpickling."""

import contextlib
import platform
import shutil
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

from eh_gym import InputError, Scenario
from eh_gym.scenarios._loading import resolve

from ..policies._network import NetworkPolicy
from ._files import read_json, slug, unused, write_json

FORMAT_VERSION = 1

RUN = "run.json"  # agent, seed, settings, versions; "finished" is set when training ends
SCENARIO = "scenario.json"
POLICY = "policy.npz"
SCORES = "scores.json"
CURVE = "curve.csv"
PICTURE = "curve.png"
CHECKPOINT = "checkpoint.pt"
SB3_MODEL = "model.zip"
TENSORBOARD = "tensorboard"
ALL = (RUN, SCENARIO, POLICY, SCORES, CURVE, PICTURE, CHECKPOINT, SB3_MODEL, TENSORBOARD)


def versions() -> dict[str, str]:
    packages = ("eh-gym", "gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


def read_run(folder: Path) -> tuple[dict[str, Any], Scenario]:
    if not (folder / RUN).is_file():
        raise InputError(f"{folder} is not a run's folder: it has no {RUN}")
    run = read_json(folder / RUN, FORMAT_VERSION)
    for key, kind in {"agent": str, "seed": int, "settings": dict, "finished": bool}.items():
        if not isinstance(run.get(key), kind):
            raise InputError(f"{folder / RUN} is damaged: {key} is missing or of the wrong kind")
    return run, resolve(folder / SCENARIO)


def load_run_policy(folder: Path) -> NetworkPolicy:
    """The policy keeps its own scenario's scaling, wherever it is then used."""
    run, scenario = read_run(folder)
    if not run["finished"]:
        warnings.warn(f"{folder} was stopped while training; this is its last checkpoint's policy", stacklevel=1)
    return NetworkPolicy.load(folder / POLICY, scenario)


def write_run(folder: Path, agent: str, seed: int, settings: dict[str, Any], **progress: Any) -> None:
    facts = {"format_version": FORMAT_VERSION, "agent": agent, "seed": seed, "settings": settings}
    write_json(folder / RUN, facts | {"versions": versions(), **progress})


def new_folder(out: Path | None, stem: str, overwrite: bool) -> Path:
    """A folder with no run in it. Only our own files are ever removed, and only if asked."""
    while out is None:
        with contextlib.suppress(FileExistsError):  # another run took the name first
            (fresh := unused(Path("runs") / slug(stem))).mkdir(parents=True)
            out = fresh
    if taken := [out / name for name in ALL if (out / name).exists()]:
        if not overwrite:
            raise InputError(
                f"{out} already holds {taken[0].name}; choose another --out, or --resume or --overwrite it"
            )
        for path in taken:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    out.mkdir(parents=True, exist_ok=True)
    return out
