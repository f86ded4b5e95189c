"""The table that makes a scenario's node one of many."""

import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ._fields import CLOSED, Count, optional

_MOST_NODES = 100_000
_OWN_TABLES = ("data", "harvest", "sensing", "channel", "rate", "node", "radio", "objective")


class Group(dict[str, Any]):
    """A number of `nodes`, and the tables in which they differ from the scenario's node."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash((self["nodes"], *sorted(self)))

    @property
    def tables(self) -> dict[str, Any]:
        return {name: table for name, table in self.items() if name != "nodes"}


def _group(given: Any) -> Group:
    if not isinstance(given, Mapping):
        raise ValueError(f"should be a table with nodes and the keys that they change, not {given!r:.60}")
    group: dict[str, Any] = {}
    for path, value in given.items():
        name, dot, key = str(path).partition(".")
        if name != "nodes" and name not in _OWN_TABLES:
            tables = ", ".join(_OWN_TABLES)
            raise ValueError(f"unknown key {name!r}. A group has nodes, and keys such as node.battery from: {tables}")
        own = {key: value} if dot else value
        group[name] = {**(group.get(name) or {}), **own} if isinstance(own, Mapping) else own
        if isinstance(own, Mapping) and "file" in own:
            raise ValueError(
                f"{name}.file: a trace is the same for all nodes; a group may change its mean or its panel"
            )
    try:
        group = json.loads(json.dumps(group, default=lambda array: array.tolist()).replace("Infinity", "null"))
    except (AttributeError, ValueError):
        raise ValueError("should hold only numbers, text and lists of them") from None
    if type(group.get("nodes")) is not int or group["nodes"] < 1:
        raise ValueError(f"needs nodes, a whole number above 0, not {group.get('nodes')!r}")
    return Group(group)


def _listed(groups: Any) -> Any:
    if not isinstance(groups, list | tuple):
        raise ValueError("should be a list of tables; in TOML, begin each with [[network.groups]]")
    return groups


@dataclass(frozen=True, kw_only=True, config=CLOSED)
class Network:
    nodes: Annotated[Count, Field(le=_MOST_NODES)]
    channels: Count = 1
    access: Literal["priority", "collision"] = "priority"
    groups: Annotated[tuple[Annotated[Group, PlainValidator(_group)], ...], BeforeValidator(_listed)] = optional(())

    def fault(self) -> str:
        """What is wrong between its keys, if anything."""
        if self.channels > self.nodes:
            return f"network.channels: {self.channels} are more than network.nodes, which is {self.nodes}"
        if self.groups and (total := sum(group["nodes"] for group in self.groups)) != self.nodes:
            return f"network.groups: their nodes add up to {total}, but network.nodes is {self.nodes}"
        return ""

    def check_reach(self, paths: Iterable[str]) -> None:
        """A change to the scenario's node does not reach a group that sets the same key."""
        for path in paths:
            table, _, key = path.partition(".")
            own = [k for k, group in enumerate(self.groups) if key in (group.tables.get(table) or ())]
            if own and len(own) == len(self.groups):
                raise InputError(f"{path}: every one of network.groups sets its own, so this would change no node")
            if own:
                warnings.warn(f"{path} does not reach network.groups.{own[0]}, which sets its own", stacklevel=1)
