"""Which scenarios a solver, a learner or a rule can serve.

A *feature* is one way in which a scenario departs from the paper's node. Each method declares a `Support`, which lists
the features that it handles, and it refuses a scenario with any other. So a new feature is refused everywhere until
each method has been made to handle it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import NamedTuple

from eh_gym import Model, Scenario
from eh_gym.physics import TRACE, Law, message_size, objective_of
from eh_gym.simulator import actions_of

from ._base import UnsuitedError


class Feature(Flag):
    """The features, and then groups of them. If a scenario has several that are refused, the first is reported."""

    NAMED_ACTIONS = auto()
    RANGE_OF_ACTIONS = auto()
    OWN_DYNAMICS = auto()
    PRIORITY_ACCESS = auto()
    COLLISION_ACCESS = auto()

    NO_ARRIVALS = auto()
    WHOLE_MESSAGES = auto()
    NONLINEAR_COST = auto()

    QUANTISED = auto()
    UNLIMITED_BATTERY = auto()
    SENSING = auto()

    LEVELS = auto()
    STEPPED_RATE = auto()
    TABLED_RATE = auto()
    CIRCUIT_ENERGY = auto()
    TRANSMISSION_PRICE = auto()

    DATA_TRACE = auto()
    HARVEST_TRACE = auto()
    SENSING_TRACE = auto()

    CORRELATED_DATA = auto()
    MARKOV_HARVEST = auto()
    AUTOREGRESSIVE_HARVEST = auto()
    CORRELATED_SENSING = auto()

    HIDDEN_CHANNEL = auto()
    HIDDEN_MARKOV_CHANNEL = auto()

    OWN_ACTIONS = NAMED_ACTIONS | RANGE_OF_ACTIONS
    ANY_DYNAMICS = OWN_DYNAMICS | OWN_ACTIONS
    NETWORKS = PRIORITY_ACCESS | COLLISION_ACCESS
    LINEAR_OBJECTIVES = NO_ARRIVALS | WHOLE_MESSAGES
    OBJECTIVES = LINEAR_OBJECTIVES | NONLINEAR_COST
    NODES = QUANTISED | UNLIMITED_BATTERY | SENSING
    RADIOS = LEVELS | STEPPED_RATE | TABLED_RATE | CIRCUIT_ENERGY | TRANSMISSION_PRICE
    TRACES = DATA_TRACE | HARVEST_TRACE | SENSING_TRACE
    CORRELATIONS = CORRELATED_DATA | MARKOV_HARVEST | AUTOREGRESSIVE_HARVEST | CORRELATED_SENSING
    CHANNELS = HIDDEN_CHANNEL | HIDDEN_MARKOV_CHANNEL
    # Most methods handle all of these. So leave a new feature out, until each of those methods handles it too.
    BUILT_IN = NETWORKS | OBJECTIVES | NODES | RADIOS | TRACES | CORRELATIONS | CHANNELS


class _Definition(NamedTuple):
    key: str  # This key of the scenario brings the feature about.
    phrase: str  # A refusal calls the feature this.
    is_present: Callable[[Model], object]  # Only the truth of its result counts.


def _is_correlated(law: Law) -> bool:
    """Whether the process has a memory. A trace has one too, but is a feature of its own."""
    return not law.independent and law.kind != TRACE


_DEFINITIONS = {
    Feature.NAMED_ACTIONS: _Definition("dynamics", "actions that have names", lambda model: actions_of(model).names),
    Feature.RANGE_OF_ACTIONS: _Definition(
        "dynamics",
        "an action that is not an energy",
        lambda model: not actions_of(model).is_energy and not actions_of(model).names,
    ),
    Feature.OWN_DYNAMICS: _Definition("dynamics", "a user's own dynamics", lambda model: model.dynamics),
    Feature.PRIORITY_ACCESS: _Definition("network", "a network with priority access", lambda model: model.bids),
    Feature.COLLISION_ACCESS: _Definition("network", "a network with collisions", lambda model: model.collides),
    Feature.NO_ARRIVALS: _Definition(
        "objective.kind", "an objective without a queue of data", lambda model: not objective_of(model).takes_data
    ),
    Feature.WHOLE_MESSAGES: _Definition("objective.kind", "updates that get through whole or not at all", message_size),
    Feature.NONLINEAR_COST: _Definition(
        "objective.kind", "a cost that is not linear", lambda model: not objective_of(model).is_linear
    ),
    Feature.QUANTISED: _Definition("node.quantised", "a quantised node", lambda model: model.quantised),
    Feature.UNLIMITED_BATTERY: _Definition(
        "node.battery", "an unlimited battery", lambda model: model.battery == float("inf")
    ),
    Feature.SENSING: _Definition("sensing", "a sensor that takes energy", lambda model: model.mean_sensing),
    Feature.LEVELS: _Definition("radio.levels", "a radio with power levels", lambda model: model.has_levels),
    Feature.STEPPED_RATE: _Definition("rate.steps", "a rate that rises in steps", lambda model: model.steps),
    Feature.TABLED_RATE: _Definition("rate.function", "a rate that is given by points", lambda model: model.tabled),
    Feature.CIRCUIT_ENERGY: _Definition("radio.circuit_energy", "circuit energy", lambda model: model.circuit_energy),
    Feature.TRANSMISSION_PRICE: _Definition(
        "objective.transmission_price", "a price for each transmission", lambda model: model.transmission_price
    ),
    Feature.DATA_TRACE: _Definition("data", "a trace", lambda model: model.data.kind == TRACE),
    Feature.HARVEST_TRACE: _Definition("harvest", "a trace", lambda model: model.harvest.kind == TRACE),
    Feature.SENSING_TRACE: _Definition("sensing", "a trace", lambda model: model.sensing.kind == TRACE),
    Feature.CORRELATED_DATA: _Definition("data", "correlated data", lambda model: _is_correlated(model.data)),
    Feature.MARKOV_HARVEST: _Definition(
        "harvest", "a Markov harvest", lambda model: model.harvest.transitions is not None
    ),
    Feature.AUTOREGRESSIVE_HARVEST: _Definition(
        "harvest", "an autoregressive harvest", lambda model: model.harvest.correlation
    ),
    Feature.CORRELATED_SENSING: _Definition(
        "sensing", "a correlated sensing energy", lambda model: _is_correlated(model.sensing)
    ),
    Feature.HIDDEN_CHANNEL: _Definition("channel.hidden", "a hidden channel", lambda model: model.hidden),
    Feature.HIDDEN_MARKOV_CHANNEL: _Definition(
        "channel",
        "a channel that is both hidden and Markov",
        lambda model: model.hidden and model.channel.transitions is not None,
    ),
}


# Rules in several files give this entry of `Support.reasons`.
NEEDS_A_QUEUE = {Feature.NO_ARRIVALS: "this rule follows a queue of data, and this objective has none"}
_CHOOSES_AN_ENERGY = {
    Feature.OWN_ACTIONS: (
        "this rule chooses an energy, and this class has actions of its own. Use the policy optimal, or one of yours"
    )
}


def features_of(scenario: Scenario) -> Feature:
    """Return all the features of the scenario's node. Check each of `scenario.groups` where nodes may differ."""
    found = Feature(0)
    for feature, definition in _DEFINITIONS.items():
        if definition.is_present(scenario.model):
            found |= feature
    return found


@dataclass(frozen=True)
class Support:
    """The features that one method handles, and its reasons for refusing some of the others.

    A key of `reasons` may be a group of features. Its value is a sentence that follows the scenario's key.
    """

    method: str
    handles: Feature
    reasons: Mapping[Feature, str] = field(default_factory=dict)

    @classmethod
    def refusing(cls, method: str, reasons: Mapping[Feature, str]) -> "Support":
        """Return the support of a rule that chooses an energy, less the features that have one of the `reasons`."""
        handles = Feature.BUILT_IN | Feature.OWN_DYNAMICS
        for features in reasons:
            handles &= ~features
        return cls(method, handles, {**reasons, **_CHOOSES_AN_ENERGY})

    def allows(self, scenario: Scenario) -> bool:
        """Whether the method handles all of the scenario's features."""
        return features_of(scenario) in self.handles

    def check(self, scenario: Scenario) -> None:
        """Raise `UnsuitedError`, naming the scenario's key, unless the method handles all of its features."""
        refused = features_of(scenario) & ~self.handles
        for feature in _DEFINITIONS:
            if feature in refused:
                raise UnsuitedError(f"{self._key(feature)}: {self._reason(feature)}")

    def _key(self, feature: Feature) -> str:
        """Return the key of the scenario that the user would have to change."""
        handles_some_networks = bool(self.handles & Feature.NETWORKS)
        if feature in Feature.NETWORKS and handles_some_networks:
            return "network.access"
        return _DEFINITIONS[feature].key

    def _reason(self, feature: Feature) -> str:
        for features, reason in self.reasons.items():
            if feature in features:
                return reason
        return f"{self.method} does not handle {_DEFINITIONS[feature].phrase}"
