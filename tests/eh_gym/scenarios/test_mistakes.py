"""Errors and warnings that name the likely mistake, and limits that must hold before they are warned of."""

import math
from pathlib import Path

import numpy as np
import pytest

from eh_gym import InputError, OverloadWarning, limits, load_scenario

pytestmark = pytest.mark.filterwarnings("error")
SENSING = {"distribution": "constant", "mean": 0.1}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"battery": 10}, r"Did you mean node\.battery\?"),
        ({"batery": 10}, r"Did you mean node\.battery\?"),
        ({"load": 0.3}, r"Did you mean data\.mean\?"),
        ({"radio": {"battery": 10}}, r"Did you mean node\.battery\?"),
        ({"node": {"panel_area": 1e-4}}, r"Did you mean harvest\.panel_area\?"),
        ({"node": {"base": "Solar"}}, "above the first table"),
        ({"node": {"efficiency": 80}}, "write 80% as 0.8"),
        ({"node": {"leakage": "0.2 %"}}, "write 0.2% as 0.002"),
        ({"channel": {"error_rate": 1}}, "write 1% as 0.01"),
        ({"channel": {"probabilities": [10, 30, 40, 20]}}, "percentages as shares"),
        ({"channel": {"gains": [-10, 0, 3, 6]}}, "write -10 dB as 0.1"),
        ({"channel": {"distribution": "rayleigh", "mean": "3 dB"}}, "write 3 dB as 2"),
        ({"radio": {"levels": [-5, 14]}}, "dBm"),
        ({"node": {"battery": "10 mJ"}}, "Convert it to the scenario's units"),
    ],
)
def test_an_error_names_the_likely_mistake(tables, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"base": "Fading", **tables})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"base": "Fading", "node": {"battery": 5}, "node": {"leakage": 0.1}}', "'node' is given twice"),
        ('{"base": "Fading",}', "not valid JSON"),
    ],
)
def test_faulty_json_is_refused(text, message):
    Path("node.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario("node.json")


def test_a_huge_panel_is_warned_of():
    with pytest.warns(UserWarning, match="If you meant 3 cm², write 0.0003"):
        load_scenario({"base": "Solar", "harvest": {"panel_area": 3}})
    load_scenario({"base": "Solar", "harvest": {"panel_area": 3, "mean": 13}})


@pytest.mark.parametrize("task", ["Age", "Throughput"])
def test_outages_that_cost_nothing_are_warned_of(task):
    with pytest.warns(UserWarning, match="outages cost nothing"):
        load_scenario({"base": task, "sensing": SENSING})
    with pytest.warns(UserWarning, match=r"network\.groups\.1: .*outages cost nothing"):
        load_scenario(
            {"base": task, "network": {"nodes": 2, "groups": [{"nodes": 1}, {"nodes": 1, "sensing": SENSING}]}}
        )
    load_scenario({"base": task, "sensing": SENSING, "objective": {"outage_penalty": 5}})


def test_a_mistake_that_all_groups_share_is_warned_of_once():
    network = {"nodes": 3, "groups": [{"nodes": 2}, {"nodes": 1, "node": {"battery": 5}}]}
    with pytest.warns(UserWarning, match="^objective.outage_penalty") as caught:
        load_scenario({"base": "Age", "sensing": SENSING, "network": network})
    assert len(caught) == 1


def hidden_link(stay, **tables):
    channel = {"gains": [0, 1], "transitions": [[stay, 1 - stay], [1 - stay, stay]], "hidden": True}
    constant = {"distribution": "constant", "mean": 1}
    return {"data": constant | {"mean": 0.4}, "harvest": constant, "channel": channel, **tables}


def test_the_limit_of_a_hidden_markov_channel_allows_for_what_the_node_can_infer():
    """A node that knows the last gain expects a good slot with probability p, and water-fills over p."""
    assert limits.capacity(hidden_link(0.95)) == pytest.approx(0.5 * 0.95 * math.log(3), rel=1e-5)
    beliefs = np.array([0.6, 0.4])
    assert limits.capacity(hidden_link(0.6)) == pytest.approx(np.mean(beliefs * np.log(4 * beliefs)), rel=1e-5)
    assert limits.capacity(hidden_link(0.5)) == pytest.approx(0.5 * math.log(2), rel=1e-5)
    assert limits.capacity(hidden_link(0.95, radio={"levels": [2]})) == pytest.approx(0.5 * 0.95 * math.log(3))
    load_scenario(hidden_link(0.95))
    with pytest.warns(OverloadWarning, match="0.5218"):
        load_scenario(hidden_link(0.95), load=0.53)


def test_other_loads_that_can_be_carried_are_not_warned_of():
    constant = {"distribution": "constant", "mean": 1}
    exactly_enough = {"data": constant, "harvest": constant, "rate": {"function": "linear"}}
    load_scenario(exactly_enough)
    load_scenario(exactly_enough | {"channel": {"distribution": "rayleigh"}}, load=100)
    with pytest.warns(OverloadWarning):
        load_scenario(exactly_enough | {"data": {"distribution": "poisson", "mean": 1.001}})
