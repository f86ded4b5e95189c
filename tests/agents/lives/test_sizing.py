"""The least panel, against a closed form and against values from an independent program."""

import json
from pathlib import Path

import pytest

# Each day has 12 hours of 100 W/m² and then 12 hours of night. Sensing takes 1 J an hour, and the radio stays silent.
NODE = {
    "data": {"distribution": "constant", "mean": 1},
    "harvest": {
        "values": ([100] * 12 + [0] * 12) * 4,
        "unit": "W/m2",
        "step": 3600,
        "panel_area": 1e-3,
        "panel_efficiency": 0.1,
    },
    "sensing": {"distribution": "constant", "mean": 1},
    "node": {"battery": 20},
}


@pytest.fixture(autouse=True)
def _files():
    Path("node.json").write_text(json.dumps(NODE))
    Path("rules.py").write_text(
        "import numpy as np\n"
        "def silent(seen): return 0 * seen[:, 0]\n"
        "def four(seen): return np.where(seen[:, 0] >= 4, 0.06, 0.0)\n"
        "def fails_when_rich(seen): return np.where(seen[:, 1] > 20, np.nan, 0.0)\n"
    )


def test_the_least_panel_and_a_battery_for_which_none_is_enough(cli):
    command = ("size", "node.json", "--policy", "rules:silent", "--max-loss", 0, "--battery", "20,7", "--out", "out")
    too_small, enough = cli(*command, "--json")["results"]
    # An hour of sun must pay for two hours of sensing, and each m² gives 36,000 J in that hour.
    assert 1 <= enough["panel_area"] / (2 / 36_000) <= 1.001
    assert enough["loss_share"] == 0
    # A full battery of 7 J pays for the last hour of sun, and for six of the night's twelve.
    assert (too_small["battery"], too_small["panel_area"], too_small["loss_share"]) == (7, None, 0.25)
    assert "No panel is enough" in too_small["note"]
    assert Path("out/panel.png").exists()
    assert "none is enough" in cli(*command, "--overwrite")


def test_each_battery_can_start_full(cli):
    command = ("size", "node.json", "--policy", "rules:silent", "--max-loss", 0, "--battery", "48,100")
    half, whole = cli(*command, "--start-energy", "full", "--lives", 1, "--json")["results"]
    # The first night begins with 47 J, and the four nights take 48 J. The last 36 hours of sun must make up the rest.
    assert half["panel_area"] == pytest.approx((1 + 1 / 36) / 36_000, rel=0.001)
    assert (half["start_energy"], whole["start_energy"], whole["is_upper_limit"]) == (48, 100, True)


def test_a_huge_battery_that_starts_empty_needs_the_same_panel(cli):
    command = ("size", "node.json", "--policy", "rules:silent", "--max-loss", 0, "--battery", "1e9", "--lives", 1)
    (size,) = cli(*command, "--json")["results"]
    assert 1 <= size["panel_area"] / (2 / 36_000) <= 1.001
    assert (size["is_upper_limit"], size["note"]) == (False, "")


def test_a_policy_that_fails_with_one_battery_keeps_the_others(cli):
    command = ("size", "node.json", "--policy", "rules:fails_when_rich", "--max-loss", 0, "--lives", 1)
    error = cli(*command, "--battery", "20,200", "--start-energy", "full", "--out", "out", fails=True)
    assert "with a battery of 200 J and a panel of" in error
    kept, failed = json.loads(Path("out/results.json").read_text())["results"]
    assert (kept["loss_share"], kept["error"]) == (0, None)
    assert (failed["panel_area"], failed["loss_share"]) == (None, None)
    assert failed["error"] in error


def test_a_loss_that_rises_with_the_panel_is_noted(cli):
    """With a mean harvest between 0.6 and 3, this policy spends all that it has, and leaves nothing for the night."""
    Path("wasteful.py").write_text(
        "def rule(scenario):\n"
        "    share = 1.0 if 0.6 < scenario.model.mean_harvest < 3 else 0.0\n"
        "    return lambda seen: share * seen[:, 1]\n"
    )
    short_days = ([100] * 6 + [0] * 18) * 4
    Path("node.json").write_text(json.dumps(NODE | {"harvest": NODE["harvest"] | {"values": short_days}}))
    command = ("size", "node.json", "--policy", "wasteful:rule", "--max-loss", 0, "--lives", 1, "--json")
    (size,) = cli(*command)["results"]
    assert "may have missed a smaller panel" in size["note"]


@pytest.mark.slow
def test_the_lora_nodes_least_panels(cli):
    sizing = cli("size", "LoRa", "--policy", "rules:four", "--max-loss", 0.01, "--battery", "4,9.4,60", "--json")
    square_centimetres = [1e4 * size["panel_area"] for size in sizing["results"]]
    assert square_centimetres == pytest.approx([0.1896, 0.1272, 0.1024], rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Fading", "--max-loss", 0.01], "has no panel"),
        (["node.json", "--max-loss", 1], "such as 0.01 for 1%"),
        (["node.json", "--max-loss", 0.01, "--battery", "big"], "node.battery"),
        (["node.json", "--max-loss", 0.01, "--battery", "20,0.1"], "with a battery of 0.1: sensing.mean"),
        (["node.json", "--max-loss", 0.01, "--battery", "none"], "needs a finite battery"),
        (["node.json", "--max-loss", 0.01, "--with", "harvest.mean=2"], "takes the place of the panel"),
        (["node.json", "--max-loss", 0.01, "--with", "sensing=none"], "no data is ever lost"),
    ],
)
def test_what_cannot_be_sized_is_refused(cli, arguments, message):
    assert message in cli("size", *arguments, "--policy", "greedy", fails=True)
