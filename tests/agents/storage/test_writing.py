import errno
import os
from pathlib import Path

import numpy as np
import pytest

from eh_agents.storage import _writing, locked, staged, write_arrays, write_text
from eh_gym import InputError


def test_a_rename_that_is_briefly_blocked_is_tried_again(monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "in use")]

    def blocked_once(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", blocked_once)
    write_text(Path("a"), "new")
    assert Path("a").read_text() == "new"


def test_files_are_replaced_all_or_none(monkeypatch):
    for name in "ac":
        Path(name).write_text("old")
    move = _writing.move
    monkeypatch.setattr(
        _writing, "move", lambda source, target: move(source, Path("no/c") if target.name == "c" else target)
    )
    with pytest.raises(OSError, match="cannot write"), staged(Path()) as stage:
        for name in "abc":
            (stage / name).write_text("new")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a": "old", "c": "old"}


def test_a_dead_holder_blocks_no_one(background, until):
    code = "import filelock, time; lock = filelock.FileLock('out/.eh-gym.lock'); lock.acquire()"
    code += "; open('held', 'w'); time.sleep(99)"
    holder = background("-c", code)
    until(Path("held").exists)
    with pytest.raises(InputError, match="another eh-gym is writing to out"), locked(Path("out")):
        pass
    holder.kill()
    holder.wait()
    with locked(Path("out")):
        write_text(Path("out/a"), "mine")
    assert Path("out/a").read_text() == "mine"


def test_arrays_hold_only_what_was_given():
    write_arrays(Path("a.npz"), {"x": np.ones(2)})
    with np.load("a.npz") as saved:
        assert list(saved) == ["x"]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_has_one_writer(number, monkeypatch):
    def unsupported(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    for _ in range(2):
        with locked(Path("out")), pytest.raises(InputError, match=r"delete .*soft-lock"), locked(Path("out")):
            pass
