"""The three kinds of data source that a node can have. Every objective builds on one of them.

A source decides what the node's first state variable means, and how a slot changes it. That variable is called `queue`
throughout the code, although it is an age for status updates and a constant for a node that always has data.

The static methods are the equations of one slot. They take and return plain numbers, and Numba compiles them.
"""

import math
from abc import ABC, abstractmethod

from ._constants import LEEWAY, Physics


class Source(ABC):
    """Where a node's data comes from."""

    state_name: str | None
    """What tables and pictures call the state variable. It is None if the variable never changes."""

    first_state: float
    """The state of a node that has just been reset."""

    state_step: float
    """Every state is a multiple of this. It is 0 if that depends on the scenario."""

    takes_data: bool
    """Whether data arrives from the scenario's `[data]` table, and so can be queued and lost."""

    own_keys: tuple[str, ...] = ()
    """The keys of the `[objective]` table that mean something for this source alone."""

    @staticmethod
    @abstractmethod
    def waiting(node: Physics, queue: float) -> float:
        """Return the most bits that the node could usefully send."""

    @staticmethod
    def message_size(node: Physics) -> float:
        """Return the bits that must get through in one slot to be of any use, or 0 if any amount is useful."""
        return 0.0

    @staticmethod
    @abstractmethod
    def delivered(node: Physics, queue: float, bits: float) -> float:
        """Return the bits that are delivered by a transmission that can carry `bits`."""

    @staticmethod
    def left_after(node: Physics, queue: float, sent: float) -> float:
        """Return the state after `sent` bits have been delivered."""
        return max(queue - sent, 0.0)

    @staticmethod
    def arrived(node: Physics, data: float, sent: float) -> float:
        """Return the bits that count as having arrived. Unless data is queued, it is made as it is sent."""
        return sent

    @staticmethod
    @abstractmethod
    def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
        """Return the next slot's state and the bits lost, given what was `left` after sending."""

    @abstractmethod
    def largest_state(self, node: Physics) -> float:
        """Return the upper limit of the state variable, which may be infinite."""

    @abstractmethod
    def typical_state(self, load: float, duty_cycle: float) -> float:
        """Return the order of magnitude of the state, for a node that can send in the share `duty_cycle` of slots."""


class QueuedData(Source):
    """The paper's source: sensed data arrives at random, and waits in a buffer."""

    state_name = "queue"
    first_state = 0.0
    state_step = 0.0
    takes_data = True

    @staticmethod
    def waiting(node: Physics, queue: float) -> float:
        return queue

    @staticmethod
    def delivered(node: Physics, queue: float, bits: float) -> float:
        return min(bits, queue)

    @staticmethod
    def arrived(node: Physics, data: float, sent: float) -> float:
        return data

    @staticmethod
    def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
        """Eq. 1. The slot's data is lost if the sensor had no energy, and so is whatever overflows the buffer."""
        if not sensed:
            return left, data
        queue = left + data
        return min(queue, node.data_buffer), max(queue - node.data_buffer, 0.0)

    def largest_state(self, node: Physics) -> float:
        return node.data_buffer

    def typical_state(self, load: float, duty_cycle: float) -> float:
        return load


class EndlessData(Source):
    """A saturated source, which always has more data than a slot can carry. Its state is always 1."""

    state_name = None
    first_state = 1.0
    state_step = 0.0
    takes_data = False

    @staticmethod
    def waiting(node: Physics, queue: float) -> float:
        return math.inf

    @staticmethod
    def delivered(node: Physics, queue: float, bits: float) -> float:
        return bits

    @staticmethod
    def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
        return 1.0, 0.0

    def largest_state(self, node: Physics) -> float:
        return 1.0

    def typical_state(self, load: float, duty_cycle: float) -> float:
        return 1.0


class StatusUpdates(Source):
    """A source that makes a fresh update whenever it sends. Its state is the age of the last one delivered, in slots.

    An update of `update_size` bits gets through whole or not at all.
    """

    state_name = "age"
    first_state = 1.0
    state_step = 1.0
    takes_data = False
    own_keys = ("update_size",)

    @staticmethod
    def waiting(node: Physics, queue: float) -> float:
        return node.update_size

    @staticmethod
    def message_size(node: Physics) -> float:
        return node.update_size

    @staticmethod
    def delivered(node: Physics, queue: float, bits: float) -> float:
        return node.update_size if bits * LEEWAY >= node.update_size else 0.0

    @staticmethod
    def left_after(node: Physics, queue: float, sent: float) -> float:
        return 0.0 if sent > 0.0 else queue

    @staticmethod
    def admit(node: Physics, left: float, data: float, sensed: bool) -> tuple[float, float]:
        return left + 1.0, 0.0

    def largest_state(self, node: Physics) -> float:
        return math.inf

    def typical_state(self, load: float, duty_cycle: float) -> float:
        return 1 / duty_cycle
