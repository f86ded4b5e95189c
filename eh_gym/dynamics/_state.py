"""The `state` that a user's methods are given: a read-only view of some fields of many nodes' states."""

from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..errors import unknown
from ..physics import Array

# Each method sees these fields. Only a scenario with a timed trace has the time of day.
_FIELDS_SEEN_BY = {
    "act": ("queue", "energy", "gain", "mode", "time_of_day"),
    "charge": ("energy", "mode", "time_of_day"),
    "cost": ("queue", "energy", "mode", "time_of_day"),
}


class States(NamedTuple):
    """Many states, as flat arrays of the same length. A field may be None if the method to call does not see it."""

    energy: Array
    mode: Any
    queue: Any = None
    gain: Any = None
    time_of_day: Any = None

    def take(self, rows: Any) -> "States":
        """Return some of the states."""
        return States._make(None if values is None else values[rows] for values in self)


class StateView:
    """What one of the user's methods may read of the `states`."""

    _method: str
    _states: States

    def __init__(self, method: str, states: States) -> None:
        fields = vars(self)
        fields["_method"] = method
        fields["_states"] = states

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"state is read-only, so state.{name} cannot be set. Return what changes instead")

    def __getattr__(self, name: str) -> Any:
        """Prepare a field when it is first read. Python calls this only for a name that the object lacks."""
        if name.startswith("_"):
            raise AttributeError(name)
        values = getattr(self._states, name) if name in _FIELDS_SEEN_BY[self._method] else None
        if values is None:
            raise AttributeError(_why_missing(self._method, name))
        view = values.astype(np.int64) if name == "mode" else values.view()
        view.setflags(write=False)
        vars(self)[name] = view
        return view

    def __repr__(self) -> str:
        names = [name for name in _FIELDS_SEEN_BY[self._method] if hasattr(self, name)]
        return f"state({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def has_read_the_time(state: StateView) -> bool:
    return "time_of_day" in vars(state)


def _why_missing(method: str, name: str) -> str:
    if name in _FIELDS_SEEN_BY[method]:
        return f"state.{name} exists only in a scenario with a trace that has a clock"
    if name in States._fields:
        return (
            f"{method} cannot read state.{name}, because the solver relies on it not depending on the {name}. "
            "Put that part into the Outcome that act returns"
        )
    if name == "battery":
        return "state has no battery. The stored energy is state.energy, and the battery's size is self.model.battery"
    return f"state: {unknown('field', name, _FIELDS_SEEN_BY[method])}"


def describe_state(method: str, states: States, row: int) -> str:
    """Return what the method sees of one state, as in "queue=2, energy=0.5, mode=0"."""
    parts = []
    for name in _FIELDS_SEEN_BY[method]:
        values = getattr(states, name)
        if values is not None:
            parts.append(f"{name}={values[row]:.6g}")
    return ", ".join(parts)
