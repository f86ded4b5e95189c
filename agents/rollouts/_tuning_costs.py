"""The costs by which one policy is chosen from several, on random numbers and trace periods that no score uses.

On a trace, the cheapest policy is often one that only just survives the worst spell of the training period. A slightly
worse spell then empties its battery, and the lost data costs far more than the policy ever saved. So the policies are
run on the harvest as it was, and again on weaker ones. The *cautious cost* is the mean of those runs.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from eh_gym import Scenario
from eh_gym.physics import TRACE, Array

from ..policies import Predictor
from ._protocol import Protocol
from ._totals import roll

# By default, there are runs with these shares of the harvest. docs/methods/rules.md says why.
_CAUTIOUS_SHARES = (1.0, 0.8)


def tuning_costs(
    scenario: Scenario,
    protocol: Protocol,
    policies: Mapping[str, Predictor],
    copies: int,
    harvest_shares: Sequence[float] = _CAUTIOUS_SHARES,
) -> Array:
    """Return the mean cost of each of `copies` copies of the replications, on the tuning streams.

    The policies share the copies equally. If the harvest is a trace, each cost is the mean of a run with each of the
    `harvest_shares`. Any other harvest needs no caution, since a run can draw as many dull spells as it likes.
    """

    def mean_costs(harvest_share: float) -> Array:
        simulator = protocol.tuning_simulator(scenario, copies)
        simulator.scale_harvest_trace(harvest_share)
        parts = roll(simulator, scenario.model, policies, protocol.warmup, protocol.slots)
        node_costs = np.concatenate([means.overall.cost for means in parts])
        return np.asarray(node_costs.reshape(copies, -1).mean(axis=1))

    if scenario.model.harvest.kind != TRACE:
        return mean_costs(1.0)
    return np.asarray(np.mean([mean_costs(share) for share in harvest_shares], axis=0))
