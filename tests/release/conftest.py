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
    """Copy a folder that a release wrote into the working folder. No two versions use one name."""

    def copy(name):
        (folder,) = STORED.glob(f"*/{name}")
        return Path(shutil.copytree(folder, name))

    return copy
