"""A scenario as numbers and functions: the one interface between the world and whoever acts in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics import POINT, Array, Law, Physics, capacity, compiled, energy_to_send, physics_at, rate, water_level
from ._processes import Process
from ._replay import DAY, Replay
from ._tables import Channel, Node, Rate
from ._timeline import Split, Timeline


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Physics):
    """`scenario.model`: a read-only view of a scenario, with its defaults filled in.

    The constants are `battery`, `data_buffer` and `peak_energy` (infinity if unlimited), `max_spend`, `leakage`,
    `efficiency`, `loss_penalty`, `quantised`, `hidden`, `mean_gain`, and the rate's `linear`, `scale` and `beta`.
    A linear rate's slope is its `scale`.

    `data`, `harvest`, `sensing` and `channel` are the distributions of one slot. Each has a `mean`, a `variance`,
    and `atoms()`, which gives values and their probabilities. A trace's are those of its training period.
    """

    data: Law = field(repr=False)
    harvest: Law = field(repr=False)
    sensing: Law = field(repr=False)
    channel: Law = field(repr=False)
    timeline: Timeline | None = field(repr=False)

    @property
    def load(self) -> float:
        """E[X], the mean data a slot."""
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
        return self.data_buffer < math.inf or self.sensing.mean > 0

    @property
    def slots_per_day(self) -> float | None:
        """Set when the observation carries the time of day."""
        return DAY / self.timeline.slot_seconds if self.timeline and self.timeline.slot_seconds else None

    def rate(self, received: ArrayLike) -> Array:
        """g: the bits that a slot carries when gain times energy is `received`, a number or an array."""
        bits = np.array(received, dtype=np.float64, order="C")
        _rates(self.constants, bits.reshape(-1))
        return bits[()]

    def energy_for(self, bits: ArrayLike, gain: ArrayLike = 1) -> Array:
        """g⁻¹(bits) / gain: the least energy that carries `bits`. It is always finite, and 0 at a gain of 0."""
        energies, gains = np.array(bits, np.float64, order="C"), np.asarray(gain, np.float64)
        if energies.ndim == 1 and gains.shape == energies.shape:  # as a policy calls it, in every slot
            _energies(self.constants, energies, np.ascontiguousarray(gains))
            return energies
        if gains.ndim:
            energies, gains = (np.array(values, order="C") for values in np.broadcast_arrays(energies, gains))
        _energies(self.constants, energies.reshape(-1), gains.reshape(-1))
        return energies if energies.ndim else energies[()]

    def water_level(self, budget: float) -> float:
        """1/h₀ of eq. 11: the level at which water-filling over the channel spends `budget` on average."""
        return water_level(self, self.channel, budget)


@compiled
def _rates(constants: Array, values: Array) -> None:
    node = physics_at(constants, 0)
    for i in range(len(values)):
        values[i] = values[i] if values[i] == math.inf else rate(node, 0.0 if values[i] < 0.0 else values[i])


@compiled
def _energies(constants: Array, bits: Array, gains: Array) -> None:
    node = physics_at(constants, 0)
    if len(gains) == 1:
        gain = gains[0]
        for i in range(len(bits)):
            bits[i] = energy_to_send(node, bits[i], gain)
    else:
        for i in range(len(bits)):
            bits[i] = energy_to_send(node, bits[i], gains[i])


def build_model(
    processes: Mapping[str, Process | None], channel: Channel, rate: Rate, node: Node, split: Split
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
    given: dict[str, Any] = vars(channel) | vars(rate) | vars(node)
    given |= {"linear": rate.function == "linear", "scale": rate.slope or rate.scale}
    given |= {"mean_gain": laws["channel"].mean, "least_gain": float(gains[gains > 0].min())}
    constants = {field.name: given[field.name] for field in fields(Physics) if given.get(field.name) is not None}
    model = Model(**constants, **laws, timeline=timeline)
    if node.loss_penalty is None and model.lossy and model.load > 0:
        return replace(model, loss_penalty=_default_penalty(model))
    return model


def _default_penalty(model: Model) -> float:
    """Losing a bit saves at most the slots until the queue would have emptied. Charge well above that.

    docs/scenarios.md states the four candidates.
    """
    load = model.load
    slack = max(capacity(model, model.channel, model.budget) - load, load / 20)
    backlog = 20 * (load + (model.data.variance + load**2) / (2 * slack))  # 20 heavy-traffic mean queues
    slots = [100.0, 2 * min(backlog, model.data_buffer) / slack, 30 * (model.slots_per_day or 0)]
    if model.data_buffer < math.inf:
        slots.append(10 * model.data_buffer / load)
    return max(slots)
