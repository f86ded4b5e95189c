"""The most data that a node can carry, which decides whether its queue is stable and how long it grows."""

from typing import NamedTuple

from eh_gym import Scenario, limits

from ...policies import UnsuitedError
from ..grids import Grid, energy_points, state_axis_of
from ._policy_iteration import AVERAGE, iterate

_ENERGY_REFINEMENT = 3
_GAIN_REFINEMENT = 2
_NOTABLE_LEAKAGE = 1e-3  # With more leakage than this, an unlimited battery is taken to have a size.
_LEAKING_MARGIN = 3  # That size is this many times the energy at which the leak takes the whole mean harvest.
_LEAST_SLACK = 1e-4  # The slack is at least this share of the load.


class LoadLimit(NamedTuple):
    bits: float  # No policy carries more than this in a mean slot.
    cause: str  # This phrase says what sets the limit.

    def refusal(self, scenario: Scenario) -> UnsuitedError:
        return UnsuitedError(
            f"data.mean: the node is overloaded. No policy carries all of {scenario.model.load:.4g} {self.cause}; "
            f"the limit is {self.bits:.4g}"
        )


def _best_throughput(scenario: Scenario) -> float:
    """Return the most that any policy carries with this battery, by solving the same node with endless data."""
    endless = scenario.replace({"data": None, "objective": {"kind": "throughput"}})
    queues = state_axis_of(endless.model).whole_points(endless.model.data_buffer)
    grid = Grid.of(endless, queues, energy_points(endless.model, _ENERGY_REFINEMENT), _GAIN_REFINEMENT)
    return -iterate(grid, AVERAGE).cost


def _with_effective_battery(scenario: Scenario) -> Scenario:
    """Give an unlimited battery that leaks the size below which the leak keeps it."""
    node = scenario.node
    harvest = scenario.model.harvest
    if node.battery or node.leakage <= _NOTABLE_LEAKAGE or not harvest.independent:
        return scenario
    size = _LEAKING_MARGIN * harvest.mean / node.leakage + harvest.atoms()[0].max()
    return scenario.replace({"node.battery": size})


def load_limit(scenario: Scenario) -> LoadLimit:
    """Return the node's capacity. What its battery allows is worked out only where the queue could be unstable."""
    capacity = limits.capacity(scenario)
    if scenario.node.data_buffer is None and scenario.model.load < capacity:
        bounded = _with_effective_battery(scenario)
        if bounded.node.battery:
            throughput = _best_throughput(bounded)
            if throughput < capacity:
                return LoadLimit(throughput, "with this battery")
    return LoadLimit(capacity, "on this harvest and channel")


def slack_of(scenario: Scenario) -> float:
    """Return how much more load the node could carry. Refuse one that is overloaded, unless it may drop data."""
    limit = load_limit(scenario)
    load = scenario.model.load
    if scenario.node.data_buffer is None and load >= limit.bits:
        raise limit.refusal(scenario)
    return max(limit.bits - load, _LEAST_SLACK * load)
