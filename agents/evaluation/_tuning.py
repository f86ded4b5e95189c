"""Searching a policy's constants, on draws and trace periods that evaluation never uses."""

from functools import lru_cache

import numpy as np

from eh_gym import Scenario
from eh_gym.simulator import Purpose, Simulator

from ..measure import roll
from ..policies import RULES, Policy

_CANDIDATES, _ELITE, _REPLICATIONS, _ROUNDS = 32, 6, 12, 6
_WARMUP, _SLOTS = 2000, 10_000
_LEAST_SPREAD = 0.02  # of each range, so that the search never stalls


@lru_cache(maxsize=32)
def tuned(name: str, scenario: Scenario) -> Policy:
    """The cross-entropy method on the constants' logs. The published constants are the first candidate.

    A round is one simulation: each constant is an array over the batch, and candidates share their draws.
    """
    make, ranges = RULES[name].make, RULES[name].search
    published = make(scenario)
    best = np.log([getattr(published, constant) for constant in ranges])
    low, high = np.log(list(ranges.values())).T
    random = np.random.default_rng(0)
    candidates = random.uniform(low, high, (_CANDIDATES, len(ranges)))
    simulator = Simulator(scenario.model, _CANDIDATES * _REPLICATIONS)
    for _ in range(_ROUNDS):
        candidates[0] = best
        constants = np.exp(candidates).repeat(_REPLICATIONS, axis=0).T
        simulator.seed(list(range(_REPLICATIONS)) * _CANDIDATES, purpose=Purpose.TUNING)
        means = roll(simulator, make(scenario, **dict(zip(ranges, constants, strict=True))), _WARMUP, _SLOTS)
        elite = candidates[np.argsort(means.overall.cost.reshape(_CANDIDATES, -1).mean(axis=1))[:_ELITE]]
        best = elite[0]
        spread = elite.std(axis=0) + _LEAST_SPREAD * (high - low)
        candidates = random.normal(elite.mean(axis=0), spread, candidates.shape).clip(low, high)
    return make(scenario, **dict(zip(ranges, np.exp(best).tolist(), strict=True)))
