"""The mathematics of a node, with no state and no files.

_constants    a node's constants
_dynamics     the equations of one slot; `_arrays` has them on arrays
_law          the one form to which every random process reduces
_throughput   the most that an energy budget can carry
_jit          compiling and caching; _elementary has a log and an exp for compiled loops
"""

from ._arrays import emptying_energies, energies_drawn, energies_to_send, on_arrays, rates
from ._constants import Physics, physics_at
from ._dynamics import (
    LEEWAY,
    admit,
    deliverable,
    emptying_energy,
    energy_drawn,
    energy_to_send,
    left_after,
    rate,
    recharge,
    slot_cost,
    spend,
    useful_energy,
    without_waste,
)
from ._elementary import exp, log
from ._jit import Array, compiled, jitable, row_reader, source_digest, without_type_checks
from ._law import AUTOREGRESSIVE, ERLANG, GAMMA, POINT, TRACE, UNIFORM, Law, stationary
from ._throughput import best_allocation, capacity, energies_to_try, has_no_best_gain, mean_rate, water_level

__all__ = [
    "AUTOREGRESSIVE", "ERLANG", "GAMMA", "LEEWAY", "POINT", "TRACE", "UNIFORM", "Array", "Law", "Physics", "admit",
    "best_allocation", "capacity", "compiled", "deliverable", "emptying_energies", "emptying_energy", "energies_drawn",
    "energies_to_send", "energies_to_try", "energy_drawn", "energy_to_send", "exp", "has_no_best_gain", "jitable",
    "left_after", "log", "mean_rate", "on_arrays", "physics_at", "rate", "rates", "recharge", "row_reader", "slot_cost",
    "source_digest", "spend", "stationary", "useful_energy", "water_level", "without_type_checks", "without_waste",
]  # fmt: skip
