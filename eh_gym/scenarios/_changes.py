"""Changing some keys of a scenario's tables, as `replace`, `--with` and `base` do."""

from collections.abc import Mapping
from typing import Any

_PANEL = ("panel_area", "panel_efficiency")
_PRICES = ("outage_penalty", "energy_price", "transmission_price")
_OF_ANY_CHANNEL = ("hidden", "error_rate")


def changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` are by `table.key`, or by the name of a whole table. None leaves a key to its default."""
    if "data" in changes and changes["data"] is None:  # then there is none to keep or lose
        changes = {"node.data_buffer": None, "node.loss_penalty": None, **changes}
    result = dict(tables)
    by_table: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        table, dot, key = path.partition(".")
        if dot:
            by_table.setdefault(table, {})[key] = value
        else:
            result[table] = value
            by_table.pop(table, None)
    for table, keys in by_table.items():
        old = result.get(table)
        merged = _still_valid(table, dict(old) if isinstance(old, Mapping) else {}, keys) | keys
        result[table] = {key: value for key, value in merged.items() if value is not None}
    return result


def as_changes(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A file's or a group's tables as changes by key. Listed values keep their own mean, unless one is given."""
    changes: dict[str, Any] = {}
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            changes[name] = table
            continue
        own_mean = {"mean": None} if table.keys() & {"values", "means"} else {}
        changes |= {f"{name}.{key}": value for key, value in {**own_mean, **table}.items()}
    if changes.get("objective.kind") in ("throughput", "age") and "data" not in tables:
        changes["data"] = None
    return changes


def _still_valid(table: str, old: dict[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """The old keys that mean the same beside the new."""
    given = {key for key, value in new.items() if value is not None}

    def only(*keys: str) -> dict[str, Any]:
        return {key: old[key] for key in keys if key in old}

    def switches(key: str) -> bool:
        return key in given and str(new[key]).lower() != old.get(key)

    if table == "channel":
        if switches("distribution"):
            return only("mean", *_OF_ANY_CHANNEL)
        if "gains" in given and "distribution" in old:
            return only(*_OF_ANY_CHANNEL)
        return only("gains", *_OF_ANY_CHANNEL) if given & {"probabilities", "transitions"} else old
    if "file" in given:
        return only(*_PANEL)
    if "values" in given and "distribution" not in given and "values" not in old:
        return {}  # The values imply a trace.
    if switches("distribution"):
        return {} if new["distribution"] == "trace" or given & {"values", "means"} else only("mean")
    return only(*_PRICES) if switches("kind") or switches("function") else old
