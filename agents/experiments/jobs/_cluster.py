"""Running jobs on a Dask cluster.

If a worker is lost, Dask gives its jobs to another. That does not change the results, because a job's random numbers
depend only on its seed.
"""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from eh_gym import InputError
from eh_gym.errors import require

Item = TypeVar("Item")
Returned = TypeVar("Returned")

_CONNECT_SECONDS = 20  # The scheduler must answer within this time.
_POLL_SECONDS = 2  # While jobs are waiting, we check this often whether the cluster has any workers.


def on_cluster(
    function: Callable[[Item], Returned], items: Sequence[Item], scheduler: str
) -> Iterator[tuple[Item, Returned | BaseException]]:
    """Call `function` on each item, and yield the item with what was returned or raised, as each call ends."""
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None

    with client:
        pending = {client.submit(function, item, pure=False): item for item in items}
        had_workers = True
        while pending:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                notice = f"Waiting for workers: the scheduler has none. Start one with: dask worker {scheduler}"
                print(notice, file=sys.stderr, flush=True)
            had_workers = has_workers

            with contextlib.suppress(TimeoutError, distributed.CancelledError):
                distributed.wait(list(pending), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
            finished = [future for future in pending if future.done()]
            for future in finished:
                yield pending.pop(future), _result_or_error(future)


def _result_or_error(future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:
        return error
