"""How results are named and written as text, in the same way on the command line and in reports.

Our code always works with costs, where less is better. Readers are shown a *quantity*, such as "cost", "age" or
"throughput". It is the cost itself, or minus the cost where the objective is a reward.
"""

import math
from collections.abc import Mapping, Sequence

from eh_gym import Model
from eh_gym.physics import OBJECTIVES, objective_of

from ..policies import untuned_name

_DIGITS = 4  # A result is shown to this many significant digits.
_PLAIN_EXPONENTS = range(-4, 9)  # A number whose power of ten is outside this range is written as in 1.234e+09.


def has_prices(model: Model) -> bool:
    """Whether a slot's cost can include a price for energy or transmissions, a penalty for outages, or own costs."""
    if model.dynamics and (model.dynamics.overrides("act") or model.dynamics.overrides("cost")):
        return True
    pays_for_outages = model.outage_penalty and model.mean_sensing
    return bool(model.energy_price or model.transmission_price or pays_for_outages)


def quantity_of(model: Model) -> str:
    """Return the name of the quantity that readers are shown for the scenario's mean cost."""
    objective = objective_of(model)
    return objective.priced_score_name if has_prices(model) else objective.score_name


def sign_of(quantity: str) -> int:
    """Return the factor that turns a cost into `quantity`: -1 for a reward, and otherwise 1."""
    if quantity == "cost":
        return 1
    for objective in OBJECTIVES.values():
        if objective.is_reward and quantity in (objective.score_name, objective.priced_score_name):
            return -1
    return 1


def format_cost(quantity: str, mean: float, ends: Sequence[float] | None = None) -> str:
    """Write a mean cost, and the ends of its interval if there are any, as `quantity`."""
    sign = sign_of(quantity)
    if not ends:
        return format_interval(sign * mean)
    return format_interval(sign * mean, sorted(sign * end for end in ends))


def format_interval(mean: float, ends: Sequence[float] | None = None) -> str:
    """Write a mean to four significant digits, and any ends to the same decimal place: "12.34 [9.87, 14.81]"."""
    values = [mean, *ends] if ends else [mean]
    finite = [value for value in values if math.isfinite(value)]
    if finite and finite[0] != 0:
        exponent = math.floor(math.log10(abs(finite[0])))
        places = max(_DIGITS - 1 - exponent, 0)
        spec = f".{places}f" if exponent in _PLAIN_EXPONENTS else f".{_DIGITS - 1}e"
    else:
        spec = ".0f"
    return _number(mean, spec) + _in_brackets(ends, spec)


def format_percent(mean: float, ends: Sequence[float] | None = None) -> str:
    """Write a share, and any ends, as percentages with at most two decimals: "12.3% [9.9, 14.8]"."""
    if abs(mean) >= 1:
        spec = ".0f"
    elif abs(mean) >= 0.1:
        spec = ".1f"
    else:
        spec = ".2f"
    percent_ends = [100 * end for end in ends] if ends else None
    return _number(100 * mean, spec) + "%" + _in_brackets(percent_ends, spec)


def format_constants(constants: Mapping[str, float]) -> str:
    """Write a rule's constants in the form that its name takes in brackets: "weight=8.123, floor=0.3"."""
    return ", ".join(f"{name}={value:.{_DIGITS}g}" for name, value in constants.items())


def describe_tuning(policy: str, constants: Mapping[str, float]) -> str:
    """Return a sentence with a tuned rule's constants, in a form that `--policy` takes unless the rule was renamed."""
    rule = untuned_name(policy)
    if rule is None:
        return f"{policy} uses {format_constants(constants)}."
    return f"{policy} is {rule}({format_constants(constants)})."


def _in_brackets(ends: Sequence[float] | None, spec: str) -> str:
    if not ends:
        return ""
    return f" [{_number(ends[0], spec)}, {_number(ends[1], spec)}]"


def _number(value: float, spec: str) -> str:
    return f"{value:z{spec}}".replace("inf", "∞")  # The option z writes -0 as 0.
