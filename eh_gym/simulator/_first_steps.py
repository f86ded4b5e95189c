"""A lone node's first steps after an install, which do not wait for the compiler.

Compiling the step takes ten seconds or more, and a newcomer's first script often takes only a few hundred steps. So,
while no compiled code is cached, a process runs its first calls as plain Python, and compiles only if it goes on for
longer. Both ways give the same results to the last bit, so a trajectory does not depend on when the change happens.
"""

from collections.abc import Callable
from typing import Any

from ..physics import load_if_cached
from ._batch import Batch

_MOST_INTERPRETED_CALLS = 3000  # These take a second or two in all.


class FirstSteps:
    """Decides, call by call, whether one of the kernel's functions is run as plain Python."""

    def __init__(self, calls: int) -> None:
        self._calls_left = calls
        self._is_cached: dict[tuple[Callable[..., Any], int], bool] = {}

    def should_interpret(self, function: Callable[..., Any], batch: Batch, *arguments: Any) -> bool:
        """Return whether to run this call as plain Python. If so, it is counted."""
        is_lone_node = batch.state.shape[1] == 1
        if not is_lone_node or self._calls_left <= 0:
            return False
        key = (function, batch.constants.ndim)  # The two layouts of the constants are compiled apart.
        if key not in self._is_cached:
            self._is_cached[key] = load_if_cached(function, batch, *arguments)
        if self._is_cached[key]:
            return False
        self._calls_left -= 1
        return True


FIRST_STEPS = FirstSteps(_MOST_INTERPRETED_CALLS)
