"""One scenario as changes to another."""

from pathlib import Path

import numpy as np
import pytest

from eh_gym import InputError, load_scenario
from eh_gym.scenarios import with_same_costs

FADING = load_scenario("Fading")


def test_a_file_starts_from_a_name_or_from_a_file_beside_it():
    Path("nodes").mkdir()
    Path("nodes/small.toml").write_text('base = "Fading"\n[node]\nbattery = 10\nleakage = 0.01')
    Path("nodes/busy.toml").write_text('base = "small.toml"\ndata.mean = 0.6\nnode.battery = inf')
    assert load_scenario("nodes/small.toml") == FADING.replace(
        {"name": "small", "node.battery": 10, "node.leakage": 0.01}
    )
    assert load_scenario("nodes/busy.toml") == FADING.replace(
        {"name": "busy", "data.mean": 0.6, "node": {"leakage": 0.01}}
    )
    assert load_scenario({"base": "Solar", "harvest": {"panel_area": 3e-4}}).model.mean_harvest == pytest.approx(
        1.5 * load_scenario("Solar").model.mean_harvest
    )


def test_a_change_of_kind_drops_the_old_kinds_keys(weather):
    assert FADING.replace({"data.distribution": "exponential"}).model.data.variance == pytest.approx(0.55**2)
    assert load_scenario("Linear").replace({"rate.function": "log"}).model.scale == 1
    assert not FADING.replace({"channel.gains": [1, 2], "channel.transitions": [[0.5, 0.5]] * 2}).channel.probabilities
    packets = {"distribution": "discrete", "values": [0, 4], "probabilities": [0.5, 0.5]}
    assert (listed := load_scenario({"base": "Fading", "harvest": packets})).model.mean_harvest == 2
    assert load_scenario({"base": listed, "harvest": {"values": [0, 6]}}).model.mean_harvest == 3
    sunlit = load_scenario({"base": "Solar", "harvest": {"file": "weather.csv"}})
    assert sum(sunlit.harvest.values) == pytest.approx(3600 * weather.sum())
    assert sunlit.harvest.panel_area == 2e-4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('base = "Fadng"', "base: .*Did you mean 'Fading'"),
        ('base = "a.toml"', "its own base"),
        ('base = "absent.toml"', "base: cannot read"),
        ("base = 3", "base: should be"),
        ('base = "Fading"\nnode.batery = 3', "Did you mean 'battery'"),
    ],
)
def test_bad_bases(text, message):
    Path("a.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario("a.toml")


def test_values_imply_a_trace_on_any_base():
    values = [1.0, 0.5, 2.0, 0.0, 1.0, 0.5, 2.0, 1.0]
    alone = load_scenario(FADING.to_dict() | {"harvest": {"values": values}})
    assert load_scenario({"base": "Fading", "harvest": {"values": values}}).harvest == alone.harvest
    assert load_scenario("Cloudy").replace({"harvest.values": values, "observe": {}}).harvest == alone.harvest


@pytest.mark.parametrize("minutes", [10, 30, 120])
def test_a_trace_with_another_step_keeps_the_slot_for_which_the_other_amounts_are_stated(minutes):
    times = np.datetime64("2024-05-01T00:00") + np.arange(8 * 1440 // minutes) * np.timedelta64(minutes, "m")
    rows = [f"{time},{400 if 6 <= time.item().hour < 18 else 0}\n" for time in times]
    Path("sun.csv").write_text("time,GHI (W/m2)\n" + "".join(rows))
    solar = load_scenario("Solar")
    from_base = load_scenario({"base": "Solar", "harvest": {"file": "sun.csv"}})
    for scenario in (from_base, solar.replace({"harvest.file": "sun.csv"}), load_scenario(from_base.to_dict())):
        assert scenario.model.slots_per_day == 24
        assert scenario.model.mean_harvest == pytest.approx(200 * 3600 * 2e-4 * 0.1)
    assert solar.replace({"harvest.file": "sun.csv", "node.slot_seconds": 1800}).model.slots_per_day == 48
    assert solar.replace({"harvest.file": "sun.csv", "node.slot_seconds": None}).model.slots_per_day == 1440 / minutes


def test_a_new_node_table_drops_a_slot_that_the_old_one_set():
    half_hourly = load_scenario("Solar").replace({"node.slot_seconds": 1800})
    assert half_hourly.replace({"node": {"battery": 50}}).model.slots_per_day == 24


def test_a_trace_that_is_too_short_for_the_kept_slot_is_told_why():
    with pytest.raises(InputError, match=r"slot stays at 3600 s.*set node\.slot_seconds"):
        load_scenario({"base": "Solar", "harvest": {"values": [1, 2] * 50, "step": 1}})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("node", "groups"),
    [
        ({"data_buffer": 9}, [{"nodes": 2}, {"nodes": 2, "node.data_buffer": 90}]),
        ({}, [{"nodes": 2}, {"nodes": 2, "node.data_buffer": 90}]),
        ({"data_buffer": 9}, [{"nodes": 4, "node.loss_penalty": 5}]),
    ],
)
def test_the_same_costs_keep_the_loss_penalty_of_every_group(node, groups):
    network = load_scenario({"base": "Cell", "node": node, "network": {"groups": groups}})
    lighter = with_same_costs(network, {"data.mean": 0.1})
    for (_, before), (_, after) in zip(network.model.members, lighter.model.members, strict=True):
        assert after.load == pytest.approx(0.1)
        assert (after.loss_penalty, after.data_buffer) == (before.loss_penalty, before.data_buffer)
