"""The table `[network]`, which makes a scenario's node one of many that share some channels.

The nodes are alike unless the table has `groups`. A group is a number of nodes, with the keys in which they differ from
the scenario's node. Only a group's form is checked here. `Scenario.groups` applies its keys and validates the result.
"""

import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ._fields import NO_OTHER_KEYS, Count, optional

_MOST_NODES = 100_000

# A group may change the keys of these tables.
_GROUP_TABLES = ("data", "harvest", "sensing", "channel", "rate", "node", "radio", "objective")


class Group(dict[str, Any]):
    """A number of `nodes`, and the tables in which they differ from the scenario's node."""

    def __hash__(self) -> int:  # type: ignore[override]
        """A scenario is hashable, so its groups must be too."""
        return hash((self["nodes"], *sorted(self)))

    @property
    def tables(self) -> dict[str, Any]:
        return {name: table for name, table in self.items() if name != "nodes"}


def _as_group(given: Any) -> Group:
    if not isinstance(given, Mapping):
        raise ValueError(f"should be a table with nodes and the keys that they change, not {given!r:.60}")
    group = _as_json_data(_nested_tables(given))
    nodes = group.get("nodes")
    if type(nodes) is not int or nodes < 1:
        raise ValueError(f"needs nodes, a whole number above 0, not {nodes!r}")
    return Group(group)


def _nested_tables(given: Mapping[Any, Any]) -> dict[str, Any]:
    """Check a group's keys, and turn dotted ones such as `{"node.battery": 5}` into `{"node": {"battery": 5}}`."""
    group: dict[str, Any] = {}
    for path, value in given.items():
        name, dot, key = str(path).partition(".")
        if name != "nodes" and name not in _GROUP_TABLES:
            tables = ", ".join(_GROUP_TABLES)
            raise ValueError(f"unknown key {name!r}. A group has nodes, and keys such as node.battery from: {tables}")
        entry = {key: value} if dot else value
        if isinstance(entry, Mapping):
            if "file" in entry:
                raise ValueError(
                    f"{name}.file: a trace is the same for all nodes; a group may change its mean or its panel"
                )
            earlier = group.get(name)
            entry = {**earlier, **entry} if earlier else dict(entry)
        group[name] = entry
    return group


def _as_json_data(group: dict[str, Any]) -> Any:
    """Return the group as a JSON file would give it back: arrays become lists, and an infinite limit becomes None."""
    try:
        text = json.dumps(group, default=lambda array: array.tolist())
        return json.loads(text.replace("Infinity", "null"))
    except (AttributeError, ValueError):
        raise ValueError("should hold only numbers, text and lists of them") from None


def _check_is_list(groups: Any) -> Any:
    if not isinstance(groups, list | tuple):
        raise ValueError("should be a list of tables; in TOML, begin each with [[network.groups]]")
    return groups


_Group = Annotated[Group, PlainValidator(_as_group)]
_Groups = Annotated[tuple[_Group, ...], BeforeValidator(_check_is_list)]


@dataclass(frozen=True, kw_only=True, config=NO_OTHER_KEYS)
class Network:
    """So many `nodes` share so many `channels`.

    Under priority access, the nodes with the highest bids get the channels. Under collision access, each sender picks
    a channel at random, and senders that pick the same one collide.
    """

    nodes: Annotated[Count, Field(le=_MOST_NODES)]
    channels: Count = 1
    access: Literal["priority", "collision"] = "priority"
    groups: _Groups = optional(())

    def fault(self) -> str:
        """Return a message if the keys contradict each other, and otherwise an empty string."""
        if self.channels > self.nodes:
            return f"network.channels: {self.channels} are more than network.nodes, which is {self.nodes}"
        grouped_nodes = sum(group["nodes"] for group in self.groups)
        if self.groups and grouped_nodes != self.nodes:
            return f"network.groups: their nodes add up to {grouped_nodes}, but network.nodes is {self.nodes}"
        return ""

    def check_reach(self, paths: Iterable[str]) -> None:
        """Warn if a change to one of these keys would miss a group, and raise an error if it would miss them all.

        A change to the scenario's node does not reach a group that sets the same key for itself.
        """
        for path in paths:
            missed = [number for number, group in enumerate(self.groups) if _sets_key(group, path)]
            if not missed:
                continue
            if len(missed) == len(self.groups):
                raise InputError(f"{path}: every one of network.groups sets its own, so this would change no node")
            warnings.warn(
                f"{path} does not reach network.groups.{missed[0]}, which sets its own. To change that group too, "
                "edit its value in the scenario",
                stacklevel=1,
            )


def _sets_key(group: Group, path: str) -> bool:
    name, _, key = path.partition(".")
    table = group.tables.get(name)
    return isinstance(table, Mapping) and key in table
