"""Running a learner to its end, on one thread, while taking its learning curve."""

import io
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from eh_gym import InputError
from eh_gym.errors import NaNActionError

from ..policies import Predictor, generators_restored
from ..rollouts import curve_protocol, quick_cost
from ..storage import FORMAT_VERSION, write_bytes
from ._base import Learner

_POINTS, _FEWEST_POINTS = 12, 4
_CURVE_SLOTS = 500_000  # for all points, where each takes many
_GROWTH, _EARLIEST = 1.5, 300  # early points grow by this ratio, from this fraction of the steps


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
    with ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            distribution = torch.distributions.Distribution
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            stack.callback(distribution.set_default_validate_args, distribution._validate_args)
            torch.set_num_threads(1)
            distribution.set_default_validate_args(False)
        stack.enter_context(threadpool_limits(1))
        yield


def _is_due(curve: list[CurvePoint], steps: int, total: int, points: int) -> bool:
    """Points are evenly spaced. Where they are cheap they are also spaced by ratio, so that early learning shows."""
    if not curve or steps * points // total > curve[-1].steps * points // total:
        return True
    worth_it = len(curve) < _FEWEST_POINTS or steps >= total / _EARLIEST
    return points == _POINTS and worth_it and steps > _GROWTH * curve[-1].steps


def current_policy(learner: Learner) -> Predictor:
    """Its policy, taken in mid-training. Building a user's policy can draw random numbers, which is undone."""
    with generators_restored():
        return learner.policy()


def fit(
    learner: Learner,
    history: History,
    between_updates: Callable[[], None] = lambda: None,
    logs: Path | None = None,
    measuring: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Predictor:
    """Learn, and return the last policy. The curve is only shown: it chooses nothing, and takes no draw from training.

    Each of its points is measured inside `measuring`, while the learner is between updates.
    """
    protocol, curve = curve_protocol(learner.scenario), history.curve
    points = min(max(_CURVE_SLOTS // protocol.length, _FEWEST_POINTS), _POINTS)
    protocol.warn_of_cost(learner.scenario, "the learning curve", points + 1)
    since, failures = time.thread_time(), list[Exception]()

    def add_point(policy: Predictor) -> None:
        with generators_restored(policy), measuring():
            cost = quick_cost(learner.scenario, policy)
        curve.append(CurvePoint(learner.steps, history.seconds, cost))

    def pause() -> None:
        nonlocal since
        history.seconds += time.thread_time() - since
        try:
            if _is_due(curve, learner.steps, learner.settings.steps, points):
                add_point(current_policy(learner))
            between_updates()
        except Exception as error:
            failures.append(error)
            raise
        since = time.thread_time()

    with _one_thread():
        try:
            try:
                learner.learn(pause, logs)
            finally:
                if failures:  # ours, however the learner that it passed through has worded it
                    raise failures[0]
            history.seconds += time.thread_time() - since
            policy = learner.policy()
            if curve and curve[-1].steps == learner.steps:  # a function may return another policy than it reported
                curve.pop()
            add_point(policy)
        except NaNActionError as error:
            raise InputError(f"training diverged ({error}); try a lower learning_rate") from error
    return policy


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
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, LookupError, TypeError, ValueError, pickle.UnpicklingError):
        raise InputError(f"cannot resume: {path} is missing or damaged") from None
