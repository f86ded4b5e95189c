"""Tuning a rule's constants by the cross-entropy method, on random numbers and trace periods that no score uses.

The search works on the logarithms of the constants. The first round draws its candidates uniformly from the rule's
ranges. Each later round draws them from a normal distribution that is fitted to the elite, which are the cheapest few
candidates of the round before. The best candidate so far is always tried again, and at first that is the rule's
published constants. The search stops after `_ROUNDS` rounds.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array

from ..policies import Policy, Rule
from ..rollouts import Protocol, tuning_costs

_ROUNDS = 6
_CANDIDATES = 32  # Each round tries this many,
_ELITE = 6  # and keeps this many.

# Each candidate is measured with these sizes.
_REPLICATIONS = 12
_SLOTS = 10_000
_WARMUP = 2000

_LEAST_SPREAD = 0.02  # This share of each range is added to the elite's spread, so that the search never stalls.


@lru_cache(maxsize=32)
def tuned(rule: Rule, scenario: Scenario) -> Policy:
    """Return the rule with the best constants that the search finds for the scenario."""
    assert rule.search
    ranges = rule.search(scenario.model)
    names = list(ranges)
    protocol = Protocol.short(scenario, seed=0, replications=_REPLICATIONS, slots=_SLOTS, warmup=_WARMUP)
    protocol.warn_of_cost(scenario, "tuning", _ROUNDS)

    _, first_group = scenario.groups[0]
    published_rule = rule.make(first_group)
    published = []
    for name, (least, _) in ranges.items():
        value = getattr(published_rule, name)
        published.append(value if value else least)  # A constant that is 0 or None has no logarithm.

    best = np.log(published)
    low, high = np.log(list(ranges.values())).T
    random = np.random.default_rng(0)
    candidates = random.uniform(low, high, (_CANDIDATES, len(names)))
    for _ in range(_ROUNDS):
        candidates[0] = best
        costs = _mean_costs(rule, scenario, protocol, names, np.exp(candidates))
        elite = candidates[np.argsort(costs)[:_ELITE]]
        best = elite[0]
        spread = elite.std(axis=0) + _LEAST_SPREAD * (high - low)
        candidates = random.normal(elite.mean(axis=0), spread, candidates.shape).clip(low, high)
    return rule.build_tuned(scenario, dict(zip(names, np.exp(best).tolist(), strict=True)))


def _mean_costs(rule: Rule, scenario: Scenario, protocol: Protocol, names: Sequence[str], candidates: Array) -> Array:
    """Return the mean cost of each candidate, which is a row with a value for each of the constants in `names`.

    All candidates run in one simulation, on the same random numbers. To do that, the rule is built once, and each of
    its constants is an array with an entry for each node of the batch.
    """
    nodes_per_candidate = protocol.replications * scenario.model.nodes
    constants = candidates.repeat(nodes_per_candidate, axis=0).T
    policy = rule.build(scenario, **dict(zip(names, constants, strict=True)))
    return tuning_costs(scenario, protocol, {"being tuned": policy}, len(candidates), rule.harvest_shares)
