"""Scenarios from a name, a dict or a file."""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..physics import capacity
from ._catalog import NAMED, SUNLIGHT
from ._documents import read_document
from ._scenario import Scenario, from_dict

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


class OverloadWarning(UserWarning):
    """No policy can carry the scenario's load."""


def load_scenario(source: ScenarioLike, *, load: float | None = None) -> Scenario:
    """The scenario of a name, a TOML or JSON file, or a dict. `load` replaces E[X].

    Raises `InputError`, naming the field, on bad input. Warns if no policy can carry the load.
    """
    scenario = as_scenario(source)
    if load is not None:
        scenario = scenario.replace({"data.mean": load})
    model = scenario.model
    limit = capacity(model, model.channel, model.budget)
    if model.load >= limit:
        warnings.warn(
            f"data.mean is {model.load:.4g}, but no policy can carry all of a load of {limit:.4g} or more "
            "on this harvest and channel (Lemma 1)",
            OverloadWarning,
            stacklevel=1,
        )
    return scenario


def as_scenario(source: ScenarioLike) -> Scenario:
    """`load_scenario` without its warning, for code that ignores the load or reports it itself."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return from_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: should be a name, a path, a dict or a Scenario, not {source!r:.60}")
    if isinstance(source, str) and source in NAMED:
        return _from_catalog(source)
    path = Path(source).expanduser()
    if not path.exists() and not path.suffix and len(path.parts) < 2:
        raise InputError(unknown("scenario", str(source), NAMED))
    try:
        return _from_file(path)
    except OSError as error:
        raise InputError(f"cannot read the scenario {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


@cache
def _from_catalog(name: str) -> Scenario:
    tables = {"name": name, **NAMED[name]}
    if name in SUNLIGHT:
        lines = (Path(__file__).with_name("data") / SUNLIGHT[name]).read_text(encoding="utf-8").splitlines()
        hours = [float(word) for line in lines if not line.startswith("#") for word in line.split()]
        tables["harvest"] = {**tables["harvest"], "values": [3600 * wh for wh in hours]}
    return from_dict(tables)


def _from_file(path: Path) -> Scenario:
    tables = read_document(path)
    if not isinstance(tables, dict):
        raise InputError("should hold tables such as data and harvest")
    for table in tables.values():
        if isinstance(table, dict) and isinstance(table.get("file"), str):
            table["file"] = path.parent / Path(table["file"]).expanduser()
    return from_dict({"name": path.stem, **tables})
