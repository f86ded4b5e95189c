"""What a node's action consists of. The spaces, the simulator, policies and exports all follow `actions_of`."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..scenarios import Model
from ._observation import FLOAT32_MAX

# These are the positions within one node's action.
ENERGY = 0
BID = 1


class ActionColumn(NamedTuple):
    """One number of a node's action."""

    name: str
    phrase: str  # Messages call it this.
    high: float  # This is its largest value in physical units. The least is 0.


class Actions(NamedTuple):
    """The numbers that make up one node's action. The first is always the transmit energy."""

    columns: tuple[ActionColumn, ...]

    @property
    def width(self) -> int:
        """How many numbers there are."""
        return len(self.columns)

    @property
    def phrase(self) -> str:
        """The action in words, such as "an energy and a bid"."""
        return " and ".join(column.phrase for column in self.columns)

    def shape(self, rows: int) -> tuple[int, ...]:
        """Return the shape in which a policy gives the actions of so many nodes. It is flat if each is one number."""
        return (rows,) if self.width == 1 else (rows, self.width)

    def bounds(self, scaled: bool) -> NDArray[np.float32]:
        """Return one row for each number of the action, with its least and its greatest value."""
        if scaled:
            return np.array([(-1.0, 1.0)] * self.width, np.float32)
        return np.array([(0.0, min(column.high, FLOAT32_MAX)) for column in self.columns], np.float32)


@lru_cache(maxsize=8)  # A network's policies ask for this in every slot.
def actions_of(model: Model) -> Actions:
    """Describe the action of one of the model's nodes."""
    energy = ActionColumn("energy", "an energy", model.max_spend)
    if model.bids:
        return Actions((energy, ActionColumn("bid", "a bid", np.inf)))
    return Actions((energy,))


def as_actions(action: Any, count: int, width: int = 1, each: int = 1) -> NDArray[Any]:
    """Check the actions of `count` environments that take `width` numbers each, and return them as one flat array.

    Their shape is (count, width). A network's width covers all of its nodes, and its numbers may also be in rows, with
    `each` numbers for one node. A width of 1 may be left out of the shape, and one such action may be a plain number.
    """
    array = np.asarray(action)
    if array.dtype.kind not in "fiu":
        raise InputError(f"action should be numbers, not {action!r:.60}")
    shapes: list[tuple[int, ...]] = [(count, width), (count, width // each, each)]
    if width == 1:
        shapes.append((count,))
        if count == 1:
            shapes.append(())
    if array.shape not in shapes:
        raise InputError(f"action should have shape ({count}, {width}), not {array.shape}")
    return array.ravel()
