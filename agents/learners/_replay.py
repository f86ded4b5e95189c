"""Making plans for duller weather than the fitted chain's, and choosing among them by replaying the node's log.

A plan that trusts the fitted weather chain keeps too little energy for a dull spell, for two reasons. The chain draws
each slot's harvest anew, so over the many short slots of a day its dull and bright slots average out, while real clouds
stay. And a node that observes nothing of its harvest expects average weather, even when its battery is low because the
weather has been bad.

So several plans are made, each for a chain whose harvests are a smaller share of the fitted ones. Each plan then runs
through the logged harvests in their real order. A smaller share is adopted only if it lowers the cost clearly, since a
small gain comes from a few particular spells, and does not carry over to other weather.
"""

import warnings
from dataclasses import replace

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import Array
from eh_gym.scenarios import with_same_costs

from ..optimum import Chain, NotConvergedWarning, Planner, plan
from ..policies import TIME_COLUMN
from ..rollouts import Protocol, tuning_costs
from ._logging import Log

_HARVEST_SHARES = (0.8, 0.64, 0.5, 0.4, 0.32, 0.25)  # These are tried in turn,
_PATIENCE = 2  # until this many in a row have not been adopted.
_LEAST_GAIN = 0.1  # To be adopted, a plan must lower the cost by this share of its size.

# Each plan is replayed with these sizes. A replication starts at a random place in the log.
_REPLICATIONS = 128
_SLOTS = 4000
_WARMUP = 2000


def chosen_by_replay(scenario: Scenario, planner: Planner, log: Log, seed: int) -> Planner:
    """Return `planner` with the share of its chain's harvests whose plan does best on the log.

    `scenario` is that of a lone node that `has_daily_weather`. If the log has no whole day with a harvest, the planner
    is returned as it is.
    """
    assert planner.chain and scenario.model.slots_per_day
    days = _whole_days(log, scenario.model.slots_per_day)
    if not any(day.any() for day in days):
        return planner
    replayed = _with_logged_harvest(scenario, planner.node, days)
    protocol = Protocol.short(replayed, seed, _REPLICATIONS, _SLOTS, _WARMUP)

    def replayed_cost(candidate: Planner) -> float:
        policy = plan(scenario, [candidate])
        (cost,) = tuning_costs(replayed, protocol, {"being trained": policy}, copies=1)
        return float(cost)

    best = planner
    best_cost = replayed_cost(planner)
    rejections = 0
    for share in _HARVEST_SHARES:
        candidate = _expecting(planner, _scaled_chain(planner.chain(), share))
        with warnings.catch_warnings(action="ignore", category=NotConvergedWarning):
            cost = replayed_cost(candidate)  # A very dull chain is slow to converge, but the replay judges its plan.
        if cost < best_cost - _LEAST_GAIN * abs(best_cost):
            best = candidate
            best_cost = cost
            rejections = 0
        else:
            rejections += 1
        if rejections == _PATIENCE:
            break
    return best


def _expecting(planner: Planner, chain: Chain) -> Planner:
    return replace(planner, chain=lambda: chain)


def _scaled_chain(chain: Chain, share: float) -> Chain:
    """Return the chain with every harvest multiplied by `share`. The node's situations stay the same."""
    factors = np.array([[share], [1.0]])  # The second row of a harvest's atoms holds their probabilities.
    phases = []
    for phase in chain.phases:
        moves = [move._replace(harvest=factors * move.harvest) for move in phase.moves]
        phases.append(phase._replace(moves=moves))
    return chain._replace(phases=phases)


def _whole_days(log: Log, slots_per_day: float) -> list[Array]:
    """Return the harvests of each day that was logged from midnight to midnight, node by node and in order."""
    days = []
    for times, harvests in zip(log.observations[..., TIME_COLUMN].T, log.harvested.T, strict=True):
        midnights = np.flatnonzero(np.diff(times) < 0) + 1
        between_midnights = np.split(harvests, midnights)[1:-1]
        days += [day for day in between_midnights if abs(len(day) - slots_per_day) < 1]
    return days


def _with_logged_harvest(scenario: Scenario, fitted: Scenario, days: list[Array]) -> Scenario:
    """Return the fitted node, observing what the real one does, with the logged days as its training period."""
    assert scenario.model.timeline
    seconds = scenario.model.timeline.slot_seconds
    harvests = np.concatenate(days).tolist()
    changes = {
        # A trace must have a test period, so a second copy of the days serves as one. It is never played.
        "harvest": {"values": harvests + harvests, "step": seconds},
        "split": {"block_days": len(days), "test_every": 2},
        "node.slot_seconds": seconds,
        "observe": scenario.observe,
    }
    return with_same_costs(fitted, changes)
