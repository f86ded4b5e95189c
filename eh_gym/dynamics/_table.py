"""The table `[dynamics]`: a user's class, and values for some of its attributes.

A stored scenario names the class as text. Beside the table, under `SOURCE_KEY`, it records the digest of the class and
the folder that the class was imported from.
"""

import copy
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ._digest import digest_of
from ._importing import ClassName, Origin, find_class, remember
from ._interface import Dynamics
from ._members import check_names, checked_attributes

SOURCE_KEY = "dynamics_source"


class OwnDynamics:
    """A subclass `cls` of `Dynamics`, with the `attributes` that the scenario sets. It never changes."""

    def __init__(self, cls: type[Dynamics], attributes: Mapping[str, Any], origin: Origin) -> None:
        self.cls = cls
        self.attributes = dict(attributes)
        self.origin = origin

    @classmethod
    def of_table(cls, table: Any) -> "OwnDynamics":
        """Check the table as the user gave it, and import its class."""
        if isinstance(table, OwnDynamics):
            return table
        if not isinstance(table, Mapping) or "class" not in table:
            raise InputError(f'should be a table with a key such as class = "mine:Erasure", not {table!r:.60}')
        given = dict(table)
        named = given.pop("class")
        if isinstance(named, OwnDynamics):
            return cls(named.cls, checked_attributes(named.cls, given), named.origin)
        found = find_class(named) if isinstance(named, str) else named
        if isinstance(found, Dynamics):
            raise InputError(f"class should be {type(found).__name__} itself, without brackets, and not an instance")
        if not (isinstance(found, type) and issubclass(found, Dynamics)):
            raise InputError(f"class should be a subclass of eh_gym.Dynamics, not {found!r:.60}")
        check_names(found)
        name = named if isinstance(named, str) else f"{found.__module__}:{found.__qualname__}"
        return cls(found, checked_attributes(found, given), Origin.of(name))

    def as_table(self) -> dict[str, Any]:
        """Return a table to edit and to give to `of_table`. It holds the class itself, so nothing is imported again."""
        return {"class": self, **self.attributes}

    def as_stored(self) -> dict[str, Any]:
        """Return the two entries that a stored scenario has for its dynamics."""
        digest = self.digest()
        remember(self.cls, self.origin.name, digest)
        source = {"digest": digest}
        if self.origin.folder:
            source["folder"] = str(self.origin.folder)
        return {"dynamics": {"class": self.origin.name, **copy.deepcopy(self.attributes)}, SOURCE_KEY: source}

    def digest(self) -> str:
        """Return the digest of the class's file, and of its code and the values that it reads as they are now."""
        return digest_of((self.origin.file_hash, self.cls), self.package)

    @property
    def package(self) -> str:
        return self.cls.__module__.partition(".")[0]

    def overrides(self, method: str) -> bool:
        return getattr(self.cls, method) is not getattr(Dynamics, method)

    def instance_for(self, model: Any) -> Dynamics:
        """Return a new instance. Its `__init__`, if it has one, can already read the model and the attributes."""
        values = {"model": model}
        for name, value in self.attributes.items():
            is_array = isinstance(getattr(self.cls, name, None), np.ndarray)
            values[name] = np.array(value) if is_array else copy.deepcopy(value)
        instance = self.cls.__new__(self.cls)
        vars(instance).update(values)
        self.cls.__init__(instance)
        vars(instance).update(values)  # The `__init__` of a dataclass has put the defaults back.
        return instance

    def _key(self) -> tuple[type, str]:
        return self.cls, json.dumps(self.attributes, sort_keys=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnDynamics) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return repr({"class": self.origin.name, **self.attributes})


def with_source_folder(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scenario's tables without `SOURCE_KEY`. What that recorded then goes with the name of the class."""
    tables = dict(stored)
    source = tables.pop(SOURCE_KEY, None)
    table = tables.get("dynamics")
    if isinstance(source, Mapping) and isinstance(table, Mapping) and isinstance(table.get("class"), str):
        folders = [Path(str(source["folder"]))] if "folder" in source else []
        tables["dynamics"] = {**table, "class": ClassName.of(table["class"], folders, str(source.get("digest")))}
    return tables
