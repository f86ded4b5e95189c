"""A scenario: everything that defines a node and its world. Immutable and validated."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ..physics import POINT
from ._changes import changed
from ._fields import CLOSED, explain
from ._model import Model, build_model
from ._processes import DISTRIBUTIONS, Process
from ._replay import Replay
from ._tables import Channel, Node, Rate
from ._timeline import Split

FORMAT_VERSION = 1
_TRACE_UNITS = {"data": ("bit",), "harvest": ("J", "J/m2"), "sensing": ("J",)}  # for each table that is a process


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Scenario:
    """A node and its world. Get one from `load_scenario`; its attributes mirror the TOML tables as given."""

    name: str = "custom"
    data: Process
    harvest: Process
    sensing: Process | None = None
    channel: Channel = dataclasses.field(default_factory=Channel)
    rate: Rate = dataclasses.field(default_factory=Rate)
    node: Node = dataclasses.field(default_factory=Node)
    split: Split = dataclasses.field(default_factory=Split)

    def __post_init__(self) -> None:
        for name, units in _TRACE_UNITS.items():
            process = getattr(self, name)
            if isinstance(process, Replay) and process.unit not in (None, *units):
                raise ValueError(f"{name}.unit: a trace in {process.unit} cannot be the {name}")
            if name != "sensing" and getattr(self.model, name).mean == 0:
                raise ValueError(f"{name}.mean: should be greater than 0")
        if self.model.mean_sensing > self.model.battery:
            raise ValueError("sensing.mean: is more than node.battery holds, so the sensor could hardly ever run")
        if self.model.timeline is None and self.split != Split():
            raise ValueError("split: applies only to a scenario with a trace")
        if self.node.quantised:
            self._check_whole()

    def _check_whole(self) -> None:
        node = self.node
        for name in _TRACE_UNITS:
            if getattr(self.model, name).kind != POINT or (getattr(self.model, name).means % 1).any():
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
        """A copy with keys or whole tables changed: `replace({"data.mean": 0.5, "node.battery": None})`.

        A key that changes a table's kind, such as `data.distribution`, drops the keys of the old kind.
        """
        return from_dict(changed(self.to_dict(), changes))

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self

    @cached_property
    def model(self) -> Model:
        """The scenario as numbers and functions, with its defaults filled in: all that a policy needs."""
        processes = {name: getattr(self, name) for name in _TRACE_UNITS}
        return build_model(processes, self.channel, self.rate, self.node, self.split)


def _plain(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return value
    items = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {name: _plain(item) for name, item in items if item is not None}


def _keys_at(place: tuple[Any, ...]) -> list[str]:
    tables: dict[str, Any] = {field.name: field.type for field in dataclasses.fields(Scenario)} | DISTRIBUTIONS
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
