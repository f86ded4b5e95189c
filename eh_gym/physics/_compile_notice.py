"""Telling a user who is waiting that Numba is compiling, so that the pause is not taken for a hang."""

import multiprocessing
import sys
import time
from typing import Any

from numba.core import event

_PATIENCE = 1.5  # The notice appears once compiling has taken this many seconds in all.
_MESSAGE = "eh-gym is compiling its code. This can take up to a minute, and the result is kept for later runs."


def _someone_is_watching() -> bool:
    """Whether this is the main process of a terminal or of a notebook, and not a worker or a logged job."""
    if multiprocessing.parent_process() is not None or sys.stderr is None:
        return False
    return sys.stderr.isatty() or "ipykernel" in sys.modules


class CompileNotice(event.Listener):  # type: ignore[misc]
    """Adds up the time that Numba spends on the watched functions, and prints one notice when that grows long.

    Numba also reports each helper that it compiles on the way, so the time is checked several times a second.
    """

    def __init__(self) -> None:
        self._watched: set[int] = set()
        self._earlier_seconds = 0.0
        self._started_at: float | None = None
        self._is_done = False

    def watch(self, function: object) -> None:
        self._watched.add(id(function))

    def on_start(self, compilation: Any) -> None:
        self._print_if_due()
        if id(compilation.data["dispatcher"]) in self._watched:
            self._started_at = time.monotonic()

    def on_end(self, compilation: Any) -> None:
        if id(compilation.data["dispatcher"]) not in self._watched:
            self._print_if_due()
        elif self._started_at is not None:
            self._earlier_seconds += time.monotonic() - self._started_at
            self._started_at = None

    def _print_if_due(self) -> None:
        if self._is_done or self._started_at is None:
            return
        if self._earlier_seconds + time.monotonic() - self._started_at < _PATIENCE:
            return
        self._is_done = True
        if _someone_is_watching():
            print(_MESSAGE, file=sys.stderr, flush=True)


NOTICE = CompileNotice()
event.register("numba:compile", NOTICE)
