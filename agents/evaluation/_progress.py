"""Showing progress on standard error: a live bar on a terminal, and otherwise a line now and then, as suits a log."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_SECONDS_BETWEEN_LINES = 10  # A log gets a line at most this often.


class Bar:
    """The progress of one task, which is done after `total` steps."""

    def __init__(self, progress: Progress, total: int, prints_lines: bool) -> None:
        self._progress = progress
        self._task_id = progress.add_task("", total=total)
        self._prints_lines = prints_lines
        self._last_line_time = -math.inf

    def describe(self, text: str) -> None:
        """Say what is being done now."""
        self._progress.update(self._task_id, description=text)
        self._print_line_if_due()

    def advance(self, amount: int = 1) -> None:
        self._progress.advance(self._task_id, amount)
        self._print_line_if_due()

    def update(self, done: int, text: str) -> None:
        """Set the steps that are done together with a text about them, so that the two never disagree."""
        self._progress.update(self._task_id, completed=done, description=text)
        self._print_line_if_due()

    def _print_line_if_due(self) -> None:
        (task,) = self._progress.tasks
        is_due = time.monotonic() - self._last_line_time > _SECONDS_BETWEEN_LINES
        if self._prints_lines and task.description and is_due:
            self._last_line_time = time.monotonic()
            percent = math.floor(task.percentage)  # Rounding would show 100% before the end.
            print(f"{percent:3d}% {task.description}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Bar]:
    """Yield a bar, which disappears when the block ends. Unless it is `shown`, it prints nothing."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    live = shown and console.is_terminal
    with Progress(*columns, console=console, disable=not live, transient=True, refresh_per_second=4) as progress:
        yield Bar(progress, total, prints_lines=shown and not live)
