"""Searching a policy's constants, on draws and trace periods that evaluation never uses."""

from functools import lru_cache

import numpy as np

from eh_gym import Scenario

from ..policies import Policy, Rule
from ..rollouts import Protocol, roll

_CANDIDATES, _ELITE, _REPLICATIONS, _ROUNDS = 32, 6, 12, 6
_WARMUP, _SLOTS = 2000, 10_000
_LEAST_SPREAD = 0.02  # of each range, so that the search never stalls


@lru_cache(maxsize=32)
def tuned(rule: Rule, scenario: Scenario) -> Policy:
    """The cross-entropy method on the constants' logs. The published constants are the first candidate.

    A round is one simulation: each constant is an array over the batch, and candidates share their draws.
    """
    assert rule.search
    ranges, protocol = rule.search(scenario.model), Protocol.short(scenario, 0, _REPLICATIONS, _SLOTS, _WARMUP)
    protocol.warn_of_cost(scenario, "tuning", _ROUNDS)
    published = rule.make(scenario.groups[0][1])
    best = np.log([getattr(published, constant) or low for constant, (low, _) in ranges.items()])
    low, high = np.log(list(ranges.values())).T
    random = np.random.default_rng(0)
    candidates = random.uniform(low, high, (_CANDIDATES, len(ranges)))
    for _ in range(_ROUNDS):
        candidates[0] = best
        constants = np.exp(candidates).repeat(protocol.replications * scenario.model.nodes, axis=0).T
        policy = rule.build(scenario, **dict(zip(ranges, constants, strict=True)))
        simulator = protocol.tuning_simulator(scenario, _CANDIDATES)
        (means,) = roll(simulator, scenario.model, {"being tuned": policy}, protocol.warmup, protocol.slots)
        elite = candidates[np.argsort(means.overall.cost.reshape(_CANDIDATES, -1).mean(axis=1))[:_ELITE]]
        best = elite[0]
        spread = elite.std(axis=0) + _LEAST_SPREAD * (high - low)
        candidates = random.normal(elite.mean(axis=0), spread, candidates.shape).clip(low, high)
    return rule.build(scenario, **dict(zip(ranges, np.exp(best).tolist(), strict=True)))
