import os
import shutil
from pathlib import Path

import pytest

import eh_gym


@pytest.mark.slow
def test_an_edit_to_another_file_leaves_no_compiled_code_stale(python, tmp_path):
    shutil.copytree(Path(eh_gym.__file__).parent, "eh_gym", ignore=shutil.ignore_patterns("__pycache__"))
    code = "import gymnasium as gym, eh_gym; env = gym.make('eh_gym/Fading-v0'); env.reset(seed=0)"
    code += "; print(sorted(env.step([0.0])[4].items()))"
    own = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    before, rows = python("-c", code, **own), Path("eh_gym/simulator/_rows.py")
    assert list(Path("eh_gym").rglob("*.nbi"))
    rows.write_text(
        rows.read_text()
        .replace("    cost: Array\n", "")
        .replace("    outage: Array\n", "    outage: Array\n    cost: Array\n")
    )
    assert python("-c", code, **own) == before
