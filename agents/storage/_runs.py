"""A run's folder: the files that training leaves in it, and replacing one run by another without losing either.

When a run is overwritten, its files are first moved to a subfolder. They are deleted only once the new run has
succeeded, and put back if it fails. Only the files that `RunFile` lists are ever moved or deleted.
"""

import contextlib
import platform
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from eh_gym import InputError, Scenario
from eh_gym.dynamics import SOURCE_KEY
from eh_gym.scenarios import as_scenario

from ._formats import read_json, slug, write_json
from ._writing import locked, move, unused_path, write_bytes

FORMAT_VERSION = 1  # This is the version of a run's files, other than its policy.

# These subfolders hold a run that is being overwritten, and a run that failed while it overwrote another.
_REPLACED = "replaced-run"
_FAILED = "failed-run"


class ChangedClassWarning(UserWarning):
    """The class of a run's own dynamics is not the one with which it was trained."""


class RunFile(StrEnum):
    """The names in a run's folder. `INFO` makes a folder a run's, and it comes first so that it is moved first."""

    INFO = "run.json"
    SCENARIO = "scenario.json"
    POLICY = "policy.npz"
    PICKLE = "policy.pickle"  # This takes the place of `POLICY` for a policy that is not plain arrays.
    SCORES = "scores.json"
    CURVE = "curve.csv"
    PICTURE = "curve.png"
    PICTURE_PDF = "curve.pdf"
    CHECKPOINT = "checkpoint.pt"
    SB3_MODEL = "model.zip"
    TENSORBOARD = "tensorboard"


def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages on which results depend."""
    packages = ("eh-gym", "gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """What `run.json` holds."""

    agent: str
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str] = field(default_factory=versions)
    protocol: dict[str, int] = field(default_factory=dict)  # the sizes of its scores, where they are not the default
    steps_done: int = 0
    cpu_seconds: float = 0.0
    pickled: bool = False  # whether the policy is in `RunFile.PICKLE`, and not in `RunFile.POLICY`
    finished: bool  # whether training has ended


def write_run(folder: Path, info: RunInfo) -> None:
    write_json(folder / RunFile.INFO, {"format_version": FORMAT_VERSION, **asdict(info)})


def write_files(folder: Path, files: Mapping[RunFile, bytes]) -> None:
    for name, content in files.items():
        write_bytes(folder / name, content)


def read_info(folder: Path) -> RunInfo:
    """Return the description of the run in a folder."""
    path = folder / RunFile.INFO
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: it has no {path.name}")
    try:
        info = TypeAdapter(RunInfo).validate_python(read_json(path, FORMAT_VERSION))
    except ValidationError as error:
        key = error.errors()[0]["loc"][0]
        raise InputError(f"{path} is damaged: {key} is missing or of the wrong kind") from None
    if not info.protocol:
        info.protocol.update(_sizes_of_saved_scores(folder))
    return info


def read_run(
    folder: Path, trust: bool = False, named: Scenario | None = None, refusal: str = ""
) -> tuple[RunInfo, Scenario]:
    """Return the description of the run in a folder, and the scenario on which it was trained.

    If that has its own dynamics, their class is imported only with `trust`. Nothing needs to be imported if the user
    has `named` a scenario with a class of the same name. A class that has changed since gives a warning.
    A caller that cannot serve own dynamics at all gives its reason as `refusal`.
    """
    info = read_info(folder)
    recorded_digests = []

    def before_import(tables: dict[str, Any]) -> None:
        if refusal:
            raise InputError(refusal)
        table = tables["dynamics"]
        name = table.get("class") if isinstance(table, dict) else None
        source = tables.get(SOURCE_KEY)
        recorded_digests.append(source.get("digest") if isinstance(source, dict) else None)
        if named and named.dynamics and named.dynamics.origin.name == name:
            table["class"] = named.dynamics
        elif not trust:
            raise InputError(
                f"opening this run would import the class {name!s:.100}, which can run any code. "
                "If you trust it, pass --trust, or trust=True"
            )

    scenario = as_scenario(folder / RunFile.SCENARIO, before_import)
    if scenario.dynamics and recorded_digests[0] != scenario.dynamics.digest():
        warnings.warn(
            f"the source of {scenario.dynamics.origin.name} has changed since {folder} was trained, or Python's "
            "version has. The run's stored scores belong to the earlier class, so score or train it again",
            ChangedClassWarning,
            stacklevel=1,
        )
    return info, scenario


def _sizes_of_saved_scores(folder: Path) -> dict[str, int]:
    """Return the protocol's sizes from `scores.json`, which is the only place where the first release kept them."""
    if not (folder / RunFile.SCORES).exists():
        return {}
    protocol = read_json(folder / RunFile.SCORES, FORMAT_VERSION).get("protocol")
    if not isinstance(protocol, dict):
        return {}
    return {key: protocol[key] for key in ("replications", "slots", "warmup") if key in protocol}


@contextlib.contextmanager
def writing_run(folder: Path) -> Iterator[None]:
    """Lock a run's folder while it is trained. If the block succeeds, delete the runs that this one replaced."""
    with locked(folder):
        yield
        for subfolder in folder.glob(f"{_REPLACED}*/"):
            if re.fullmatch(rf"{_REPLACED}(-\d+)?", subfolder.name):
                _remove_run(subfolder)


@contextlib.contextmanager
def new_run(out: Path | None, stem: str, overwrite: bool) -> Iterator[Path]:
    """Lock and yield a folder with no run in it: `out`, or else a new one under runs/ that is named after `stem`."""
    folder = _make_unused_folder(Path("runs") / slug(stem)) if out is None else out
    with writing_run(folder):
        existing = _files_of(folder)
        if not existing:
            yield folder
        elif overwrite:
            with _old_run_set_aside(folder):
                yield folder
            for header in folder.glob("*.h"):
                warnings.warn(f"{header} is of the run that was replaced; export again with --overwrite", stacklevel=1)
        else:
            advice = "choose another --out, or --resume or --overwrite it"
            raise InputError(f"{folder} already holds {existing[0].name}; {advice}")


def _make_unused_folder(path: Path) -> Path:
    while True:
        folder = unused_path(path)
        with contextlib.suppress(FileExistsError):  # Another run took the name first, so we try the next.
            folder.mkdir(parents=True)
            return folder


@contextlib.contextmanager
def _old_run_set_aside(folder: Path) -> Iterator[None]:
    """Move the folder's run to a subfolder. If the block fails, keep the new run's files apart and put the old back.

    Ctrl-C is not a failure. It leaves the new run in place, to be resumed.
    """
    replaced = unused_path(folder / _REPLACED)
    is_set_aside = False
    try:
        _move_run(folder, replaced)
        is_set_aside = True
        yield
    except Exception as error:
        if is_set_aside and _files_of(folder):
            failed = unused_path(folder / _FAILED)
            _move_run(folder, failed)
            error.add_note(f"The run that was in {folder} is back, and the new one's last checkpoint is in {failed}")
        _move_run(replaced, folder)
        _remove_run(replaced)
        raise


def _files_of(folder: Path) -> list[Path]:
    return [folder / name for name in RunFile if (folder / name).exists()]


def _move_run(source: Path, target: Path) -> None:
    target.mkdir(exist_ok=True)
    for path in _files_of(source):
        move(path, target / path.name)


def _remove_run(folder: Path) -> None:
    for path in _files_of(folder):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    with contextlib.suppress(OSError):  # The folder stays if anything else is in it.
        folder.rmdir()
