"""A mean that was given rescales changed lists, and one that was left out follows them."""

import json

import pytest

from eh_gym import load_scenario

RARE = {"distribution": "discrete", "values": [0, 1], "probabilities": [0.75, 0.25]}
CHAIN = {"distribution": "markov", "means": [0, 2], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
MIXTURE = {"distribution": "hyperexponential", "means": [1, 3], "weights": [0.5, 0.5]}
EVEN = {"probabilities": [0.5, 0.5]}


def node(harvest, **tables):
    return load_scenario({"objective": {"kind": "throughput"}, "harvest": harvest, **tables})


def stored(scenario):
    return load_scenario(json.loads(json.dumps(scenario.to_dict())))


def mean_after(scenario, keys):
    return scenario.replace({f"harvest.{key}": value for key, value in keys.items()}).model.mean_harvest


@pytest.mark.parametrize(
    ("harvest", "keys", "mean"),
    [
        (RARE, EVEN, 0.5),
        (RARE, {"values": [0, 8]}, 2),
        (CHAIN, {"means": [1, 5]}, 3),
        (CHAIN, {"transitions": [[0.7, 0.3], [0.1, 0.9]]}, 1.5),
        (MIXTURE, {"weights": [0.25, 0.75]}, 2.5),
    ],
)
def test_a_mean_that_was_left_out_follows_the_lists(harvest, keys, mean):
    scenario = node(harvest)
    for source in (scenario, stored(scenario), scenario.replace({"node.battery": 3})):
        assert mean_after(source, keys) == pytest.approx(mean)
        assert load_scenario({"base": source, "harvest": keys}).model.mean_harvest == pytest.approx(mean)


@pytest.mark.parametrize("mean", [2.0, 0.25])
def test_a_mean_that_was_given_rescales_even_if_it_is_that_of_the_lists(mean):
    for scenario in (node(RARE | {"mean": mean}), node(RARE).replace({"harvest.mean": mean})):
        for source in (scenario, stored(scenario)):
            assert mean_after(source, EVEN) == pytest.approx(mean)
            assert load_scenario({"base": source, "harvest": EVEN}).model.mean_harvest == pytest.approx(mean)


def test_an_implied_mean_is_still_shown_stored_and_passed_on():
    scenario = node(RARE)
    tables = scenario.to_dict()
    assert scenario.harvest.mean == tables["harvest"]["mean"] == 0.25
    assert mean_after(scenario, {"distribution": "poisson"}) == pytest.approx(0.25)
    tables["harvest"]["mean"] = 3.0
    assert load_scenario(tables).model.mean_harvest == pytest.approx(3)


def test_a_groups_probabilities_keep_their_meaning_in_new_files_and_in_old_ones():
    network = node(RARE, network={"nodes": 2, "groups": [{"nodes": 1}, {"nodes": 1, "harvest": EVEN}]})
    for source in (network, stored(network)):
        assert [one.model.mean_harvest for _, one in source.groups] == [0.25, 0.5]
    earlier = {key: table for key, table in network.to_dict().items() if key != "implied_means"}
    for source in (load_scenario(earlier), stored(load_scenario(earlier))):
        assert [one.model.mean_harvest for _, one in source.groups] == [0.25, 0.25]
