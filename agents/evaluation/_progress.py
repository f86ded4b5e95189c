"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


class Bar:
    def __init__(self, progress: Progress, total: int, log: bool) -> None:
        self._progress, self._log = progress, log
        self._task = progress.add_task("", total=total)
        self._logged = -float("inf")

    def describe(self, text: str) -> None:
        self._progress.update(self._task, description=text)
        self.advance(0)

    def advance(self, amount: int = 1) -> None:
        self._progress.advance(self._task, amount)
        if self._log and time.monotonic() - self._logged > 10:
            self._logged, task = time.monotonic(), self._progress.tasks[0]
            print(f"{task.percentage:3.0f}% {task.description}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Bar]:
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    live = shown and console.is_terminal
    with Progress(*columns, console=console, disable=not live, transient=True, refresh_per_second=4) as progress:
        yield Bar(progress, total, shown and not live)
