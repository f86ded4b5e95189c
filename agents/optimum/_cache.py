"""Solutions on disk, by scenario and the code that made them. A cache that fails is only a slower solver."""

import contextlib
import hashlib
import json
import os
import zipfile
from pathlib import Path

import numba
import numpy as np
import platformdirs
import scipy

from eh_gym import Scenario
from eh_gym.physics import TRACE, source_digest

from ..policies import Tables
from ..storage import write_arrays
from ._solution import OptimalPolicy, Solution

FORMAT_VERSION = 1


def path_for(scenario: Scenario, discount: float | None) -> Path:
    libraries = [library.__version__ for library in (np, scipy, numba)]
    tables = scenario.to_dict() | {"name": ""}
    if scenario.model.harvest.kind == TRACE:  # its bound is that of a node that knows it all
        tables.pop("observe", None)
    key = json.dumps([tables, discount, source_digest("eh_agents"), *libraries])
    folder = Path(os.environ.get("EH_GYM_CACHE") or platformdirs.user_cache_dir("eh-gym"))
    return folder / f"optimum-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"


def read(path: Path, scenario: Scenario) -> Solution | None:
    """None if it is absent or damaged; a zip file has a checksum for every array."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if saved["format_version"] != FORMAT_VERSION or saved["key"] != path.name:
                return None
            facts = json.loads(str(saved["facts"]))
            policy = None if facts["bound"] else OptimalPolicy(scenario, Tables.from_arrays(saved), saved["values"])
            return Solution(**facts, policy=policy)
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        RuntimeError,
        SyntaxError,
        zipfile.BadZipFile,
    ):
        return None


def write(path: Path, solution: Solution) -> None:
    arrays = policy.tables.arrays() | {"values": policy.values} if (policy := solution.policy) else {}
    labels = {"format_version": FORMAT_VERSION, "key": path.name, "facts": json.dumps(solution.to_dict())}
    with contextlib.suppress(OSError):
        write_arrays(path, labels | arrays)
