"""The outcomes of many actions as one array, and the rules that they must keep.

The array's axes are the outcome, the field of `Outcome`, and the state. An outcome whose chance is 0 never happens, so
its other fields are ignored.
"""

import math
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from ..physics import LEEWAY, Array, compiled, jitable, row_reader
from ._interface import Outcome

FIELDS = tuple(field.name for field in fields(Outcome))
NO_FAULT = -1
_SUM_TOLERANCE = 1e-6  # The chances may miss a sum of 1 by this much.

# `outcome_at(outcomes[k], i)` gives outcome k of state i, with its fields by name. Compiled code can call it too.
outcome_at = row_reader(Outcome)

# `_broken_rule` returns the position of one of these.
_RULES = (
    "a chance should be a number from 0 to 1",
    "sent, added and dropped should be finite numbers that are not negative",
    "spent should be a number, and not NaN or minus infinity",
    "cost should be a finite number. To rule an action out, make it spend np.inf",
    "mode should be a whole number from 0 to {last_mode}, since modes is {modes}. For more, set modes in the class",
    "added and dropped need a queue, and this objective has none",
)


@jitable
def _is_an_amount(value: float) -> bool:
    return 0.0 <= value < math.inf


@jitable
def _broken_rule(outcome: Outcome, modes: int, has_queue: bool) -> int:
    """Return the number of the first rule that one outcome of one state breaks, or `NO_FAULT`."""
    if not -_SUM_TOLERANCE <= outcome.chance <= 1 + _SUM_TOLERANCE:
        return 0
    if outcome.chance <= 0.0:
        return NO_FAULT
    if not (_is_an_amount(outcome.sent) and _is_an_amount(outcome.added) and _is_an_amount(outcome.dropped)):
        return 1
    if not outcome.spent > -math.inf:
        return 2
    if not abs(outcome.cost) < math.inf:
        return 3
    if not (0 <= outcome.mode < modes and outcome.mode == int(outcome.mode)):
        return 4
    if not has_queue and outcome.added + outcome.dropped > 0.0:
        return 5
    return NO_FAULT


@compiled
def first_faulty_state(outcomes: Array, modes: int, has_queue: bool) -> int:
    """Return the number of the first state whose outcomes break a rule, or `NO_FAULT`."""
    for i in range(outcomes.shape[2]):
        total = 0.0
        for k in range(len(outcomes)):
            outcome = outcome_at(outcomes[k], i)
            total += outcome.chance
            if _broken_rule(outcome, modes, has_queue) != NO_FAULT:
                return i
        if abs(total - 1) > _SUM_TOLERANCE:
            return i
    return NO_FAULT


def describe_fault(outcomes: Array, row: int, modes: int, has_queue: bool) -> tuple[str, str]:
    """Return what was returned for the state that `first_faulty_state` found, and the rule that it breaks."""
    of_the_state = [outcome_at(outcome, row) for outcome in outcomes]
    for outcome in of_the_state:
        rule = _broken_rule(outcome, modes, has_queue)
        if rule != NO_FAULT:
            values = ", ".join(f"{name}={getattr(outcome, name):.6g}" for name in FIELDS)
            return f"Outcome({values})", _RULES[rule].format(modes=modes, last_mode=modes - 1)
    chances = [outcome.chance for outcome in of_the_state]
    listed = ", ".join(f"{chance:.6g}" for chance in chances)
    return f"outcomes with the chances {listed}", f"the chances should add up to 1, not to {sum(chances):.6g}"


@compiled
def mark_unaffordable(outcomes: Array, energies: Array, out: NDArray[np.bool_]) -> None:
    """Mark the states in which some outcome would spend more than is stored. Rounding errors are forgiven."""
    for i in range(len(out)):
        out[i] = False
    for k in range(len(outcomes)):
        outcome = outcome_at(outcomes[k], slice(0, len(out)))
        for i in range(len(out)):
            out[i] |= (outcome.chance[i] > 0.0) & (outcome.spent[i] > energies[i] * LEEWAY)


def mean_outcome(outcomes: Array) -> Array:
    """Return the mean of each field over the outcomes, with a row for each field."""
    chances = outcomes[:, FIELDS.index("chance"), None]
    return np.asarray((np.where(chances > 0, outcomes, 0.0) * chances).sum(axis=0))


def with_states_replaced(outcomes: Array, rows: NDArray[np.int64], replacements: Array) -> Array:
    """Return the outcomes with those of some states replaced. The shorter list is filled up with chances of 0."""
    missing = len(replacements) - len(outcomes)
    if missing > 0:
        outcomes = np.pad(outcomes, ((0, missing), (0, 0), (0, 0)))
    elif missing < 0:
        replacements = np.pad(replacements, ((0, -missing), (0, 0), (0, 0)))
    _copy_states(replacements, rows, outcomes)
    return outcomes


@compiled
def _copy_states(source: Array, rows: NDArray[np.int64], target: Array) -> None:
    """Do `target[:, :, rows] = source`, several times as fast as NumPy."""
    for k in range(source.shape[0]):
        for field in range(source.shape[1]):
            for i in range(len(rows)):
                target[k, field, rows[i]] = source[k, field, i]
