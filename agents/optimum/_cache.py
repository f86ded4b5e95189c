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
from eh_gym.physics import source_digest

from ..storage import write_arrays
from ._solution import OptimalPolicy, Solution

FORMAT_VERSION = 1


def path_for(scenario: Scenario, discount: float | None) -> Path:
    libraries = [library.__version__ for library in (np, scipy, numba)]
    key = json.dumps([scenario.to_dict() | {"name": ""}, discount, source_digest("eh_agents"), *libraries])
    folder = Path(os.environ.get("EH_GYM_CACHE") or platformdirs.user_cache_dir("eh-gym"))
    return folder / f"optimum-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"


def read(path: Path, scenario: Scenario) -> Solution | None:
    """None if it is absent or damaged; a zip file has a checksum for every array."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if saved["format_version"] != FORMAT_VERSION or saved["key"] != path.name:
                return None
            facts = json.loads(str(saved["facts"]))
            arrays = (saved[name] for name in ("queues", "energies", "gains", "table", "values"))
            return Solution(**facts, policy=None if facts["bound"] else OptimalPolicy(scenario, *arrays))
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
    arrays = {}
    if policy := solution.policy:
        arrays = {
            "queues": policy.queues,
            "energies": policy.energies,
            "gains": policy._gains,
            "table": policy._table,
            "values": policy.values,
        }
    labels = {"format_version": FORMAT_VERSION, "key": path.name, "facts": json.dumps(solution.to_dict())}
    with contextlib.suppress(OSError):
        write_arrays(path, labels | arrays)
