"""A node's life: it is switched on empty, has no warm-up and no reset, and meets any trace in its real order.

_protocol      how many lives of how many slots, and on which random numbers
_calendar      the blocks into which a life is cut, and the calendar months that they fall in
_environment   the Gymnasium environment in which an online agent lives, which also keeps its score
_running       running the lives of one policy or one agent
_scores        from what was added up to costs, regrets and losses, with their intervals
_comparison    `compare_lives`, which does all that for several policies and agents
_sizing        the least panel with which a life loses little enough
"""

from ._calendar import Calendar
from ._comparison import Lives, compare_lives, split_rows
from ._protocol import DEFAULT_LIVES, LifeProtocol, given_life_sizes
from ._scores import Curves, LifeScore
from ._sizing import Size, Sizing, find_sizes

__all__ = [
    "DEFAULT_LIVES", "Calendar", "Curves", "LifeProtocol", "LifeScore", "Lives", "Size", "Sizing", "compare_lives",
    "find_sizes", "given_life_sizes", "split_rows",
]  # fmt: skip
