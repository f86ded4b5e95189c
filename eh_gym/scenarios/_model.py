"""A scenario as numbers and functions. Simulators, solvers and policies know a scenario only through this model.

A `Model` is the node's `Physics`, which holds its constants, together with the distributions of what is random.
Comments use the paper's letters: in one slot, X is the data that arrives, Y the energy harvested, Z the energy that
sensing takes, T the transmit energy and h the channel's gain. The rate function g turns hT into bits.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..dynamics import OwnDynamics
from ..physics import (
    Array,
    Law,
    Physics,
    capacity,
    emptying_energies,
    energies_drawn,
    energies_to_send,
    energy_to_send,
    has_few_energies,
    message_size,
    objective_of,
    on_arrays,
    rate,
    rates,
    water_level,
)
from ._replay import DAY
from ._timeline import Timeline

# Each of these attributes of the model is true under one objective.
_RELEASED_FLAGS = {"saturated": "throughput", "ages": "age"}

# Sensing may leave no energy for transmitting. Typical sizes then assume that this share of the harvest is left.
_LEAST_BUDGET_SHARE = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Physics):
    """`scenario.model`: a read-only view of a scenario, with its defaults filled in.

    The constants are `battery`, `data_buffer` and `peak_energy` (infinity if unlimited), `max_spend`, `leakage`,
    `efficiency`, `loss_penalty`, `quantised`, `hidden`, `mean_gain`, and the rate's `linear`, `scale` and `beta`.
    A linear rate's slope is its `scale`. Beyond the paper there are `error_rate`, `circuit_energy`, `levels` (empty if
    there are none), `tabled`, `steps`, `update_size`, `outage_penalty`, `energy_price` and
    `transmission_price`. A network has `nodes` and `channels`, and `bids` is set under priority access.
    `objective` is "queue", "throughput" or "age".
    `harvest_columns` names the columns that `[observe]` adds to the observation, in their order.

    `data`, `harvest`, `sensing` and `channel` are the distributions of one slot. Each has a `mean`, a `variance`,
    and `atoms()`, which gives values and their probabilities. A trace's are those of its training period.
    """

    data: Law = field(repr=False)
    harvest: Law = field(repr=False)
    sensing: Law = field(repr=False)
    channel: Law = field(repr=False)
    timeline: Timeline | None = field(repr=False)  # This is None unless some process is a trace.
    harvest_columns: tuple[str, ...] = ()

    dynamics: OwnDynamics | None = field(default=None, repr=False)  # This is None unless the user gave a class.
    # If a network's nodes differ, this has the number of nodes and the model of each group. Otherwise it is empty.
    groups: tuple[tuple[int, "Model"], ...] = field(default=(), repr=False)

    # Programs that were written for earlier releases read these two flags. They follow from `objective`.
    saturated: bool = False
    ages: bool = False

    def __post_init__(self) -> None:
        """Make the flags and the objective agree. A flag that the caller has set chooses the objective."""
        for flag, objective in _RELEASED_FLAGS.items():
            if getattr(self, flag):
                object.__setattr__(self, "objective", objective)
            object.__setattr__(self, flag, self.objective == objective)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle a model. One from an earlier release has no `objective`, and has `constants` in another layout."""
        vars(self).update(state)
        vars(self).pop("constants", None)
        self.__post_init__()

    @property
    def load(self) -> float:
        """E[X], the mean data that arrives in a slot. It is 0 for an objective with no data."""
        return self.data.mean

    @property
    def mean_harvest(self) -> float:
        """E[Y], the mean energy that is harvested in a slot."""
        return self.harvest.mean

    @property
    def mean_sensing(self) -> float:
        """E[Z], the mean energy that sensing takes in a slot."""
        return self.sensing.mean

    @property
    def budget(self) -> float:
        """The mean energy that is left for transmitting in a slot. It is efficiency × E[Y] − E[Z], and at least 0."""
        return max(self.efficiency * self.harvest.mean - self.sensing.mean, 0.0)

    @property
    def lossy(self) -> bool:
        """Whether data can be lost, to a full buffer, to a sensor with no energy, or to an action of the user's."""
        if not objective_of(self).takes_data:
            return False
        return self.data_buffer < math.inf or self.sensing.mean > 0 or has_own_act(self)

    @property
    def slots_per_day(self) -> float | None:
        """The slots in a day if a trace has a clock, and otherwise None. The observation then has the time of day."""
        if self.timeline and self.timeline.slot_seconds:
            return DAY / self.timeline.slot_seconds
        return None

    @property
    def best_gain(self) -> float:
        """The channel's largest gain. It is infinite under continuous fading."""
        if self.channel.continuous:
            return math.inf
        # A hidden channel shows its mean gain, which rounding can put just above all of the listed gains.
        return float(max(*self.channel.means, self.mean_gain))

    @property
    def jumps(self) -> bool:
        """Whether the bits sent, or the energy drawn, jump as the requested energy rises."""
        return bool(has_few_energies(self) or self.circuit_energy)

    @property
    def members(self) -> tuple[tuple[int, "Model"], ...]:
        """The number of nodes and the model of each group. Nodes that are all alike are one group."""
        if self.groups:
            return self.groups
        return ((self.nodes, self),)

    @property
    def mean_load(self) -> float:
        """The mean of `load` over a network's nodes."""
        if self.groups:
            return math.fsum(size * member.load for size, member in self.groups) / self.nodes
        return self.load

    @cached_property
    def capacity(self) -> float:
        """The mean bits in a slot that no policy can exceed, if each node has an equal share of the channels."""
        return capacity(self, self.channel, self.budget, self.channels / self.nodes)

    @cached_property
    def units(self) -> "Units":
        """The typical sizes of the state, of a transmission's energy and of a slot's cost."""
        return Units.of(self)

    def rate(self, received: ArrayLike) -> Array:
        """Return g(received), the bits that a slot carries when the gain times the transmit energy is `received`."""
        return on_arrays(rates, self, received)

    def energy_for(self, bits: ArrayLike, gain: ArrayLike = 1) -> Array:
        """Return g⁻¹(bits) / gain, the least energy that carries `bits`. It is 0 at a gain of 0.

        If a rate table does not reach `bits`, it is the least energy that carries as much as the table can.
        """
        return on_arrays(energies_to_send, self, bits, gain)

    def emptying_energy(self, queue: ArrayLike, gain: ArrayLike = 1) -> Array:
        """Return the least transmit energy that sends the whole queue or an update, or as much as the radio can.

        If the radio has levels, it is one of them.
        """
        return on_arrays(emptying_energies, self, queue, gain)

    def energy_drawn(self, energy: ArrayLike, request: ArrayLike) -> Array:
        """Return what a request takes from a battery that holds `energy`.

        That is the transmit energy to which the request is lowered, plus the circuit's energy.
        """
        return on_arrays(energies_drawn, self, energy, request)

    def water_level(self, budget: float) -> float:
        """Return 1/h₀ of eq. 11: the water level at which water-filling over the channel spends `budget` on average."""
        return water_level(self, self.channel, budget)


def has_own_act(model: Model) -> bool:
    """Whether a user's own `act` decides what an action does, so that the radio and the rate say nothing of it."""
    return model.dynamics is not None and model.dynamics.overrides("act")


def typical_harvest(model: Model) -> float:
    """Return the mean harvest as a unit of energy. A node that has no harvest gets its battery's size, or else 1."""
    if model.mean_harvest > 0:
        return model.mean_harvest
    return _finite_or_one(model.battery)


def _finite_or_one(limit: float) -> float:
    return limit if limit < math.inf else 1.0


class Units(NamedTuple):
    """The typical sizes of a node's quantities.

    Scaled environments, solvers' grids and pictures measure in these, so they are the same whatever units a scenario
    is written in. Seeded trajectories of the scaled environments depend on every bit of these numbers.
    """

    queue: float  # This is the typical state, which is an age for status updates.
    energy: float  # This is the typical energy of one transmission.
    cost: float  # This is the typical magnitude of one slot's cost.

    @classmethod
    def of(cls, model: Model) -> "Units":
        """Work out the sizes for a node that sends at the mean gain, as often as its budget allows.

        It transmits with one slot's budget. If that is too little to be of use, it saves up and sends less often.
        """
        if model.mean_harvest > 0:
            budget = max(model.budget, _LEAST_BUDGET_SHARE * model.mean_harvest)
        else:
            budget = typical_harvest(model)
        first_bits = _first_bits(model)
        lowest_level = model.levels[0] if model.has_levels else 0.0
        least_useful = max(model.circuit_energy, lowest_level, energy_to_send(model, first_bits, model.mean_gain))
        energy = min(max(budget, least_useful), model.max_spend)
        if model.mean_harvest == 0 or energy <= 0:  # Only a node with its own dynamics can get here.
            energy = budget
        duty_cycle = min(budget / (energy + model.circuit_energy), 1.0)

        bits = rate(model, model.mean_gain * energy)
        if bits == 0:  # The node can send only at gains above the mean.
            bits = first_bits

        objective = objective_of(model)
        typical_data = model.load if model.load > 0 else _finite_or_one(model.data_buffer)
        state = objective.typical_state(typical_data, duty_cycle)
        return cls(state, energy, objective.typical_cost(model, state, duty_cycle * bits))


def _first_bits(model: Model) -> float:
    """Return the bits of one whole message, or else of a rate table's first point that has any, or else 0."""
    if message_size(model) > 0:
        return message_size(model)
    if model.tabled:
        bits: float = model.table_bits[model.table_bits > 0][0]
        return bits
    return 0.0
