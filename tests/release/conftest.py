import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="session")
def offer():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("offer.py"))))


@pytest.fixture
def stored():
    """Copy a folder that an earlier version wrote, such as "1/run", into the working folder, and return the copy."""

    def copy(name):
        return Path(shutil.copytree(STORED / name, Path(name).name))

    return copy
