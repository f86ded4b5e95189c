"""Calling a user's three methods on flat arrays of states, and checking all that they return.

Every error names the method and one state that shows the mistake. NumPy's warnings are turned off during a call, since
`np.where` also computes the branch that it does not take. A NaN that reaches a result is still an error.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from ..errors import InputError, with_users_frames
from ..physics import Array, energies_spent, objective_of, on_arrays
from ._interface import Dynamics, Outcome
from ._outcomes import FIELDS, NO_FAULT, describe_fault, first_faulty_state, mark_unaffordable, with_states_replaced
from ._state import States, StateView, describe_state, has_read_the_time

_MOST_MODES = 1000
_ARGUMENTS = {"act": "action", "charge": "harvest"}  # Messages call a method's second argument this.

# An error of NumPy's or Python's that holds one of these texts gets this advice.
_ADVICE = {
    "truth value of an array": (
        "The methods get arrays of many states, so write np.where(condition, a, b) in place of `if`, "
        "& and | in place of `and` and `or`, and np.minimum and np.maximum in place of min and max."
    ),
    "can be converted to": (
        "The methods get arrays of many states, so use NumPy's functions in place of those of math, "
        "and look a value up with np.array(values)[index]."
    ),
    "Outcome.__init__() got an unexpected keyword": f"The fields of an Outcome are {', '.join(FIELDS)}.",
    "read-only": "The state cannot be changed in place. Compute a new array instead.",
}


class Methods:
    """An instance of the user's class, for one model.

    `names` has the names of the actions, or is empty. `action_range` has the least and the greatest action, or is None
    if the action is an energy. `readers_of_the_time` has the methods that have so far read the time of day.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self._has_queue = objective_of(model).takes_data
        self.name: str = model.dynamics.cls.__name__
        try:
            self.instance: Dynamics = model.dynamics.instance_for(model)
            actions = self.instance.actions
            modes = self.instance.modes
        except Exception as error:
            raise InputError(f"cannot make an instance of {self.name}: {with_users_frames(error)}") from error
        self.names, self.action_range = self._checked_actions(actions)
        self.modes = self._checked_modes(modes)
        self.readers_of_the_time: set[str] = set()
        self.first_action = self.action_range[0] if self.action_range else 0.0

    def _checked_actions(self, actions: Any) -> tuple[tuple[str, ...], tuple[float, float] | None]:
        if actions is None:
            return (), None
        listed = list(actions) if isinstance(actions, list | tuple | np.ndarray) and np.iterable(actions) else []
        if len(listed) > 1 and all(isinstance(name, str) for name in listed):
            if not self._model.dynamics.overrides("act"):
                raise InputError(f"{self.name}.actions has names, so the class needs an act that says what they do")
            return tuple(map(str, listed)), (0.0, len(listed) - 1.0)
        is_pair = len(listed) == 2 and all(isinstance(end, Real) for end in listed)
        if is_pair and -math.inf < listed[0] < listed[1] < math.inf:
            return (), (float(listed[0]), float(listed[1]))
        raise InputError(
            f"{self.name}.actions should be None for an energy, two finite numbers for a range from low to high, "
            f"or a list of at least two names, not {actions!r:.60}. For a choice among numbers, give each a name"
        )

    def _checked_modes(self, modes: Any) -> int:
        if not isinstance(modes, Integral) or not 1 <= int(modes) <= _MOST_MODES:
            raise InputError(f"{self.name}.modes should be a whole number from 1 to {_MOST_MODES}, not {modes!r:.60}")
        return int(modes)

    def allowed(self, energies: Array, requests: Array) -> Array:
        """Return the actions that `act` is given for these requests, by a node that has these stored energies."""
        if self.action_range is None:
            return on_arrays(energies_spent, self._model, energies, requests)
        low, high = self.action_range
        return np.asarray(np.minimum(np.maximum(requests, low), high))

    def act(self, states: States, actions: Array) -> Array:
        """Return the array of outcomes of allowed actions. Those that cannot be afforded become the first action."""
        outcomes, _ = self.act_and_replace(states, actions)
        return outcomes

    def act_and_replace(self, states: States, actions: Array) -> tuple[Array, Array]:
        """Return the array of outcomes, and the actions that really happened."""
        outcomes = self._outcomes(states, actions)
        is_unaffordable = np.empty(len(actions), np.bool_)
        mark_unaffordable(outcomes, states.energy, is_unaffordable)
        (rows,) = is_unaffordable.nonzero()
        if rows.size:
            actions = actions.copy()
            actions[rows] = self.first_action
            outcomes = with_states_replaced(outcomes, rows, self._outcomes(states.take(rows), actions[rows]))

        row = first_faulty_state(outcomes, self.modes, self._has_queue)
        if row != NO_FAULT:
            returned, rule = describe_fault(outcomes, row, self.modes, self._has_queue)
            self._refuse("act", returned, rule, states, actions, row)
        return outcomes, actions

    def charge(self, states: States, harvests: Array) -> Array:
        """Return the energies after the harvest, within the battery's limits."""
        energies = self._finite_numbers("charge", states, harvests)
        np.maximum(energies, 0.0, out=energies)
        return np.asarray(np.minimum(energies, self._model.battery, out=energies))

    def cost(self, states: States) -> Array:
        """Return the cost of ending a slot in each state."""
        return self._finite_numbers("cost", states, None)

    def where(self, method: str, states: States, argument: Array | None, row: int) -> str:
        """Return a phrase for one state of a call, such as "at queue=2, energy=0.5, mode=0, action=1"."""
        phrase = f"at {describe_state(method, states, row)}"
        if argument is None:
            return phrase
        phrase += f", {_ARGUMENTS[method]}={argument[row]:.6g}"
        if method == "act" and self.names:
            phrase += f" ({self.names[int(argument[row])]})"
        return phrase

    def _outcomes(self, states: States, actions: Array) -> Array:
        result = self._call("act", states, actions)
        listed = [result] if isinstance(result, Outcome) else result
        if not (isinstance(listed, Sequence) and listed and all(isinstance(item, Outcome) for item in listed)):
            rule = "it should return an eh_gym.Outcome, or a list of them"
            self._refuse("act", f"a {type(result).__name__}", rule, states, actions)

        outcomes = np.empty((len(listed), len(FIELDS), len(actions)))
        for rows, outcome in zip(outcomes, listed, strict=True):
            for position, name in enumerate(FIELDS):
                value = getattr(outcome, name)
                if name == "mode" and value is None:
                    value = states.mode
                try:
                    rows[position] = value
                except (TypeError, ValueError):
                    self._refuse_shape("act", value, f"an outcome whose {name} is ", states, actions)
        return outcomes

    def _finite_numbers(self, method: str, states: States, argument: Array | None) -> Array:
        result = self._call(method, states, argument)
        if result is None:
            self._refuse(method, "None", "it should return a number for each state", states, argument)
        numbers = np.empty(len(states.energy))
        try:
            numbers[:] = result
        except (TypeError, ValueError):
            self._refuse_shape(method, result, "", states, argument)
        is_finite = np.isfinite(numbers)
        if not is_finite.all():
            row = int(is_finite.argmin())
            returned = "NaN" if np.isnan(numbers[row]) else str(numbers[row])
            self._refuse(method, returned, "it should return a finite number", states, argument, row)
        return numbers

    def _call(self, method: str, states: States, argument: Array | None) -> Any:
        try:
            return self._call_unguarded(method, states, argument)
        except Exception as error:
            place = self.where(method, states, argument, self._failing_row(method, states, argument))
            lines = [f"{self.name}.{method} failed {place}: {with_users_frames(error)}"]
            lines += [advice for text, advice in _ADVICE.items() if text in str(error)]
            raise InputError("\n".join(lines)) from error

    def _call_unguarded(self, method: str, states: States, argument: Array | None) -> Any:
        state = StateView(method, states)
        arguments: list[Any] = [state]
        if argument is not None:
            is_an_index = method == "act" and self.names
            arguments.append(argument.astype(np.int64 if is_an_index else np.float64))  # The method may change a copy.
        with np.errstate(all="ignore"):
            result = getattr(self.instance, method)(*arguments)
        if has_read_the_time(state):
            self.readers_of_the_time.add(method)
        return result

    def _failing_row(self, method: str, states: States, argument: Array | None) -> int:
        """Find by bisection a state on which the method raises an exception. If no one state does, any will do."""
        first, end = 0, len(states.energy)
        while end - first > 1:
            middle = (first + end) // 2
            rows = slice(first, middle)
            try:
                self._call_unguarded(method, states.take(rows), None if argument is None else argument[rows])
            except Exception:
                end = middle
            else:
                first = middle
        return first

    def _refuse_shape(self, method: str, value: Any, prefix: str, states: States, argument: Array | None) -> NoReturn:
        count = len(states.energy)
        is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        found = f"an array of shape {value.shape}" if is_array else f"{value!r:.60}"
        rule = f"it was given {count} states, so that should be one number, or numbers of shape ({count},)"
        self._refuse(method, prefix + found, rule, states, argument)

    def _refuse(
        self, method: str, returned: str, rule: str, states: States, argument: Array | None, row: int = 0
    ) -> NoReturn:
        place = self.where(method, states, argument, row)
        raise InputError(f"{self.name}.{method} returned {returned} {place}: {rule}") from None


@lru_cache(maxsize=16)
def methods_of(model: Any) -> Methods:
    """Return the methods of a model that has its own dynamics."""
    return Methods(model)
