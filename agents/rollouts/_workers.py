"""Running work in other processes on this machine.

Each worker is a pool of one process, so that a crash costs only one piece of work. Workers must never outlive their
parent, even if it is killed. So each watches a *lifeline*: a pipe whose writing end only the parent holds. When that
end closes, for whatever reason, the worker exits at once.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.connection import wait as wait_to_read
from types import ModuleType
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# These are file descriptors.
_STDOUT = 1
_STDERR = 2


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Worker:
    """One process, which starts when it is first given work."""

    def __init__(self, lifeline: Connection) -> None:
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(1, context, initializer=_prepare_worker, initargs=(lifeline,))

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        # A spawned process imports its parent's main module, which would run the user's script again. So we hide it.
        main = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            return self._pool.submit(function, *arguments)
        finally:
            sys.modules["__main__"] = main

    def close(self) -> None:
        self._pool.shutdown()


def _prepare_worker(lifeline: Connection) -> None:
    """Make this process compute on one thread, leave Ctrl-C to its parent, and exit when the lifeline closes."""

    def exit_with_parent() -> None:
        wait_to_read([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(_STDERR, _STDOUT)  # The parent's standard output may be carrying JSON, so a worker must not print to it.
    os.environ["OMP_NUM_THREADS"] = "1"
    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def worker_factory() -> Iterator[Callable[[], Worker]]:
    """Yield a function that makes a new worker. All of them stop when the block ends, even in the middle of work."""
    lifeline, parents_end = multiprocessing.Pipe(duplex=False)
    workers: list[Worker] = []

    def new_worker() -> Worker:
        worker = Worker(lifeline)
        workers.append(worker)
        return worker

    try:
        with parents_end, lifeline:
            yield new_worker
    finally:
        for worker in workers:
            worker.close()


def in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Iterator[tuple[Item, Result | BaseException]]:
    """Call `function` on each item, and yield the item with its result or its error as soon as it is done.

    At most `workers` processes run at once. The default is one for each core.
    """
    most_running = workers or cores()
    waiting = deque(items)
    idle: list[Worker] = []
    running: dict[Future[Result], tuple[Item, Worker]] = {}
    with worker_factory() as new_worker:
        while waiting or running:
            while waiting and len(running) < most_running:
                worker = idle.pop() if idle else new_worker()
                item = waiting.popleft()
                running[worker.submit(function, item)] = (item, worker)

            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, worker = running.pop(future)
                error = future.exception()
                if not isinstance(error, BrokenExecutor):  # A worker whose process died cannot be used again.
                    idle.append(worker)
                yield item, future.result() if error is None else error
