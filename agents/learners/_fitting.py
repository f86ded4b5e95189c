"""Running a learner to its end on one thread, while measuring its learning curve and its processor time.

The learner pauses between its updates. At some of those pauses its policy is scored by a short simulation, which gives
a point of the curve. The curve is only shown: it chooses nothing, and takes no random numbers from training.
"""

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
from ._base import Learner

# Training is cut into equal intervals, with a point of the curve after each. There are as many intervals as the budget
# of simulated slots pays for, within these limits.
_CURVE_SLOTS = 500_000
_FEWEST_INTERVALS = 4
_MOST_INTERVALS = 12

# Where the budget pays for the most intervals, further points show early learning. One is due whenever the steps have
# grown by this ratio. Once the curve has its first few points, none is added before this share of training.
_EARLY_RATIO = 1.5
_FIRST_POINTS = 4
_EARLIEST_SHARE = 1 / 300


class CurvePoint(NamedTuple):
    steps: int
    cpu_seconds: float
    cost: float  # This is the mean cost of a short simulation.


@dataclass
class History:
    """What has been measured of a run so far."""

    curve: list[CurvePoint] = field(default_factory=list)
    seconds: float = 0.0  # This is the time of one core that was spent on learning, without the pauses.


def fit(
    learner: Learner,
    history: History,
    between_updates: Callable[[], None] = lambda: None,
    logs: Path | None = None,
    measuring: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Predictor:
    """Train the learner, add to `history`, and return the last policy.

    `between_updates` is called at each of the learner's pauses. Each point of the curve is measured inside the context
    that `measuring` returns. `logs` is the folder for TensorBoard's files, if they are wanted.
    """
    training = _Training(learner, history, between_updates, measuring)
    with one_thread():
        try:
            return training.run(logs)
        except NaNActionError as error:
            raise InputError(f"training diverged ({error}); try a lower learning_rate") from error


def current_policy(learner: Learner) -> Predictor:
    """Return the policy in the middle of training. Any random numbers that building it draws are put back."""
    with generators_restored():
        return learner.policy()


class _Training:
    """One call of `fit`, which times the learner and measures the curve in its pauses."""

    def __init__(
        self,
        learner: Learner,
        history: History,
        between_updates: Callable[[], None],
        measuring: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._learner = learner
        self._history = history
        self._between_updates = between_updates
        self._measuring = measuring
        self._error_in_pause: Exception | None = None

        protocol = curve_protocol(learner.scenario)
        affordable_points = _CURVE_SLOTS // protocol.length
        self._intervals = min(max(affordable_points, _FEWEST_INTERVALS), _MOST_INTERVALS)
        protocol.warn_of_cost(learner.scenario, "the learning curve", self._intervals + 1)
        self._resumed_at = time.thread_time()

    def run(self, logs: Path | None) -> Predictor:
        try:
            self._learner.learn(self._pause, logs)
        finally:
            # An error of ours passes through the learner, which may have reworded it or even caught it.
            if self._error_in_pause is not None:
                raise self._error_in_pause
        self._count_time()

        policy = self._learner.policy()
        curve = self._history.curve
        if curve and curve[-1].steps == self._learner.steps:
            curve.pop()  # A user's own learner may end with another policy than the one that it reported last.
        self._add_point(policy)
        return policy

    def _pause(self) -> None:
        self._count_time()
        try:
            if self._point_is_due():
                self._add_point(current_policy(self._learner))
            self._between_updates()
        except Exception as error:
            if self._error_in_pause is None:
                self._error_in_pause = error
            raise
        self._resumed_at = time.thread_time()

    def _count_time(self) -> None:
        self._history.seconds += time.thread_time() - self._resumed_at

    def _point_is_due(self) -> bool:
        curve = self._history.curve
        if not curve:
            return True
        steps = self._learner.steps
        last_steps = curve[-1].steps
        total_steps = self._learner.settings.steps
        if steps * self._intervals // total_steps > last_steps * self._intervals // total_steps:
            return True  # Another of the equal intervals has ended.

        points_are_cheap = self._intervals == _MOST_INTERVALS
        too_early = len(curve) >= _FIRST_POINTS and steps / total_steps < _EARLIEST_SHARE
        return points_are_cheap and not too_early and steps > _EARLY_RATIO * last_steps

    def _add_point(self, policy: Predictor) -> None:
        with generators_restored(policy), self._measuring():
            cost = quick_cost(self._learner.scenario, policy)
        self._history.curve.append(CurvePoint(self._learner.steps, self._history.seconds, cost))


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit torch and the numerical libraries to one thread, and turn off torch's checks of distributions' arguments.

    Small perceptrons run fastest on one thread, and then give the same digits on any number of cores.
    """
    with ExitStack() as stack:
        torch = sys.modules.get("torch")
        if torch is not None:
            distribution = torch.distributions.Distribution
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            stack.callback(distribution.set_default_validate_args, distribution._validate_args)
            torch.set_num_threads(1)
            distribution.set_default_validate_args(False)
        stack.enter_context(threadpool_limits(1))
        yield
