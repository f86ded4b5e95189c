"""A scenario: everything that defines a node and its world. Immutable and validated."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ..physics._dynamics import Physics
from ..physics._law import POINT, TRACE, Law, stationary
from ..physics._throughput import capacity
from ._fields import (
    CLOSED,
    Amount,
    Amounts,
    BelowOne,
    Limit,
    Positive,
    Probabilities,
    Share,
    Transitions,
    explain,
    normalised,
    same_length,
)
from ._processes import DISTRIBUTIONS, Process
from ._replay import DAY, Replay
from ._timeline import Split, Timeline

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Channel:
    """Gains drawn independently with `probabilities`, or by the Markov chain `transitions`."""

    gains: Amounts = (1.0,)
    probabilities: Probabilities | None = None
    transitions: Transitions | None = None
    hidden: bool = False

    def __post_init__(self) -> None:
        if self.probabilities and self.transitions:
            raise ValueError("give probabilities or transitions, not both")
        if self.transitions:
            same_length(gains=self.gains, transitions=self.transitions)
        elif self.probabilities:
            same_length(gains=self.gains, probabilities=self.probabilities)
        elif len(self.gains) > 1:
            raise ValueError("several gains need probabilities or transitions")
        if self.law().mean == 0:
            raise ValueError("gains are zero in every state that occurs")

    def law(self) -> Law:
        if self.transitions is None:
            return Law(POINT, np.array(self.gains), normalised(self.probabilities or (1.0,)))
        transitions = normalised(self.transitions)
        return Law(POINT, np.array(self.gains), stationary(transitions), transitions=transitions)


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Rate:
    """g(x) is `scale * log(1 + beta x)` or `slope * x`. Each constant is 1 unless given."""

    function: Literal["log", "linear"] = "log"
    scale: Positive | None = None
    beta: Positive | None = None
    slope: Positive | None = None

    def __post_init__(self) -> None:
        if self.function == "log" and self.slope is not None:
            raise ValueError("slope belongs to function = 'linear'; a log rate takes scale and beta")
        if self.function == "linear" and (self.scale or self.beta):
            raise ValueError("scale and beta belong to function = 'log'; a linear rate takes slope")


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Node:
    battery: Limit = None
    data_buffer: Limit = None
    peak_energy: Limit = None
    leakage: BelowOne = 0.0
    efficiency: Share = 1.0
    loss_penalty: Amount | None = None
    slot_seconds: Positive | None = None
    quantised: bool = False


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Scenario:
    """A node and its world. Get one from `load_scenario`; its attributes mirror the TOML tables."""

    name: str = "custom"
    data: Process
    harvest: Process
    sensing: Process | None = None
    channel: Channel = dataclasses.field(default_factory=Channel)
    rate: Rate = dataclasses.field(default_factory=Rate)
    node: Node = dataclasses.field(default_factory=Node)
    split: Split = dataclasses.field(default_factory=Split)

    def __post_init__(self) -> None:
        for name, units in (("data", ("bit",)), ("harvest", ("J", "J/m2")), ("sensing", ("J",))):
            process = getattr(self, name)
            if isinstance(process, Replay) and process.unit not in (None, *units):
                raise ValueError(f"{name}.unit: a trace in {process.unit} cannot be the {name}")
            if name != "sensing" and self._laws[name].mean == 0:
                raise ValueError(f"{name}.mean: should be greater than 0")
        if self._laws["sensing"].mean > (self.node.battery or math.inf):
            raise ValueError("sensing.mean: is more than node.battery holds, so the sensor could hardly ever run")
        if self._timeline is None and self.split != Split():
            raise ValueError("split: applies only to a scenario with a trace")
        if self.node.quantised:
            self._check_whole()

    def _check_whole(self) -> None:
        node = self.node
        for name in ("data", "harvest", "sensing"):
            if self._laws[name].kind != POINT or (self._laws[name].means % 1).any():
                raise ValueError(f"{name}: node.quantised needs whole amounts, such as a poisson distribution")
        for name in ("battery", "data_buffer", "peak_energy"):
            if (getattr(node, name) or 0) % 1:
                raise ValueError(f"node.{name}: must be a whole number when node.quantised is set")
        if node.leakage or node.efficiency < 1:
            raise ValueError("node.quantised: leakage and efficiency would make energy fractional")

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `load_scenario` rebuilds this. Traces are included."""
        return {"format_version": FORMAT_VERSION, **_plain(self)}

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with keys or whole tables changed: `replace({"data.mean": 0.5, "node.battery": None})`."""
        tables = self.to_dict()
        for path, value in changes.items():
            table, dot, key = path.partition(".")
            inner = tables.get(table)
            tables[table] = {**(inner if isinstance(inner, dict) else {}), key: value} if dot else value
        return from_dict(tables)

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self

    # What follows is derived, and shared within eh-gym only.

    @cached_property
    def _timeline(self) -> Timeline | None:
        processes = {"data": self.data, "harvest": self.harvest, "sensing": self.sensing}
        traces = {name: process for name, process in processes.items() if isinstance(process, Replay)}
        return Timeline.of(traces, self.node.slot_seconds, self.split) if traces else None

    @property
    def _slots_a_day(self) -> float | None:
        """Set when the observation carries the time of day."""
        seconds = self._timeline.slot_seconds if self._timeline else None
        return DAY / seconds if seconds else None

    @cached_property
    def _laws(self) -> dict[str, Law]:
        """A trace's law is that of its training period, so no policy's constants see the test period."""
        laws: dict[str, Law] = {}
        for name in ("data", "harvest", "sensing", "channel"):
            process = getattr(self, name)
            if self._timeline and name in self._timeline.factors:
                slots = self._timeline.periods["train"].amounts[name] * self._timeline.factors[name]
                laws[name] = Law(TRACE, slots, np.full(len(slots), 1 / len(slots)))
            else:
                laws[name] = process.law() if process else Law.single(POINT, 0.0)
        return laws

    @property
    def _load(self) -> float:
        return self._laws["data"].mean

    @property
    def _budget(self) -> float:
        """The mean energy a slot that is left for transmitting. It is E[Y] for the paper's plain node."""
        return max(self.node.efficiency * self._laws["harvest"].mean - self._laws["sensing"].mean, 0.0)

    @property
    def _most(self) -> float:
        """The most that one slot can spend."""
        return min(self.node.battery or math.inf, self.node.peak_energy or math.inf)

    @property
    def _lossy(self) -> bool:
        return self.node.data_buffer is not None or self._laws["sensing"].mean > 0

    @cached_property
    def _physics(self) -> Physics:
        node, rate = self.node, self.rate
        gains = self._laws["channel"].atoms()[0]
        physics = Physics(
            linear=float(rate.function == "linear"),
            scale=rate.slope or rate.scale or 1.0,
            beta=rate.beta or 1.0,
            quantised=float(node.quantised),
            battery=node.battery or math.inf,
            data_buffer=node.data_buffer or math.inf,
            peak_energy=node.peak_energy or math.inf,
            leakage=node.leakage,
            efficiency=node.efficiency,
            loss_penalty=node.loss_penalty or 0.0,
            hidden=float(self.channel.hidden),
            mean_gain=self._laws["channel"].mean,
            least_gain=float(gains[gains > 0].min()),
        )
        if node.loss_penalty is None and self._lossy:
            return physics._replace(loss_penalty=self._default_penalty(physics))
        return physics

    def _default_penalty(self, physics: Physics) -> float:
        """Losing a bit saves at most the slots until the queue would have emptied. Charge well above that."""
        load = self._load
        slack = max(capacity(physics, self._laws["channel"], self._budget) - load, load / 20)
        backlog = 20 * (load + (self._laws["data"].variance + load**2) / (2 * slack))
        slots = [100.0, 2 * min(backlog, physics.data_buffer) / slack]
        if self.node.data_buffer is not None:
            slots.append(10 * self.node.data_buffer / load)
        if self._slots_a_day:
            slots.append(30 * self._slots_a_day)
        return max(slots)


def _plain(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return value
    items = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {name: _plain(item) for name, item in items if item is not None}


def _keys_at(place: tuple[Any, ...]) -> list[str]:
    tables = {"channel": Channel, "rate": Rate, "node": Node, "split": Split} | DISTRIBUTIONS
    return [field.name for field in dataclasses.fields(tables[place[-1]] if place else Scenario)]


_ADAPTER = TypeAdapter(Scenario)


def from_dict(tables: Mapping[str, Any]) -> Scenario:
    tables = dict(tables)
    if (version := tables.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"format_version: this eh-gym reads version {FORMAT_VERSION}, not {version!r}")
    try:
        return _ADAPTER.validate_python(tables)
    except ValidationError as error:
        raise explain(error, _keys_at, DISTRIBUTIONS) from None
