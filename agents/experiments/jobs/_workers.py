"""Running independent jobs in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from multiprocessing.connection import Connection
from multiprocessing.connection import wait as wait_to_read
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def _prepare(lifeline: Connection) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent does, however that ends."""

    def watch() -> None:
        wait_to_read([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # standard output may be carrying JSON
    threading.Thread(target=watch, daemon=True).start()


def in_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None
) -> Iterator[tuple[Job, Result | BaseException]]:
    """Each job with its result or its error, as it ends. Workers have a pool each, so a crash costs one job."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    waiting, idle = list(reversed(jobs)), list[ProcessPoolExecutor]()
    running: dict[Future[Result], tuple[Job, ProcessPoolExecutor]] = {}
    with held, lifeline:
        while waiting or running:
            while waiting and len(running) < (workers or cores):
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _prepare, (lifeline,))
                job = waiting.pop()
                running[pool.submit(work, job)] = job, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                yield job, future.exception() or future.result()
        for pool in idle:
            pool.shutdown()
