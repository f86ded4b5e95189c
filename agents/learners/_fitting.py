"""Running a learner to its end, on one thread, while taking its learning curve."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from eh_gym import InputError

from ..measure._rollout import quick_cost
from ._base import Learner

_POINTS = 12


@dataclass
class History:
    curve: list[tuple[int, float, float]] = field(default_factory=list)  # steps, seconds, quick cost
    seconds: float = 0.0  # of one core, spent learning


@contextmanager
def _one_thread() -> Iterator[None]:
    """Small networks run fastest on one thread, and give the same digits on any number of cores."""
    threads, checks = torch.get_num_threads(), torch.distributions.Distribution._validate_args
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(checks)


def fit(
    learner: Learner,
    history: History,
    between_updates: Callable[[], None] = lambda: None,
    logs: Path | None = None,
) -> None:
    """The result is the last policy. The curve is only shown, and chooses nothing."""
    stride, since = learner.settings.steps / _POINTS, time.thread_time()

    def pause(last: bool = False) -> None:
        nonlocal since
        history.seconds += time.thread_time() - since
        before = history.curve[-1][0] if history.curve else -stride
        if learner.steps // stride > before // stride or (last and learner.steps > before):
            history.curve.append((learner.steps, history.seconds, quick_cost(learner.scenario, learner.policy())))
        between_updates()
        since = time.thread_time()

    with _one_thread():
        try:
            learner.learn(pause, logs)
            pause(last=True)
        except InputError as error:
            raise InputError(f"training diverged ({error}); try a lower learning_rate") from error
