import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

VERSIONS = sorted((Path(__file__).parents[1] / "stored").iterdir())


@pytest.fixture(scope="session")
def offer():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("offer.py"))))


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request):
    """Copy a folder that a release wrote into the working folder."""
    return lambda name: Path(shutil.copytree(request.param / name, name))
