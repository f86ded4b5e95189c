"""The mathematics of a node, with no state and no files.

_dynamics     the equations of one slot, and the constants that they take
_law          the one form to which every random process reduces
_throughput   the most that an energy budget can carry
_jit          compiling and caching; _elementary has a log and an exp for compiled loops
"""

from ._dynamics import Physics, admit, energy_to_send, physics_at, rate, recharge, spend, useful_energy
from ._elementary import exp, log
from ._jit import Array, compiled, jitable, row_reader, source_digest, without_type_checks
from ._law import AUTOREGRESSIVE, ERLANG, POINT, TRACE, UNIFORM, Law, stationary
from ._throughput import best_allocation, capacity, mean_rate, water_level

__all__ = [
    "AUTOREGRESSIVE", "ERLANG", "POINT", "TRACE", "UNIFORM", "Array", "Law", "Physics", "admit", "best_allocation",
    "capacity", "compiled", "energy_to_send", "exp", "jitable", "log", "mean_rate", "physics_at", "rate", "recharge",
    "row_reader", "source_digest", "spend", "stationary", "useful_energy", "water_level", "without_type_checks",
]  # fmt: skip
