"""Putting off Ctrl-C and SIGTERM until a training run can save a checkpoint.

A learner that is stopped in the middle of an update cannot be saved. So the first signal is only noted, and the run
checks for it between updates. A second signal stops the run at once.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STANDARD_ERROR = 2  # This is its file descriptor. A signal handler cannot safely use Python's buffered streams.


class DeferredSignals:
    """Notes in `caught` whether a signal has come. Either signal stops the run by raising `KeyboardInterrupt`."""

    def __init__(self) -> None:
        self.caught = False
        self._at_once = False

    def _handle(self, number: int, frame: object) -> None:
        is_second = self.caught
        self.caught = True
        if is_second or self._at_once:
            raise KeyboardInterrupt
        os.write(_STANDARD_ERROR, b"Stopping at the next checkpoint; signal again to stop at once.\n")

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """Handle the signals during the block. In any thread but the main one, Python does not allow that."""
        previous_handlers = {}
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                previous_handlers[number] = signal.signal(number, self._handle)
        try:
            yield
        finally:
            for number, handler in previous_handlers.items():
                signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal interrupt the block, or keep it from starting if one has already come."""
        self._at_once = True
        try:
            self.stop_if_caught()
            yield
        finally:
            self._at_once = False

    def stop_if_caught(self) -> None:
        if self.caught:
            raise KeyboardInterrupt
