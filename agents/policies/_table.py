"""The policies that have names."""

import inspect
from collections.abc import Callable
from functools import lru_cache, partial
from numbers import Real
from typing import NamedTuple

from eh_gym import InputError, Scenario
from eh_gym.errors import unknown

from ..evaluation._tuning import tuned
from ._base import Policy, UnsuitedError
from ._controllers import FixedFraction, Kansal, Lyapunov
from ._paper import (
    Constant,
    Greedy,
    ModifiedThroughputOptimal,
    ModifiedWaterFilling,
    ThroughputOptimal,
    Unbuffered,
    WaterFilling,
)


class Entry(NamedTuple):
    make: Callable[..., Policy]
    summary: str


def _optimal(scenario: Scenario) -> Policy:
    from ..optimum._solve import solve

    policy = solve(scenario).policy if scenario.node.battery else None
    if policy is None:
        raise UnsuitedError("node.battery: with an unlimited battery there is only a bound (see `solve`)")
    return policy


def _tuned(make: Callable[..., Policy], **ranges: tuple[float, float]) -> Callable[[Scenario], Policy]:
    return lru_cache(maxsize=8)(lambda scenario: tuned(make, scenario, **ranges))


def _best_mto(scenario: Scenario, **constants: float) -> Policy:
    return ModifiedThroughputOptimal(scenario, csi=not scenario.channel.hidden, **constants)


_MODIFIED = {"fraction": (0.2, 3.0), "boost": (1e-4, 3.0), "c": (1e-3, 30.0)}

POLICIES = {
    "unbuffered": Entry(Unbuffered, "spend all that is stored"),
    "greedy": Entry(Greedy, "eq. 6: empty the queue if the battery allows"),
    "to": Entry(ThroughputOptimal, "eq. 5: spend just under the mean harvest"),
    "mto": Entry(ModifiedThroughputOptimal, "eq. 7: TO that wastes nothing"),
    "wf": Entry(WaterFilling, "eq. 11: water-filling, or the best gain only for a linear rate"),
    "mwf": Entry(ModifiedWaterFilling, "eq. 12: WF that wastes nothing (log rate)"),
    "greedy-csi": Entry(partial(Greedy, csi=True), "Greedy whose cap allows for the gain"),
    "mto-csi": Entry(partial(ModifiedThroughputOptimal, csi=True), "MTO whose cap allows for the gain"),
    "mwf-csi": Entry(partial(ModifiedWaterFilling, csi=True), "MWF whose cap allows for the gain"),
    "constant": Entry(Constant, "Section V: T = c"),
    "fixed-fraction": Entry(FixedFraction, "Shaviv and Özgür: a fixed share of the battery"),
    "lyapunov": Entry(Lyapunov, "drift-plus-penalty"),
    "kansal": Entry(Kansal, "Kansal's energy-neutral controller"),
    "mto-tuned": Entry(_tuned(_best_mto, **_MODIFIED), "mto-csi with searched constants"),
    "mwf-tuned": Entry(_tuned(partial(ModifiedWaterFilling, csi=True), **_MODIFIED), "mwf-csi with searched constants"),
    "lyapunov-tuned": Entry(
        _tuned(Lyapunov, weight=(0.1, 300.0), penalty=(0.01, 30.0), floor=(0.01, 0.95)),
        "lyapunov with searched constants",
    ),
    "kansal-tuned": Entry(
        _tuned(Kansal, smoothing=(0.003, 1.0), target=(0.1, 1.5), horizon=(0.05, 20.0), reserve=(0.05, 4.0)),
        "kansal with searched constants",
    ),
    "optimal": Entry(_optimal, "the least long-run cost, by dynamic programming"),
}


def parse(source: str, **constants: float) -> tuple[str, dict[str, float]]:
    """The name and checked constants of `greedy` or `mto(c=0.2)`."""
    name, bracket, rest = source.partition("(")
    try:
        pairs = [pair.split("=") for pair in rest.removesuffix(")").split(",") if pair.strip()]
        constants = {key.strip(): float(value) for key, value in pairs} | constants
    except ValueError:
        raise InputError(f"constants should look like mto(c=0.2, boost=0.01), not {bracket}{rest}") from None
    known = [key for key in list(inspect.signature(POLICIES[name].make).parameters)[1:] if key != "csi"]
    for key, value in constants.items():
        if key not in known:
            raise InputError(f"{name}: {unknown('constant', key, known) if known else 'takes no constants'}")
        if not isinstance(value, Real) or not 0 <= float(value) < float("inf"):
            raise InputError(f"{name}: {key} should be finite and not negative, not {value}")
    return name, constants


def is_named(source: str) -> bool:
    return source.partition("(")[0] in POLICIES


def named(source: str, scenario: Scenario, **constants: float) -> Policy:
    name, constants = parse(source, **constants)
    try:
        return POLICIES[name].make(scenario, **constants)
    except UnsuitedError as error:
        raise UnsuitedError(f"the policy {name} does not suit {scenario.name}. {error}") from None


def papers_policies(scenario: Scenario) -> list[str]:
    """Those of the paper that suit a scenario and differ from each other on it."""
    names = ["greedy", "to", "unbuffered", "mto"]
    if len(scenario.channel.gains) > 1 and not scenario.channel.hidden:
        names += ["wf", "mwf", "greedy-csi", "mto-csi", "mwf-csi"]
    return [name for name in names if scenario.rate.function == "log" or not name.startswith("mwf")]
