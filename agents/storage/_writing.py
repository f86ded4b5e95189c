"""Writing so that a reader sees all of a file or none of it, and a failure loses nothing that was there."""

import contextlib
import errno
import itertools
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from eh_gym import InputError

_LOCK, _SCRATCH = ".eh-gym.lock", ".eh-gym-partial-"
_SOFT_LOCK = ".eh-gym.soft-lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)  # as some network drives answer
_PAUSES = (0.05, 0.2, 1.0)  # seconds; on Windows a reader or a virus scanner briefly blocks a rename


def _acquire(folder: Path) -> BaseFileLock:
    """The system's lock, which is freed when its holder dies. Where there is none, a file's existence is the lock."""
    busy = f"another eh-gym is writing to {folder}; wait for it, or choose another --out"
    lock: BaseFileLock = FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
        return lock
    except Timeout:
        raise InputError(busy) from None
    except NotImplementedError:  # older versions of filelock raise this for ENOSYS
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    lock = SoftFileLock(folder / _SOFT_LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{busy}. If that process was killed, delete {folder / _SOFT_LOCK}") from None
    return lock


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's one writer."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = _acquire(folder)
    try:
        for leftover in folder.glob(f"{_SCRATCH}*"):  # of a writer that was killed
            shutil.rmtree(leftover, ignore_errors=True)
        yield
    finally:
        lock.release()


def move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, the files written there replace `folder`'s, all or none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder, ignore_cleanup_errors=True) as scratch:
            (stage := Path(scratch, "new")).mkdir()
            yield stage
            _commit(stage, folder, Path(scratch))
    except OSError as error:
        if folder.parent.name.startswith(_SCRATCH):  # the outer stage knows the real place
            raise
        raise type(error)(f"cannot write to {folder}: {error.strerror or error}") from error


def _commit(stage: Path, folder: Path, backups: Path) -> None:
    names, done = sorted(path.name for path in stage.iterdir()), []
    for name in names:
        with (stage / name).open("rb+") as file:
            os.fsync(file.fileno())
        if len(names) > 1 and (folder / name).is_file():
            try:
                os.link(folder / name, backups / name)
            except OSError:  # a file system without links
                shutil.copy(folder / name, backups / name)
    try:
        for name in names:
            move(stage / name, folder / name)
            done.append(name)
    except OSError:
        for name in done:
            move(backups / name, folder / name) if (backups / name).exists() else (folder / name).unlink()
        raise


def write_bytes(path: Path, content: bytes) -> None:
    with staged(path.parent) as stage:
        (stage / path.name).write_bytes(content)


def refuse_to_replace(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another place, or pass --overwrite")


def unused_path(path: Path) -> Path:
    """`path`, or else the first of path-2, path-3, ... that does not exist."""
    numbered = (path.with_stem(f"{path.stem}-{count}") for count in itertools.count(2))
    return next(one for one in itertools.chain([path], numbered) if not one.exists())
