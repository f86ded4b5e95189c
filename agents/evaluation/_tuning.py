"""Searching a policy's constants, on draws and trace periods that evaluation never uses."""

from collections.abc import Callable

import numpy as np

from eh_gym import Scenario
from eh_gym.simulator._simulator import Simulator
from eh_gym.simulator._streams import TUNING

from ..measure._rollout import roll
from ..policies._base import Policy

_CANDIDATES, _ELITE, _REPLICATIONS, _ROUNDS = 32, 6, 12, 6
_WARMUP, _SLOTS = 2000, 10_000


def tuned(make: Callable[..., Policy], scenario: Scenario, **ranges: tuple[float, float]) -> Policy:
    """The cross-entropy method on the constants' logs. The published constants are the first candidate.

    A round is one simulation: each constant is an array over the batch, and candidates share their draws.
    """
    published = make(scenario)
    best = np.log([getattr(published, name) for name in ranges])
    low, high = np.log(list(ranges.values())).T
    random = np.random.default_rng(0)
    candidates = random.uniform(low, high, (_CANDIDATES, len(ranges)))
    simulator = Simulator(scenario, _CANDIDATES * _REPLICATIONS)
    for _ in range(_ROUNDS):
        candidates[0] = best
        constants = np.exp(candidates).repeat(_REPLICATIONS, axis=0).T
        simulator.seed(list(range(_REPLICATIONS)) * _CANDIDATES, purpose=TUNING)
        totals = roll(simulator, make(scenario, **dict(zip(ranges, constants, strict=True))), _WARMUP, _SLOTS)
        elite = candidates[np.argsort(totals.cost.reshape(_CANDIDATES, -1).mean(axis=1))[:_ELITE]]
        best = elite[0]
        spread = elite.std(axis=0) + 0.02 * (high - low)
        candidates = random.normal(elite.mean(axis=0), spread, candidates.shape).clip(low, high)
    return make(scenario, **dict(zip(ranges, np.exp(best).tolist(), strict=True)))
