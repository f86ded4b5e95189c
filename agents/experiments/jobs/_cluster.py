"""Running jobs on a Dask cluster."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from eh_gym import InputError
from eh_gym.errors import require

Work = TypeVar("Work")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS, _CHECK_SECONDS = 20, 2


def on_cluster(
    function: Callable[[Work], Outcome], items: Sequence[Work], scheduler: str
) -> Iterator[tuple[Work, Outcome | BaseException]]:
    """Dask gives a lost worker's jobs to another, and a job's numbers depend on its seed alone."""
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures, had_workers = {client.submit(function, item, pure=False): item for item in items}, True
        while futures:
            if not (has_workers := bool(client.nthreads())) and had_workers:
                print(
                    f"Waiting for workers: the scheduler has none. Start one with: dask worker {scheduler}",
                    file=sys.stderr,
                    flush=True,
                )
            had_workers = has_workers
            with contextlib.suppress(TimeoutError, distributed.CancelledError):
                distributed.wait(list(futures), _CHECK_SECONDS, "FIRST_COMPLETED")
            for future in [future for future in futures if future.done()]:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = error
                yield futures.pop(future), outcome
