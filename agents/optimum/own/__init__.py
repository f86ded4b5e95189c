"""A node with a user's own dynamics, in the forms that policy iteration and backward induction take.

The methods that solve it are those of the built-in node. This folder only tabulates the user's three methods for them.

    _actions       which actions to try
    _whole_units   finding out whether the queue and the energy stay whole numbers
    _jumps         finding the queues, energies and gains at which the user's methods jump
    _axes          the points of a grid, from those two
    _size          refusing a grid that is too large
    _slot          one slot on a grid
    _grid          the decision process, for policy iteration
    _iteration     policy iteration on the node's own states, or on ever finer grids
    _backup        one slot of backward induction
    _induction     backward induction, over a trace or a day
"""

from ._backup import OwnBackup
from ._induction import own_costs_on_trace, own_daily_backup, own_tables_from_chain, own_tables_from_values
from ._iteration import extrapolated, own_solutions, own_tables
from ._size import check_limits
from ._whole_units import whole_units_of

__all__ = [
    "OwnBackup", "check_limits", "extrapolated", "own_costs_on_trace", "own_daily_backup", "own_solutions",
    "own_tables", "own_tables_from_chain", "own_tables_from_values", "whole_units_of",
]  # fmt: skip
