"""What training needs of a learner."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError, Scenario
from eh_gym.errors import NaNActionError, with_users_frames

from ..policies import Predictor


class Learner(ABC):
    """It learns from the training period and its own streams, and never sees the optimum."""

    resumable = True  # it has a state to save, and a policy before it has learned

    def __init__(self, scenario: Scenario, settings: Any, seed: int) -> None:
        self.scenario, self.settings, self.seed = scenario, settings, seed

    @property
    @abstractmethod
    def steps(self) -> int:
        """Slots simulated so far."""

    @abstractmethod
    def learn(self, between_updates: Callable[[], None], logs: Path | None) -> None:
        """Go on to `settings.steps`. `between_updates` may take a checkpoint, or raise to stop."""

    @abstractmethod
    def policy(self) -> Predictor:
        """The deterministic policy as it is now: a `NetworkPolicy` wherever it can be one."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Tensors and plain data only, so that `torch.load(weights_only=True)` can read it."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None: ...

    def save_native(self, path: Path) -> None:  # noqa: B027
        """Save the model in its own library's format, if it has one."""

    def _spread_seed(self, steps: int = 0) -> int:
        """Environments get `seed + index`, so nearby seeds are spread first. A resumed run gets new draws."""
        return int(np.random.SeedSequence([self.seed, steps]).generate_state(1)[0])


@contextmanager
def users_errors(who: str) -> Iterator[None]:
    """What code that is not ours raises becomes a message with its own lines."""
    try:
        yield
    except NaNActionError:
        raise
    except Exception as error:
        raise _input_error_like(error, f"{who} failed with {with_users_frames(error)}") from error


def _input_error_like(error: Exception, message: str) -> InputError:
    """An `InputError` that is also of the error's own class, with its attributes, so that a caller can catch either.

    Optuna, for one, learns that a trial was pruned from the class of its exception. Our own errors and
    `StopIteration` keep no class, since the code between the learner and the caller gives them a meaning.
    """
    if isinstance(error, InputError | StopIteration):
        return InputError(message)
    members = {
        "__module__": InputError.__module__,
        "__init__": Exception.__init__,
        "__str__": lambda _: message,
        "__reduce__": lambda _: (InputError, (message,)),  # Another process could not import the joint class.
    }
    for bases in ((InputError, type(error)), (type(error), InputError)):
        with suppress(TypeError):  # Some classes cannot be inherited from, or only in one of the two orders.
            joint: InputError = type(InputError.__name__, bases, members)(message)
            vars(joint).update(vars(error))
            return joint
    return InputError(message)
