"""Running a learner to its end, on one thread, while taking its learning curve."""

import io
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from eh_gym import InputError
from eh_gym.errors import NaNActionError

from ..measure import curve_protocol, quick_cost
from ..storage import FORMAT_VERSION, write_bytes
from ._base import Learner

_POINTS, _FEWEST_POINTS = 12, 4
_CURVE_SLOTS = 500_000  # for all points, where each takes many


class CurvePoint(NamedTuple):
    steps: int
    cpu_seconds: float
    cost: float  # of a short run


@dataclass
class History:
    curve: list[CurvePoint] = field(default_factory=list)
    seconds: float = 0.0  # of one core, spent learning


@contextmanager
def _one_thread() -> Iterator[None]:
    """Small networks run fastest on one thread, and give the same digits on any number of cores."""
    import torch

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
    protocol = curve_protocol(learner.scenario)
    points = min(max(_CURVE_SLOTS // protocol.length, _FEWEST_POINTS), _POINTS)
    protocol.warn_of_cost(learner.scenario, "the learning curve", points + 1)
    stride, since = learner.settings.steps / points, time.thread_time()

    def pause(last: bool = False) -> None:
        nonlocal since
        history.seconds += time.thread_time() - since
        before = history.curve[-1].steps if history.curve else -stride
        if learner.steps // stride > before // stride or (last and learner.steps > before):
            cost = quick_cost(learner.scenario, learner.policy())
            history.curve.append(CurvePoint(learner.steps, history.seconds, cost))
        between_updates()
        since = time.thread_time()

    with _one_thread():
        try:
            learner.learn(pause, logs)
            pause(last=True)
        except NaNActionError as error:
            raise InputError(f"training diverged ({error}); try a lower learning_rate") from error


def save_checkpoint(path: Path, learner: Learner, history: History) -> None:
    import torch

    plain = {"curve": [tuple(point) for point in history.curve], "seconds": history.seconds}
    buffer = io.BytesIO()  # torch does not say why a write of its own failed
    torch.save({"learner": learner.state(), "history": plain, "format_version": FORMAT_VERSION}, buffer)
    write_bytes(path, buffer.getvalue())


def load_checkpoint(path: Path, learner: Learner) -> History:
    """Restore `learner`, with torch's restricted unpickler."""
    import torch

    try:
        saved = torch.load(path, weights_only=True)
        learner.restore(saved["learner"])
        return History([CurvePoint(*point) for point in saved["history"]["curve"]], saved["history"]["seconds"])
    except (OSError, EOFError, RuntimeError, LookupError, TypeError, ValueError, pickle.UnpicklingError):
        raise InputError(f"cannot resume: {path} is missing or damaged") from None
