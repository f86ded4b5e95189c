"""What every method that works on a grid needs of a scenario, beyond the features that its own `Support` lists.

The node's future must depend only on what the grid holds: its own state, the harvest's and the channel's.
"""

from eh_gym import Scenario
from eh_gym.physics import TRACE

from ...policies import Feature, UnsuitedError
from ._chain import harvest_state_chances

_MOST_GAINS = 32
_MOST_HARVEST_STATES = 16

# These are the reasons that those methods give for the features that they refuse.
REASONS = {
    Feature.NETWORKS: "a network has too many states to solve, so there is only a bound (see `solve`)",
    Feature.NONLINEAR_COST: "on a trace or with an unlimited battery there is only a bound, which needs a linear cost",
    Feature.UNLIMITED_BATTERY: "with an unlimited battery there is only a bound (see `solve`)",
    Feature.TRACES: "no optimum is known on a trace",
    Feature.MARKOV_HARVEST | Feature.AUTOREGRESSIVE_HARVEST: (
        "the solver needs independent draws, or a 'markov' harvest and no trace, and these are correlated"
    ),
    Feature.CORRELATED_DATA | Feature.CORRELATED_SENSING: (
        "the solver needs independent draws, and these are correlated"
    ),
    Feature.HIDDEN_MARKOV_CHANNEL: "the solver covers a hidden channel or a Markov one, but not both at once",
}


def _check_harvest(scenario: Scenario) -> None:
    model = scenario.model
    if model.forecast_slots and model.harvest.kind != TRACE:
        raise UnsuitedError("observe.forecast_slots: no optimum is known for a node that sees a random harvest coming")
    if len(harvest_state_chances(model)) > _MOST_HARVEST_STATES:
        raise UnsuitedError(
            f"harvest.means: the chain is too large for the solver, which takes up to {_MOST_HARVEST_STATES} states"
        )


def check_states(scenario: Scenario) -> None:
    """Refuse a harvest or a channel whose states are too many, or are not all that the node knows of it."""
    if scenario.node.battery:  # With an unlimited battery, only the mean of the harvest counts.
        _check_harvest(scenario)
    gains = scenario.channel.gains
    if len(gains) > _MOST_GAINS:
        raise UnsuitedError(f"channel.gains: the list is too large for the solver, which takes up to {_MOST_GAINS}")
    if scenario.channel.transitions and len(set(gains)) < len(gains):
        raise UnsuitedError("channel.gains: two Markov states share a gain, so the node cannot tell them apart")
