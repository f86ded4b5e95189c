"""A scenario: everything that defines a node and its world. Immutable and validated."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ..physics import LEEWAY, POINT, rate
from ._changes import as_changes, changed
from ._fields import CLOSED, explain, optional
from ._means import IMPLIED_MEANS, as_given, lists_its_values, seemingly_implied, without_mean
from ._model import Model, build_model
from ._network import Group, Network
from ._processes import DISTRIBUTIONS, Process, has_implied_mean
from ._replay import Replay
from ._tables import Channel, Node, Objective, Observe, Radio, Rate
from ._timeline import Split

FORMAT_VERSION = 1
_TRACE_UNITS = {"data": ("bit",), "harvest": ("J", "J/m2"), "sensing": ("J",)}  # for each table that is a process


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Scenario:
    """A node and its world. Get one from `load_scenario`; its attributes mirror the TOML tables as given."""

    name: str = "custom"
    data: Process | None = None
    harvest: Process
    sensing: Process | None = None
    channel: Channel = dataclasses.field(default_factory=Channel)
    rate: Rate = dataclasses.field(default_factory=Rate)
    node: Node = dataclasses.field(default_factory=Node)
    split: Split = dataclasses.field(default_factory=Split)
    radio: Radio = optional(Radio())
    objective: Objective = optional(Objective())
    observe: Observe = optional(Observe())
    network: Network | None = None

    def __post_init__(self) -> None:
        if self.network and (fault := self.network.fault()):
            raise ValueError(fault)
        self._check_objective()
        for name, units in _TRACE_UNITS.items():
            process = getattr(self, name)
            if isinstance(process, Replay) and process.unit not in (None, *units):
                raise ValueError(f"{name}.unit: a trace in {process.unit} cannot be the {name}")
            if name != "sensing" and process and getattr(self.model, name).mean == 0:
                raise ValueError(f"{name}.mean: should be greater than 0")
        if self.model.mean_sensing > self.model.battery:
            raise ValueError("sensing.mean: is more than node.battery holds, so the sensor could hardly ever run")
        if self.model.timeline is None and self.split != Split():
            raise ValueError("split: applies only to a scenario with a trace")
        if self.observe.harvest_state and self.model.harvest.transitions is None:
            raise ValueError("observe.harvest_state: needs a harvest whose distribution is 'markov'")
        if self.node.quantised:
            self._check_whole()
        self._check_radio()

    def _check_objective(self) -> None:
        kind = self.objective.kind
        if kind == "queue":
            if self.data is None:
                raise ValueError("data: is required")
        elif self.data is not None:
            raise ValueError(f"data: the objective {kind} has none; leave the table out, or set data to none")
        elif given := [key for key in ("data_buffer", "loss_penalty") if getattr(self.node, key) is not None]:
            raise ValueError(f"node.{given[0]}: the objective {kind} has no data to keep or lose")

    def _check_radio(self) -> None:
        model = self.model
        if model.circuit_energy >= model.battery:
            raise ValueError("radio.circuit_energy: is all that node.battery holds, so nothing could be sent")
        if not model.max_spend:
            raise ValueError(
                "radio.levels: the lowest is more than node.battery pays with the circuit, or than node.peak_energy"
            )
        if not (model.tabled or model.ages):
            return
        most = rate(model, min(model.best_gain * model.max_spend, 1e300))
        if not most:
            raise ValueError("rate.points: even the best gain and the most energy do not reach a point with any bits")
        if model.ages and most * LEEWAY < model.update_size:
            raise ValueError(f"objective.update_size: no slot can carry more than {most:.4g}")

    def _check_whole(self) -> None:
        node = self.node
        for name in _TRACE_UNITS:
            if getattr(self.model, name).kind != POINT or (getattr(self.model, name).means % 1).any():
                raise ValueError(f"{name}: node.quantised needs whole amounts, such as a poisson distribution")
        for name in ("battery", "data_buffer", "peak_energy"):
            if (getattr(node, name) or 0) % 1:
                raise ValueError(f"node.{name}: must be a whole number when node.quantised is set")
        if any(amount % 1 for amount in (self.radio.circuit_energy, *(self.radio.levels or ()))):
            raise ValueError("radio: circuit_energy and levels must be whole numbers when node.quantised is set")
        if node.leakage or node.efficiency < 1:
            raise ValueError("node.quantised: leakage and efficiency would make energy fractional")

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `load_scenario` rebuilds this. Traces are included."""
        tables = {"format_version": FORMAT_VERSION, **_plain(self)}
        if (implied := _implied_means(self)) != seemingly_implied(tables):
            tables[IMPLIED_MEANS] = implied
        return tables

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with keys or whole tables changed: `replace({"data.mean": 0.5, "node.battery": None})`.

        A key that changes a table's kind, such as `data.distribution`, drops the keys of the old kind.
        Changed lists are rescaled only if a mean was given, and a new trace keeps the length of the slot.
        One that a network's groups set for themselves gives a warning, or an error if all of them do.
        """
        if self.network and not changes.keys() & {"network", "network.groups"}:
            self.network.check_reach(changes)
        return with_changes(self, changes)

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self

    @cached_property
    def model(self) -> Model:
        """The scenario as numbers and functions, with its defaults filled in: all that a policy needs."""
        processes = {name: getattr(self, name) for name in _TRACE_UNITS}
        tables = self.channel, self.rate, self.node, self.radio, self.objective, self.observe, self.split
        model = build_model(processes, *tables, self.network)
        if not (self.network and self.network.groups):
            return model
        return dataclasses.replace(model, groups=tuple((count, one.model) for count, one in self.groups))

    @cached_property
    def groups(self) -> tuple[tuple[int, "Scenario"], ...]:
        """In the nodes' order: how many are alike, and the scenario that all nodes would have if they were so."""
        if not (self.network and self.network.groups):
            return ((self.network.nodes if self.network else 1, self),)
        alike = from_dict(_changed_tables(self, {"network.groups": None}))
        return tuple((group["nodes"], _of_group(alike, group, k)) for k, group in enumerate(self.network.groups))


def with_changes(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Apply changes by `table.key`, and keep the slot's length unless they set it.

    That length may have come from a trace's step, but data, sensing and leakage are all stated for one slot.
    """
    result = from_dict(_changed_tables(scenario, changes))
    if scenario.node.slot_seconds or result.node.slot_seconds or "node.slot_seconds" in changes:
        return result
    before, after = _slot_seconds(scenario), _slot_seconds(result)
    if not before or not after or before == after:
        return result
    try:
        return from_dict(_changed_tables(result, {"node.slot_seconds": before}))
    except InputError as error:
        raise InputError(
            f"{error}\nThe new trace has a step of {after:g} s, but the slot stays at {before:g} s. To change it, set "
            "node.slot_seconds, and state the data, sensing and leakage for the new slot."
        ) from None


def with_same_costs(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Apply the changes, but keep the loss penalty, so that the costs of the two scenarios can be compared.

    A default penalty depends on the load and the capacity, so it would otherwise be worked out again.
    """
    if scenario.model.lossy:
        changes = {**changes, "node.loss_penalty": scenario.model.loss_penalty}
    return scenario.replace(changes)


def _slot_seconds(scenario: Scenario) -> float | None:
    return scenario.model.timeline.slot_seconds if scenario.model.timeline else None


def _implied_means(scenario: Scenario) -> list[str]:
    return [name for name in _TRACE_UNITS if has_implied_mean(getattr(scenario, name))]


def _changed_tables(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, Any]:
    """An implied mean is worked out again from the lists, but passes on to a distribution that has none."""
    tables = changed(_plain(scenario), changes)
    for name in _implied_means(scenario):
        if lists_its_values(tables[name]) and not changes.keys() & {name, f"{name}.mean"}:
            tables[name] = without_mean(tables[name])
    return tables


def _of_group(alike: Scenario, group: Group, number: int) -> Scenario:
    try:
        own = from_dict(_changed_tables(alike, as_changes(group.tables)))
    except InputError as error:
        raise ValueError(f"network.groups.{number}: {error}") from None
    for key, first, second in zip(_shared(own), _shared(own).values(), _shared(alike).values(), strict=True):
        if first != second:
            raise ValueError(f"network.groups.{number}: {key} must be the same for all nodes")
    return own


def _shared(scenario: Scenario) -> dict[str, Any]:
    """What the nodes of one network have in common, since they have one kind of observation and one sky."""
    shared: dict[str, Any] = {"objective.kind": scenario.objective.kind, "channel.hidden": scenario.channel.hidden}
    shared |= {"node.slot_seconds": scenario.node.slot_seconds, "node.quantised": scenario.node.quantised}
    for name in _TRACE_UNITS:
        process = getattr(scenario, name)
        shared[f"the trace of {name}"] = isinstance(process, Replay) and (process.values, process.step, process.start)
    return shared


def _plain(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return value
    items = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {
        field.name: _plain(item)
        for field, item in items
        if item is not None and not (field.metadata.get("optional") and item == field.default)
    }


def _keys_at(place: tuple[Any, ...]) -> list[str]:
    tables: dict[str, Any] = {field.name: field.type for field in dataclasses.fields(Scenario)} | DISTRIBUTIONS
    tables["network"] = Network
    return [field.name for field in dataclasses.fields(tables[place[-1]] if place else Scenario)]


def _homes() -> dict[str, list[str]]:
    """The full names of each key, such as node.battery for battery."""
    homes: dict[str, list[str]] = {"load": ["data.mean"]}
    for key in dict.fromkeys(key for kind in DISTRIBUTIONS for key in _keys_at((kind,))):
        tables = ["harvest"] if key.startswith("panel_") else list(_TRACE_UNITS)
        homes[key] = [f"{table}.{key}" for table in tables]
    for table in ("channel", "rate", "node", "split", "radio", "objective", "observe", "network"):
        for key in _keys_at((table,)):
            homes.setdefault(key, []).append(f"{table}.{key}")
    return homes


_ADAPTER = TypeAdapter(Scenario)
_HOMES = _homes()


def from_dict(tables: Mapping[str, Any]) -> Scenario:
    tables = as_given(tables) if "format_version" in tables else dict(tables)
    if (version := tables.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"format_version: this eh-gym reads version {FORMAT_VERSION}, not {version!r}")
    try:
        return _ADAPTER.validate_python(tables)
    except ValidationError as error:
        raise explain(error, _keys_at, DISTRIBUTIONS, _HOMES) from None
