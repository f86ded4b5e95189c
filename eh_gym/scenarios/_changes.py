"""Changing some keys of a scenario's tables, as `replace`, `--with` and `base` do."""

from collections.abc import Mapping
from typing import Any

_PANEL = ("panel_area", "panel_efficiency")


def changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` are by `table.key`, or by the name of a whole table. None leaves a key to its default."""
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
        merged = _still_valid(dict(old) if isinstance(old, Mapping) else {}, keys) | keys
        result[table] = {key: value for key, value in merged.items() if value is not None}
    return result


def on_top_of(base: Mapping[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
    """A file's tables laid over its base's, key by key. Listed values keep their own mean, unless one is given."""
    changes: dict[str, Any] = {}
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            changes[name] = table
            continue
        own_mean = {"mean": None} if table.keys() & {"values", "means"} else {}
        changes |= {f"{name}.{key}": value for key, value in {**own_mean, **table}.items()}
    return changed(base, changes)


def _still_valid(old: dict[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """The old keys that mean the same beside the new."""
    was = old.get("distribution")
    if "file" in new:
        return {key: old[key] for key in _PANEL if key in old}
    if was and (now := str(new.get("distribution", was)).lower()) != was:
        listed = now == "trace" or new.keys() & {"values", "means"}
        return {"mean": old["mean"]} if "mean" in old and not listed else {}
    if new.get("function", old.get("function")) != old.get("function"):
        return {}
    if new.get("probabilities") is not None or new.get("transitions") is not None:
        return {key: value for key, value in old.items() if key not in ("probabilities", "transitions") or was}
    return old
