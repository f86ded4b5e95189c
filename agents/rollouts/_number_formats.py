"""How figures are put into words, the same on the command line and in reports."""

import math
from collections.abc import Sequence

from eh_gym import Model


def format_interval(mean: float, ends: Sequence[float] | None = None) -> str:
    """Four significant digits, and the ends to the same decimal place."""
    size = next((abs(value) for value in (mean, *(ends or ())) if math.isfinite(value)), 0)
    power = math.floor(math.log10(size)) if size else 3
    form = f".{max(3 - power, 0)}f" if -5 < power < 9 else ".3e"
    shown = [f"{value:z{form}}".replace("inf", "∞") for value in (mean, *(ends or ()))]
    return f"{shown[0]} [{shown[1]}, {shown[2]}]" if ends else shown[0]


def format_percent(mean: float, ends: Sequence[float] | None = None) -> str:
    places = 0 if abs(mean) >= 1 else 1 if abs(mean) >= 0.1 else 2
    shown = [f"{100 * value:z.{places}f}".replace("inf", "∞") for value in (mean, *(ends or ()))]
    return f"{shown[0]}% [{shown[1]}, {shown[2]}]" if ends else f"{shown[0]}%"


def quantity_of(model: Model) -> str:
    """What people call a scenario's mean cost, or minus it."""
    priced = bool(model.energy_price or model.transmission_price or (model.outage_penalty and model.mean_sensing))
    if model.saturated:
        return "net throughput" if priced else "throughput"
    return "age" if model.ages and not priced else "cost"


def sign_of(quantity: str) -> int:
    return -1 if quantity.endswith("throughput") else 1


def format_cost(quantity: str, mean: float, ends: Sequence[float] | None = None) -> str:
    sign = sign_of(quantity)
    return format_interval(sign * mean + 0.0, ends and sorted(sign * end + 0.0 for end in ends))
