"""Scenarios from a name, a dict or a file."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ._catalog import NAMED, SUNLIGHT
from ._changes import as_changes
from ._documents import read_document
from ._scenario import Scenario, from_dict, with_changes
from ._warnings import warn_of_likely_mistakes

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario
_MOST_BASES = 16


def load_scenario(source: ScenarioLike, *, load: float | None = None) -> Scenario:
    """The scenario of a name, a TOML or JSON file, or a dict. `load` replaces E[X].

    A file or a dict may start from another scenario, as in `base = "Fading"`.
    Raises `InputError`, naming the field, on bad input. Warns if no policy can carry the load, and of likely mistakes.
    """
    scenario = as_scenario(source)
    if load is not None:
        scenario = scenario.replace({"data.mean": load})
    warn_of_likely_mistakes(scenario)
    return scenario


def as_scenario(source: ScenarioLike) -> Scenario:
    """`load_scenario` without its warning, for code that ignores the load or reports it itself."""
    return _load(source, ())


def _load(source: ScenarioLike, derived: tuple[Path, ...]) -> Scenario:
    """`derived` are the files that are being read with this as their base."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _from_tables(source, derived)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: should be a name, a path, a dict or a Scenario, not {source!r:.60}")
    if isinstance(source, str) and source in NAMED:
        return _from_catalog(source)
    path = Path(source).expanduser()
    if not path.exists() and not path.suffix and len(path.parts) < 2:
        raise InputError(unknown("scenario", str(source), NAMED))
    try:
        return _from_file(path, derived)
    except OSError as error:
        raise InputError(f"cannot read the scenario {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _from_tables(tables: Mapping[str, Any], derived: tuple[Path, ...]) -> Scenario:
    own = dict(tables)
    if "base" not in own:
        return from_dict(own)
    if not isinstance(source := own.pop("base"), str | os.PathLike | Scenario):
        raise InputError(f"base: should be a scenario's name or file, not {source!r:.60}")
    try:
        base = _load(source, derived)
    except InputError as error:
        raise InputError(f"base: {error}") from None
    return with_changes(base, as_changes({"name": "custom", **own}))


@cache
def _from_catalog(name: str) -> Scenario:
    tables = {"name": name, **NAMED[name]}
    if name in SUNLIGHT:
        lines = (Path(__file__).with_name("data") / SUNLIGHT[name]).read_text(encoding="utf-8").splitlines()
        hours = [float(word) for line in lines if not line.startswith("#") for word in line.split()]
        tables["harvest"] = {**tables["harvest"], "values": [3600 * wh for wh in hours]}
    return from_dict(tables)


def _from_file(path: Path, derived: tuple[Path, ...]) -> Scenario:
    if path.resolve() in derived or len(derived) > _MOST_BASES:
        raise InputError(f"is its own base, or has more than {_MOST_BASES} in a row")
    tables = read_document(path)
    if not isinstance(tables, dict):
        raise InputError("should hold tables such as data and harvest")
    for table in tables.values():
        if isinstance(table, dict) and isinstance(table.get("file"), str):
            table["file"] = path.parent / Path(table["file"]).expanduser()
    if isinstance(base := tables.get("base"), str) and base not in NAMED and Path(base).suffix:
        tables["base"] = path.parent / Path(base).expanduser()
    return _from_tables({"name": path.stem, **tables}, (*derived, path.resolve()))
