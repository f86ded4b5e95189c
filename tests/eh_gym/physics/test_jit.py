import os
import shutil
from pathlib import Path

import pytest

import eh_gym
from eh_gym.physics import _jit, compiled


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


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: bytes(len(old))])
def test_a_damaged_cache_file_is_compiled_again_and_replaced(suffix, damage, monkeypatch, tmp_path):
    monkeypatch.setattr(_jit, "source_digest", lambda _: "digest")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def hits_of_a_new_start():
        @compiled
        def double(x):
            return 2 * x

        assert double(4) == 8
        return sum(double.stats.cache_hits.values())

    assert hits_of_a_new_start() == 0
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [hits_of_a_new_start(), hits_of_a_new_start()] == [0, 1]
