"""Warnings about a class that is valid, but probably not what its author meant."""

import warnings
from typing import Any

import numpy as np

from ..physics import Physics
from ._members import names_used_in
from ._methods import Methods
from ._outcomes import mean_outcome, outcome_at
from ._state import States

# Only the default of each method applies these keys of a scenario.
_KEYS_OF_DEFAULT_METHODS = {
    "act": ("channel.error_rate", "radio.circuit_energy"),
    "charge": ("node.leakage", "node.efficiency"),
}


def warn_of_likely_mistakes(model: Any, methods: Methods, states: States) -> None:
    """Warn of keys that nothing applies, of named actions that are all alike, and of sending without energy."""
    messages = _replaced_keys(model, methods)
    if methods.names:
        messages += _alike_actions(methods, states)
    if methods.action_range:
        messages += _free_sending(methods, states)
    for message in messages:
        warnings.warn(message, stacklevel=1)


def _replaced_keys(model: Any, methods: Methods) -> list[str]:
    """Check for keys that are set, where the user's own method neither calls the default nor reads them."""
    used = names_used_in(model.dynamics.cls)
    messages = []
    for method, paths in _KEYS_OF_DEFAULT_METHODS.items():
        if not model.dynamics.overrides(method) or method in used:
            continue
        for path in paths:
            key = path.partition(".")[2]
            if getattr(model, key) != getattr(Physics, key) and key not in used:
                messages.append(
                    f"{path} is not applied, because {methods.name}.{method} replaces the method that applies it. "
                    f"Read self.model.{key} there, or call super().{method}"
                )
    return messages


def _alike_actions(methods: Methods, states: States) -> list[str]:
    count = len(states.energy)
    first = mean_outcome(methods.act(states, np.zeros(count)))
    for action in range(1, len(methods.names)):
        if not np.array_equal(first, mean_outcome(methods.act(states, np.full(count, float(action))))):
            return []
    return [
        f"All of {methods.name}'s actions did the same in every state that was tried. Either none of the others can be "
        f"afforded, or act compares the action with a name. It is an index, so {methods.names[1]!r} is 1"
    ]


def _free_sending(methods: Methods, states: States) -> list[str]:
    empty = states._replace(energy=np.zeros(len(states.energy)))
    for outcomes in methods.act(empty, np.full(len(empty.energy), methods.first_action)):
        outcome = outcome_at(outcomes, slice(None))
        if ((outcome.chance > 0) & (outcome.spent > 0) & (outcome.sent > 0)).any():
            return [
                f"The first action of {methods.name} is allowed whatever it spends, so it sends even with an empty "
                "battery. If that is not meant, put an action that sends nothing first"
            ]
    return []
