import os
import shutil
from pathlib import Path

import pytest

import eh_gym
from eh_gym.physics import _compile_notice, _jit, compiled, jitable, load_if_cached


@pytest.mark.slow
def test_an_edit_to_another_file_leaves_no_compiled_code_stale(python, tmp_path):
    shutil.copytree(Path(eh_gym.__file__).parent, "eh_gym", ignore=shutil.ignore_patterns("__pycache__"))
    code = "import gymnasium as gym, eh_gym; env = gym.make('eh_gym/Fading-v0'); env.reset(seed=0)"
    code += "; [env.step([0.5]) for _ in range(5000)]"  # The first steps are not compiled.
    code += "; print(sorted(env.step([0.0])[4].items()))"
    own = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    before, rows = python("-c", code, **own), Path("eh_gym/simulator/_rows.py")
    assert list(Path("eh_gym").rglob("*.nbi"))
    # Swap two rows of the record. Stale code would go on writing each of them in the other's place.
    in_order = "    cost: Array\n    arrived: Array\n"
    assert in_order in rows.read_text()
    rows.write_text(rows.read_text().replace(in_order, "    arrived: Array\n    cost: Array\n"))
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


def test_looking_in_the_cache_compiles_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(_jit, "source_digest", lambda _: "digest")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def after_a_new_start():
        @compiled
        def triple(x):
            return 3 * x

        return triple

    first = after_a_new_start()
    assert not load_if_cached(first, 4)
    assert not first.signatures
    assert first(4) == 12
    assert load_if_cached(after_a_new_start(), 4)
    assert not load_if_cached(after_a_new_start(), 4.0)


@pytest.mark.parametrize(("is_terminal", "patience", "lines"), [(True, 0, 1), (False, 0, 0), (True, 1000, 0)])
def test_a_long_compilation_is_announced_once_on_a_terminal(
    is_terminal, patience, lines, monkeypatch, tmp_path, capsys
):
    monkeypatch.setattr(_jit, "source_digest", lambda _: "digest")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_compile_notice, "_PATIENCE", patience)
    monkeypatch.setattr(_compile_notice.NOTICE, "_is_done", False)
    monkeypatch.setattr(_compile_notice.NOTICE, "_earlier_seconds", 0.0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)

    @jitable
    def double(x):
        return 2 * x

    @compiled
    def quadruple(x):
        return double(double(x))

    assert (quadruple(1), quadruple(1.5)) == (4, 6)
    printed = capsys.readouterr()
    assert printed.err.count("eh-gym is compiling") == lines
    assert not printed.out
