"""Stopping a training run on Ctrl-C or SIGTERM, at a moment when its checkpoint can be saved."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class DeferredSignals:
    """The first signal is noted, to be acted on between updates. A second one acts at once."""

    def __init__(self) -> None:
        self.caught = False
        self._at_once = False

    def _note(self, number: int, frame: object) -> None:
        is_second = self.caught
        self.caught = True
        if is_second or self._at_once:
            raise KeyboardInterrupt
        os.write(2, b"Stopping at the next checkpoint; signal again to stop at once.\n")

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """Handle the signals during the block. Only the main thread can."""
        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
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
