"""Writing so that a reader sees all of a file or none of it, and a failure loses nothing that was there.

Files are first written to a hidden scratch folder inside their destination. That is on the same file system, so each
can then be renamed into place in one atomic step. A lock keeps two processes from writing to one folder.
"""

import contextlib
import errno
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from eh_gym import InputError

# We keep these hidden files in a folder that we write to. The last is the start of each scratch folder's name.
_LOCK = ".eh-gym.lock"
_SOFT_LOCK = ".eh-gym.soft-lock"
_SCRATCH = ".eh-gym-partial-"

# A file system without locks, such as some network drives, answers with one of these errors.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)

# On Windows, a reader or a virus scanner can briefly block a rename. It is tried again after each of these pauses.
_RETRY_SECONDS = (0.05, 0.2, 1.0)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer during the block. Raise `InputError` at once if it already has one."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = _acquire_lock(folder)
    try:
        for leftover in folder.glob(f"{_SCRATCH}*"):  # A writer that was killed has left these.
            shutil.rmtree(leftover, ignore_errors=True)
        yield
    finally:
        lock.release()


def _acquire_lock(folder: Path) -> BaseFileLock:
    """Take the operating system's lock, which is freed when its holder dies.

    If the file system has no such locks, take a soft lock, which is held for as long as its file exists.
    """
    busy = f"another eh-gym is writing to {folder}; wait for it, or choose another --out"
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
        return lock
    except Timeout:
        raise InputError(busy) from None
    except NotImplementedError:  # Older versions of filelock raise this for ENOSYS.
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise

    soft_lock = SoftFileLock(folder / _SOFT_LOCK, blocking=False)
    try:
        soft_lock.acquire()
    except Timeout:
        raise InputError(f"{busy}. If that process was killed, delete {folder / _SOFT_LOCK}") from None
    return soft_lock


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, the files written there move to `folder`, all of them or none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder, ignore_cleanup_errors=True) as scratch:
            stage = Path(scratch, "new")
            stage.mkdir()
            yield stage
            _commit(stage, folder, backups=Path(scratch))
    except OSError as error:
        if folder.parent.name.startswith(_SCRATCH):  # `folder` is itself a stage, whose owner knows the real place.
            raise
        raise type(error)(f"cannot write to {folder}: {error.strerror or error}") from error


def _commit(stage: Path, folder: Path, backups: Path) -> None:
    """Move every file from `stage` to `folder`. If one move fails, undo the earlier ones."""
    names = sorted(path.name for path in stage.iterdir())
    needs_backups = len(names) > 1  # A single move leaves nothing to undo.
    for name in names:
        with (stage / name).open("rb+") as file:
            os.fsync(file.fileno())
        if needs_backups and (folder / name).is_file():
            _back_up(folder / name, backups / name)

    moved = []
    try:
        for name in names:
            move(stage / name, folder / name)
            moved.append(name)
    except OSError:
        _undo_moves(moved, folder, backups)
        raise


def _back_up(path: Path, backup: Path) -> None:
    try:
        os.link(path, backup)
    except OSError:  # This file system has no hard links.
        shutil.copy(path, backup)


def _undo_moves(names: Sequence[str], folder: Path, backups: Path) -> None:
    for name in names:
        if (backups / name).exists():
            move(backups / name, folder / name)
        else:
            (folder / name).unlink()


def move(source: Path, target: Path) -> None:
    """Rename `source` to `target`, replacing it. If that is not permitted, try again a few times."""
    for seconds in _RETRY_SECONDS:
        try:
            os.replace(source, target)
            return
        except PermissionError:
            time.sleep(seconds)
    os.replace(source, target)


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file, whole or not at all."""
    with staged(path.parent) as stage:
        (stage / path.name).write_bytes(content)


def refuse_to_replace(paths: Iterable[Path], overwrite: bool) -> None:
    """Raise `InputError` if any of the paths exists, unless the user asked to `overwrite`."""
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another place, or pass --overwrite")


def unused_path(path: Path) -> Path:
    """Return the first of `path`, `path-2`, `path-3`, ... that does not exist. The number goes before any suffix."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
