"""A node's constants, and how compiled code reads them."""

import math
from collections import namedtuple
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numba.extending import overload

from ._jit import INLINED, Array, call_with, cast_to


def _none() -> Array:
    return np.empty(0)


@dataclass(frozen=True, kw_only=True, eq=False)
class _PapersNode:
    linear: bool = False  # g(x) = scale * x if set, else scale * log(1 + beta * x)
    scale: float = 1.0
    beta: float = 1.0
    quantised: bool = False
    battery: float = math.inf
    data_buffer: float = math.inf
    peak_energy: float = math.inf
    leakage: float = 0.0
    efficiency: float = 1.0
    loss_penalty: float = 0.0
    hidden: bool = False
    mean_gain: float = 1.0
    least_gain: float = 1.0  # the least above zero


@dataclass(frozen=True, kw_only=True, eq=False)
class Physics(_PapersNode):
    """A node's constants, with their defaults. A key of a scenario's table sets its namesake."""

    error_rate: float = 0.0
    circuit_energy: float = 0.0
    has_levels: bool = False
    levels: Array = field(default_factory=_none)  # in rising order
    tabled: bool = False  # g is the table below, from (0, 0) on
    steps: bool = False
    table_received: Array = field(default_factory=_none)
    table_bits: Array = field(default_factory=_none)
    saturated: bool = False  # the objective is throughput, so data never runs out
    ages: bool = False  # the objective is age, which stands in the queue's place
    update_size: float = 1.0
    outage_penalty: float = 0.0
    energy_price: float = 0.0
    transmission_price: float = 0.0
    watches_harvest: bool = False  # the observation has any column of `[observe]`
    harvest_average: float = 0.0  # in slots, as the next is; 0 for none
    forecast_slots: int = 0
    forecast_noise: float = 0.0
    networked: bool = False  # it is one of so many nodes, which share so many channels
    nodes: int = 1
    channels: int = 1
    collides: bool = False  # if not, the highest bids get the channels

    @property
    def max_spend(self) -> float:
        """The most that one slot can transmit with."""
        most = min(self.battery - self.circuit_energy, self.peak_energy)
        return float(self.levels[self.levels <= most * (1 + 1e-9)].max(initial=0)) if self.has_levels else most

    @property
    def bids(self) -> bool:
        """Whether an action is an energy and a bid, as under priority access."""
        return self.networked and not self.collides

    @cached_property
    def constants(self) -> Array:
        """The fields as the column that compiled code reads with `physics_at(constants, 0)`.

        The paper's node has two dimensions. Any other has a third, for lists, each of which follows its length.
        So the two are compiled apart, and the paper's node pays for nothing that it does not use.
        """
        values = [getattr(self, name) for name in _TYPES]
        if all(getattr(self, name) == default for name, default in _ADDED_DEFAULTS.items()):
            return np.array(values[: len(fields(_PapersNode))], dtype=np.float64)[:, None].copy()
        rows = [np.append(len(value), value) if isinstance(value, np.ndarray) else [value] for value in values]
        packed = np.zeros((len(rows), 1, max(map(len, rows))))
        for padded, row in zip(packed, rows, strict=True):
            padded[0, : len(row)] = row
        return packed


_TYPES = {one.name: one.type for one in fields(Physics)}
_ADDED_DEFAULTS = {
    one.name: one.default for one in fields(Physics)[len(fields(_PapersNode)) :] if one.type is not Array
}


def _reader(dimensions: int) -> Any:
    def entry(row: int, name: str) -> str:
        if _TYPES[name] is Array:
            return f"table[{row}, nodes][1 : 1 + int(table[{row}, nodes, 0])]" if dimensions == 3 else "table[0][:0]"
        if dimensions == 2 and name in _ADDED_DEFAULTS:
            return repr(_ADDED_DEFAULTS[name])
        return cast_to(_TYPES[name], f"table[{row}, nodes{', 0' * (dimensions == 3)}]")

    return call_with(namedtuple("Physics", _TYPES), [entry(row, name) for row, name in enumerate(_TYPES)])


_READERS = {dimensions: _reader(dimensions) for dimensions in (2, 3)}


def physics_at(table: Array, nodes: int) -> Physics:
    """The constants of one group of nodes, by name, in Python and in compiled code."""
    physics: Physics = _READERS[table.ndim](table, nodes)
    return physics


overload(physics_at, jit_options=INLINED, strict=False)(lambda table, nodes: _READERS[table.ndim])
