"""A scenario as numbers and functions: the one interface between the world and whoever acts in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..physics import (
    POINT,
    Array,
    Law,
    Physics,
    capacity,
    emptying_energies,
    energies_drawn,
    energies_to_send,
    energy_to_send,
    on_arrays,
    rate,
    rates,
    water_level,
)
from ._network import Network
from ._processes import Process
from ._replay import DAY, Replay
from ._tables import Channel, Node, Objective, Observe, Radio, Rate
from ._timeline import Split, Timeline

_RELEASED_FLAGS = {"saturated": "throughput", "ages": "age"}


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
    timeline: Timeline | None = field(repr=False)
    harvest_columns: tuple[str, ...] = ()
    groups: tuple[tuple[int, "Model"], ...] = field(default=(), repr=False)  # where a network's nodes differ

    # Programs that were written for earlier releases read these two flags. They follow from `objective`.
    saturated: bool = False
    ages: bool = False

    def __post_init__(self) -> None:
        for flag, objective in _RELEASED_FLAGS.items():
            if getattr(self, flag):
                object.__setattr__(self, "objective", objective)
            object.__setattr__(self, flag, self.objective == objective)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A model that an earlier release pickled has the flags but no `objective`, and constants in another layout."""
        vars(self).update(state)
        vars(self).pop("constants", None)
        self.__post_init__()

    @property
    def load(self) -> float:
        """E[X], the mean data a slot. It is 0 for an objective with no data."""
        return self.data.mean

    @property
    def mean_harvest(self) -> float:
        """E[Y], the mean energy harvested a slot."""
        return self.harvest.mean

    @property
    def mean_sensing(self) -> float:
        """E[Z], the mean energy that sensing takes a slot."""
        return self.sensing.mean

    @property
    def budget(self) -> float:
        """The mean energy a slot that is left for transmitting: efficiency × E[Y] − E[Z]."""
        return max(self.efficiency * self.harvest.mean - self.sensing.mean, 0.0)

    @property
    def lossy(self) -> bool:
        """Whether data can be lost, to a full buffer or to a sensor with no energy."""
        return self.objective == "queue" and (self.data_buffer < math.inf or self.sensing.mean > 0)

    @property
    def slots_per_day(self) -> float | None:
        """Set when the observation carries the time of day."""
        return DAY / self.timeline.slot_seconds if self.timeline and self.timeline.slot_seconds else None

    @property
    def best_gain(self) -> float:
        return math.inf if self.channel.continuous else float(max(*self.channel.means, self.mean_gain))

    @property
    def jumps(self) -> bool:
        return bool(self.has_levels or self.steps or self.circuit_energy or self.ages)

    @property
    def members(self) -> tuple[tuple[int, "Model"], ...]:
        return self.groups or ((self.nodes, self),)

    @property
    def mean_load(self) -> float:
        return math.fsum(size * one.load for size, one in self.groups) / self.nodes if self.groups else self.load

    @cached_property
    def capacity(self) -> float:
        return capacity(self, self.channel, self.budget, self.channels / self.nodes)

    @cached_property
    def units(self) -> "Units":
        return Units.of(self)

    def rate(self, received: ArrayLike) -> Array:
        """g: the bits that a slot carries when gain times energy is `received`, a number or an array."""
        return on_arrays(rates, self, received)

    def energy_for(self, bits: ArrayLike, gain: ArrayLike = 1) -> Array:
        """g⁻¹(bits) / gain: the least energy that carries `bits`, or all that a table can. It is 0 at a gain of 0."""
        return on_arrays(energies_to_send, self, bits, gain)

    def emptying_energy(self, queue: ArrayLike, gain: ArrayLike = 1) -> Array:
        """The least T, of those that the radio has, that sends the whole queue, or an update, or all that it can."""
        return on_arrays(emptying_energies, self, queue, gain)

    def energy_drawn(self, energy: ArrayLike, request: ArrayLike) -> Array:
        """What a request takes from a battery that holds `energy`: the T that it falls to, and the circuit's energy."""
        return on_arrays(energies_drawn, self, energy, request)

    def water_level(self, budget: float) -> float:
        """1/h₀ of eq. 11: the level at which water-filling over the channel spends `budget` on average."""
        return water_level(self, self.channel, budget)


class Units(NamedTuple):
    """Usual sizes, by which scaled forms, grids and pictures are the same in any units."""

    queue: float  # or age
    energy: float  # of one transmission
    cost: float

    @classmethod
    def of(cls, model: Model) -> "Units":
        budget = max(model.budget, 0.05 * model.mean_harvest)  # sensing may leave none
        first_bits = (
            model.update_size if model.ages else model.table_bits[model.table_bits > 0][0] if model.tabled else 0
        )
        least = (model.circuit_energy, *model.levels[:1], energy_to_send(model, first_bits, model.mean_gain))
        energy = min(max(budget, *least), model.max_spend)
        duty = min(budget / (energy + model.circuit_energy), 1.0)
        if model.saturated:
            return cls(1.0, energy, duty * (rate(model, model.mean_gain * energy) or first_bits))
        queue = 1 / duty if model.ages else model.load
        return cls(queue, energy, queue)


def build_model(
    processes: Mapping[str, Process | None],
    channel: Channel,
    rate: Rate,
    node: Node,
    radio: Radio,
    objective: Objective,
    observe: Observe,
    split: Split,
    network: Network | None,
) -> Model:
    traces = {name: process for name, process in processes.items() if isinstance(process, Replay)}
    timeline = Timeline.of(traces, node.slot_seconds, split) if traces else None
    laws: dict[str, Any] = {"channel": channel.law()}
    for name, process in processes.items():
        if timeline and name in traces:
            laws[name] = timeline.law(name)
        elif not isinstance(process, Replay):
            laws[name] = process.law() if process else Law.single(POINT, 0.0)

    gains = laws["channel"].atoms()[0]
    given: dict[str, Any] = vars(channel) | vars(rate) | vars(node) | vars(radio) | vars(objective)
    given |= vars(observe) | {"watches_harvest": bool(observe.columns)}
    given |= {"linear": rate.function == "linear", "scale": rate.slope or rate.scale}
    given |= {"mean_gain": laws["channel"].mean, "least_gain": float(gains[gains > 0].min())}
    given |= {"objective": objective.kind}
    if network:
        given |= vars(network) | {"networked": True, "collides": network.access == "collision"}
    if radio.levels:
        given |= {"has_levels": True, "levels": _read_only(sorted(set(radio.levels) - {0}))}
    if rate.points:
        received, bits = map(_read_only, zip((0, 0), *rate.points, strict=True))
        given |= {"tabled": True, "table_received": received, "table_bits": bits}
    constants = {field.name: given[field.name] for field in fields(Physics) if given.get(field.name) is not None}
    model = Model(**constants, **laws, timeline=timeline, harvest_columns=observe.columns)
    if node.loss_penalty is None and model.lossy and model.load > 0:
        if split.fold:  # all folds have the default one's, so that their costs compare
            usual = build_model(
                processes, channel, rate, node, radio, objective, observe, replace(split, fold=None), network
            )
            return replace(model, loss_penalty=usual.loss_penalty)
        return replace(model, loss_penalty=_default_penalty(model))
    return model


def _read_only(values: Sequence[float]) -> Array:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def drain_rate(model: Model) -> float:
    """The rate at which a backlog is taken to drain: the spare capacity, and at least a twentieth of the load.

    It does not count on the node's learning about a hidden channel.
    """
    limit = model.capacity
    if model.hidden and model.channel.transitions is not None:
        limit = replace(model, channel=replace(model.channel, transitions=None)).capacity
    return max(limit - model.load, model.load / 20)


def _default_penalty(model: Model) -> float:
    """Losing a bit saves at most the slots until the queue would have emptied. Charge well above that.

    docs/scenarios.md states the four candidates.
    """
    load = model.load
    slack = drain_rate(model)
    backlog = 20 * (load + (model.data.variance + load**2) / (2 * slack))  # 20 heavy-traffic mean queues
    slots = [100.0, 2 * min(backlog, model.data_buffer) / slack, 30 * (model.slots_per_day or 0)]
    if model.data_buffer < math.inf:
        slots.append(10 * model.data_buffer / load)
    return max(slots)
