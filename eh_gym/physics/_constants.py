"""The constants that describe a node."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ._jit import Array
from ._packing import Packing

# Observations and actions are float32, so an amount that aims at a threshold may fall short of it by this factor.
LEEWAY = 1 + 1e-6


def _empty() -> Array:
    return np.empty(0)


@dataclass(frozen=True, kw_only=True, eq=False)
class BasicPhysics:
    """The constants of the paper's node."""

    linear: bool = False  # The rate is g(x) = scale * x if this is set, and otherwise scale * log(1 + beta * x).
    scale: float = 1.0
    beta: float = 1.0
    quantised: bool = False  # Energy and data come in whole numbers.
    battery: float = math.inf
    data_buffer: float = math.inf
    peak_energy: float = math.inf  # This is the most that the radio can transmit with in one slot.
    leakage: float = 0.0  # This share of the stored energy is lost in each slot.
    efficiency: float = 1.0  # This share of the harvest reaches the battery.
    loss_penalty: float = 0.0
    hidden: bool = False  # The node cannot see the channel's gain.
    mean_gain: float = 1.0
    least_gain: float = 1.0  # This is the least gain above zero.


@dataclass(frozen=True, kw_only=True, eq=False)
class Physics(BasicPhysics):
    """All of a node's constants, with their defaults. A scenario's key sets the constant of the same name."""

    # These describe the radio.
    error_rate: float = 0.0
    circuit_energy: float = 0.0  # Every transmission takes this much on top of its own energy.
    has_levels: bool = False
    levels: Array = field(default_factory=_empty)  # These are the energies that it can send with, in rising order.
    tabled: bool = False  # The rate g is the curve through the points below, of which the first is (0, 0).
    steps: bool = False  # That curve is a staircase, and not straight lines.
    table_received: Array = field(default_factory=_empty)
    table_bits: Array = field(default_factory=_empty)

    # These describe the cost.
    objective: str = "queue"  # This is a key of `OBJECTIVES`.
    update_size: float = 1.0
    outage_penalty: float = 0.0
    energy_price: float = 0.0
    transmission_price: float = 0.0

    # These describe what the node knows of its harvest.
    watches_harvest: bool = False  # The observation has at least one column of `[observe]`.
    harvest_average: float = 0.0  # This is the memory of the running average in slots, or 0 if there is none.
    forecast_slots: int = 0
    forecast_noise: float = 0.0

    # These describe the network that the node belongs to.
    networked: bool = False
    nodes: int = 1
    channels: int = 1
    collides: bool = False  # Senders pick channels at random. If this is not set, the highest bids get them.

    @property
    def max_spend(self) -> float:
        """The most that one slot can transmit with."""
        most = min(self.battery - self.circuit_energy, self.peak_energy)
        if not self.has_levels:
            return most
        affordable = self.levels[self.levels <= most * (1 + 1e-9)]
        return float(affordable.max(initial=0))

    @property
    def bids(self) -> bool:
        """Whether an action is an energy and a bid, as under priority access."""
        return self.networked and not self.collides

    @cached_property
    def constants(self) -> Array:
        """The fields as one array, which compiled code reads with `physics_at(constants, 0)`."""
        return _PACKING.pack(self)


_PACKING = Packing(BasicPhysics, Physics)

# `physics_at(constants, group)` gives one group's constants in compiled code. Their `objective` is the name's code.
physics_at: Callable[[Array, int], Physics] = _PACKING.reader()
