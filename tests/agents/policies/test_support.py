"""A method refuses every feature of a scenario that it does not list."""

import inspect

import numpy as np
import pytest

from eh_agents import Policy, UnsuitedError, make_policy
from eh_agents.policies import RULES, Feature, Support, _support, features_of
from eh_gym import load_scenario

PLAIN = load_scenario("Fading", load=0.05)
TRACE = {"values": np.tile([0.05, 0.15], 400), "step": 3600}
MARKOV = {"distribution": "markov", "means": [0.05, 0.15], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
TABLE = {"function": "table", "points": [[0.3, 0.1], [0.8, 0.7]]}
MARKOV_CHANNEL = {"gains": [0.4, 1.7], "transitions": [[0.8, 0.2], [0.3, 0.7]]}
NOTHING = Support("the method", Feature(0))


@pytest.mark.parametrize(
    ("changes", "features", "key"),
    [
        ({"network": {"nodes": 2, "access": "priority"}}, Feature.PRIORITY_ACCESS, "network"),
        ({"network": {"nodes": 2, "access": "collision"}}, Feature.COLLISION_ACCESS, "network"),
        ({"objective.kind": "throughput", "data": None}, Feature.NO_ARRIVALS, "objective.kind"),
        ({"objective.kind": "age", "data": None}, Feature.NO_ARRIVALS | Feature.WHOLE_MESSAGES, "objective.kind"),
        ({"node.battery": None}, Feature.UNLIMITED_BATTERY, "node.battery"),
        ({"sensing": {"distribution": "constant", "mean": 0.1}}, Feature.SENSING, "sensing"),
        ({"radio.levels": [1]}, Feature.LEVELS, "radio.levels"),
        ({"rate": TABLE}, Feature.TABLED_RATE, "rate.function"),
        ({"rate": TABLE | {"steps": True}}, Feature.STEPPED_RATE | Feature.TABLED_RATE, "rate.steps"),
        ({"radio.circuit_energy": 0.1}, Feature.CIRCUIT_ENERGY, "radio.circuit_energy"),
        ({"objective.transmission_price": 1}, Feature.TRANSMISSION_PRICE, "objective.transmission_price"),
        ({"data": TRACE}, Feature.DATA_TRACE, "data"),
        ({"harvest": TRACE}, Feature.HARVEST_TRACE, "harvest"),
        ({"sensing": TRACE}, Feature.SENSING | Feature.SENSING_TRACE, "sensing"),
        ({"data": MARKOV}, Feature.CORRELATED_DATA, "data"),
        ({"harvest": MARKOV}, Feature.MARKOV_HARVEST, "harvest"),
        ({"sensing": MARKOV}, Feature.SENSING | Feature.CORRELATED_SENSING, "sensing"),
        ({"channel.hidden": True}, Feature.HIDDEN_CHANNEL, "channel.hidden"),
        ({"channel": MARKOV_CHANNEL | {"hidden": True}}, Feature.CHANNELS, "channel.hidden"),
    ],
)
def test_a_feature_is_found_and_is_refused_unless_it_is_listed(changes, features, key):
    scenario = PLAIN.replace(changes)
    assert features_of(scenario) == features
    listed = Support("the method", features)
    assert listed.allows(scenario)
    listed.check(scenario)
    with pytest.raises(UnsuitedError, match=f"^{key}: the method does not handle "):
        NOTHING.check(scenario)
    for feature in features:
        all_others = Support("the method", ~feature)
        assert not all_others.allows(scenario)
        with pytest.raises(UnsuitedError):
            all_others.check(scenario)


def test_the_papers_node_has_no_features():
    assert NOTHING.allows(PLAIN)
    NOTHING.check(PLAIN)


def test_every_feature_has_a_definition_in_the_same_order():
    assert list(_support._DEFINITIONS) == list(Feature)


def test_a_reason_covers_each_feature_of_its_group():
    support = Support.refusing("the method", {Feature.RADIOS: "it needs a smooth rate"})
    support.check(PLAIN.replace({"channel.hidden": True}))
    for key, value in (("radio.levels", [1]), ("radio.circuit_energy", 0.1)):
        with pytest.raises(UnsuitedError, match=f"^{key}: it needs a smooth rate$"):
            support.check(PLAIN.replace({key: value}))


def test_a_method_that_handles_one_kind_of_access_refuses_the_other_by_that_key():
    support = Support.refusing("the method", {Feature.COLLISION_ACCESS: "it needs bids"})
    support.check(load_scenario("Cell"))
    with pytest.raises(UnsuitedError, match=r"^network\.access: it needs bids$"):
        support.check(load_scenario("Aloha"))


@pytest.mark.parametrize("name", RULES)
def test_every_rule_checks_its_support(name, monkeypatch):
    def refuse(support, scenario):
        raise UnsuitedError("checked")

    monkeypatch.setattr(Support, "check", refuse)
    scenario = load_scenario("Aloha" if name.startswith("aloha") else "Cell")
    with pytest.raises(UnsuitedError, match="checked"):
        RULES[name].build(scenario)


@pytest.mark.parametrize(
    ("name", "scenario", "message"),
    [
        ("mto", "Throughput", "objective.kind: this rule follows a queue"),
        ("lyapunov", "Age", "objective.kind: this rule follows a queue"),
        ("wf", "Age", "objective.kind: eq. 11"),
        ("wf", PLAIN.replace({"rate": TABLE}), "rate.function: eq. 11"),
        ("affine", "Age", "objective.kind: .* try threshold"),
        ("fixed-fraction", "fig5", "node.battery: this rule needs a finite battery"),
    ],
)
def test_a_rules_refusal_names_the_key_and_the_reason(name, scenario, message):
    with pytest.raises(UnsuitedError, match=message):
        make_policy(name, scenario)


def test_a_users_subclass_is_never_checked(monkeypatch):
    class Mine(Policy):
        def energy(self, observations):
            return observations[:, 1]

    monkeypatch.delattr(Support, "check")
    assert Mine("Age").predict([1, 2, 1])[0] == 2


def test_a_checked_policy_of_the_paper_still_shows_its_constants():
    assert list(inspect.signature(RULES["to"].make).parameters) == ["scenario", "epsilon"]
