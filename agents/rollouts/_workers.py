"""Local worker processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.connection import wait as wait_to_read
from types import ModuleType
from typing import Any, TypeVar

Work = TypeVar("Work")
Outcome = TypeVar("Outcome")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(lifeline: Connection) -> None:
    """A worker has one thread, leaves Ctrl-C to its parent, and ends when the parent does, however that ends."""

    def watch() -> None:
        wait_to_read([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # standard output may be carrying JSON
    os.environ["OMP_NUM_THREADS"] = "1"
    threading.Thread(target=watch, daemon=True).start()


class Worker:
    """One process, so that a crash costs one piece of work."""

    def __init__(self, lifeline: Connection) -> None:
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare, (lifeline,))

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")  # or it runs the user's script
        try:
            return self._pool.submit(function, *arguments)
        finally:
            sys.modules["__main__"] = main

    def close(self) -> None:
        self._pool.shutdown()


@contextmanager
def hiring() -> Iterator[Callable[[], Worker]]:
    """Yield a maker of workers, which end with the block."""
    lifeline, held = multiprocessing.Pipe(duplex=False)
    hired: list[Worker] = []

    def hire() -> Worker:
        hired.append(Worker(lifeline))
        return hired[-1]

    try:
        with held, lifeline:
            yield hire
    finally:
        for worker in hired:
            worker.close()


def in_processes(
    function: Callable[[Work], Outcome], items: Sequence[Work], workers: int | None
) -> Iterator[tuple[Work, Outcome | BaseException]]:
    """Each item with its result or its error, as it ends."""
    waiting, idle = list(reversed(items)), list[Worker]()
    running: dict[Future[Outcome], tuple[Work, Worker]] = {}
    with hiring() as hire:
        while waiting or running:
            while waiting and len(running) < (workers or cores()):
                worker, item = idle.pop() if idle else hire(), waiting.pop()
                running[worker.submit(function, item)] = item, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, worker = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(worker)
                yield item, future.exception() or future.result()
