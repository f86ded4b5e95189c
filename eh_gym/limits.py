"""Stability limits: the loads E[X] below which a kind of policy keeps the queue stable.

Each takes a scenario in any form that `load_scenario` accepts, and ignores its load. A slot's energy is capped at
the peak and the battery, but overflow and leakage are left out. Where the node pays for sensing or charging,
E[Y] stands for what is left. Errors take their share.
`eh_agents.carried_load` measures the limit of any policy with a finite battery.
"""

import math

import numpy as np

from . import physics
from .errors import InputError
from .scenarios import Model, ScenarioLike, as_scenario

__all__ = ["best_state", "capacity", "constant_energy", "constant_power", "unbuffered", "water_filling"]


def _free_to_spend(scenario: ScenarioLike) -> Model:
    """The paper's formulas take it that any energy can be transmitted with."""
    model = as_scenario(scenario).model
    if model.networked:
        raise InputError("network: this limit is for a lone node; use capacity")
    if model.circuit_energy or model.has_levels:
        raise InputError(
            "radio: this limit does not hold with a circuit or levels; use capacity or eh_agents.carried_load"
        )
    return model


def unbuffered(scenario: ScenarioLike) -> float:
    """E[g(hY)]: the limit of Unbuffered and of Greedy (Theorem 2)."""
    model = _free_to_spend(scenario)
    if model.mean_sensing > 0:
        raise InputError("sensing: E[g(hY)] does not hold with sensing energy; use eh_agents.carried_load")
    harvests, weights = model.harvest.atoms()
    gains, chances = model.channel.atoms()
    spent = np.minimum(model.efficiency * harvests, model.max_spend)
    return (1 - model.error_rate) * float(chances @ model.rate(np.outer(gains, spent)) @ weights)


def constant_power(scenario: ScenarioLike) -> float:
    """E[g(h E[Y])]: the limit of TO (Theorem 1), and of any policy that cannot see or predict the gain."""
    model = _free_to_spend(scenario)
    return physics.mean_rate(model, model.channel, min(model.budget, model.max_spend))


def _seeing_the_channel(source: ScenarioLike, function: str) -> float:
    scenario = as_scenario(source)
    if scenario.rate.function != function:
        raise InputError(f"rate.function: this limit is for a {function} rate, not {scenario.rate.function}")
    model = _free_to_spend(scenario)
    if physics.has_no_best_gain(model, model.channel):
        return math.inf
    return physics.mean_rate(model, model.channel, physics.best_allocation(model, model.channel, model.budget))


def water_filling(scenario: ScenarioLike) -> float:
    """The limit of WF (eq. 11) at ε = 0, for a log rate."""
    return _seeing_the_channel(scenario, "log")


def best_state(scenario: ScenarioLike) -> float:
    """g(h̄ E[Y]): the limit of sending only at the best gain, for a linear rate."""
    return _seeing_the_channel(scenario, "linear")


def capacity(scenario: ScenarioLike) -> float:
    """The load above which no policy is stable (Lemma 1), given the most a slot can spend and what the node sees.

    In a network it is each node's, with an equal share of the channels and no collisions.
    With a hidden Markov channel it is that of a node which is told the last slot's gain, so it may not be reached.
    """
    model = as_scenario(scenario).model
    if model.groups:
        raise InputError("network.groups: nodes that differ have no one limit")
    return math.inf if physics.has_no_best_gain(model, model.channel) else model.capacity


def constant_energy(scenario: ScenarioLike) -> tuple[float, float]:
    """Section V's energy-neutral condition, as the range (low, high) of c for which T = c works for ever.

    `low` solves E[g(h c)] = E[X], and `high` is efficiency × E[Y] − E[Z], less the circuit's energy.
    The condition is `low < high`.
    """
    model = as_scenario(scenario).model
    low, high = 0.0, 1e30
    for _ in range(200):
        middle = (low + high) / 2
        enough = physics.mean_rate(model, model.channel, middle) > model.load
        low, high = (low, middle) if enough else (middle, high)
    return high if model.objective == "queue" else 0.0, min(model.budget - model.circuit_energy, model.max_spend)
