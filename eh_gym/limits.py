"""Stability limits: the loads E[X] below which a kind of policy keeps the queue stable.

Each takes a scenario in any form that `load_scenario` accepts, and ignores its load. A slot's energy is capped at
the peak and the battery, but overflow and leakage are left out. Where the node pays for sensing or charging,
E[Y] stands for what is left. `eh_agents.carried_load` measures the limit of any policy with a finite battery.
"""

import numpy as np

from .errors import InputError
from .physics import _throughput
from .physics._dynamics import rate
from .scenarios._loading import ScenarioLike, resolve

__all__ = ["best_state", "capacity", "constant_energy", "constant_power", "unbuffered", "water_filling"]


def unbuffered(scenario: ScenarioLike) -> float:
    """E[g(hY)]: the limit of Unbuffered and of Greedy (Theorem 2)."""
    world = resolve(scenario)
    if world._laws["sensing"].mean > 0:
        raise InputError("sensing: E[g(hY)] does not hold with sensing energy; use eh_agents.carried_load")
    harvests, weights = world._laws["harvest"].atoms()
    gains, chances = world._laws["channel"].atoms()
    spent = np.minimum(world.node.efficiency * harvests, world._most)
    bits = np.vectorize(lambda x: rate(world._physics, x))(np.outer(gains, spent))
    return float(chances @ bits @ weights)


def constant_power(scenario: ScenarioLike) -> float:
    """E[g(h E[Y])]: the limit of TO (Theorem 1), and of any policy that does not see the channel."""
    world = resolve(scenario)
    return _throughput.mean_rate(world._physics, world._laws["channel"], min(world._budget, world._most))


def _with_csi(scenario: ScenarioLike, function: str) -> float:
    world = resolve(scenario)
    if world.rate.function != function:
        raise InputError(f"rate.function: this limit is for a {function} rate, not {world.rate.function}")
    channel = world._laws["channel"]
    energies = _throughput.best_allocation(world._physics, channel, world._budget, world._most)
    return _throughput.mean_rate(world._physics, channel, energies)


def water_filling(scenario: ScenarioLike) -> float:
    """The limit of WF (eq. 11) at ε = 0, for a log rate."""
    return _with_csi(scenario, "log")


def best_state(scenario: ScenarioLike) -> float:
    """g(h̄ E[Y]): the limit of sending only at the best gain, for a linear rate."""
    return _with_csi(scenario, "linear")


def capacity(scenario: ScenarioLike) -> float:
    """The load above which no policy is stable (Lemma 1), given the most a slot can spend and what the node sees."""
    world = resolve(scenario)
    return _throughput.capacity(world._physics, world._laws["channel"], world._budget)


def constant_energy(scenario: ScenarioLike) -> tuple[float, float]:
    """Section V's energy-neutral condition, as the range (low, high) of c for which T = c works for ever.

    `low` solves E[g(h c)] = E[X], and `high` is efficiency × E[Y] − E[Z]. The condition is `low < high`.
    """
    world = resolve(scenario)
    low, high = 0.0, 1e30
    for _ in range(200):
        middle = (low + high) / 2
        enough = _throughput.mean_rate(world._physics, world._laws["channel"], middle) > world._load
        low, high = (low, middle) if enough else (middle, high)
    return high, min(world._budget, world._most)
