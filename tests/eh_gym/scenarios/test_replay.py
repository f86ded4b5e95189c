"""Traces as a scenario's processes."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eh_gym import InputError, load_scenario

DATA = {"distribution": "constant", "mean": 0.01}
PANEL = {"panel_area": 0.002, "panel_efficiency": 0.1}


def one_pass(scenario, period, slots, key="harvested", seed=0):
    """Rows of the time of day and the slot's draw."""
    env = gym.make("eh_gym/SensorNode-v0", scenario=scenario, period=period, max_episode_steps=-1)
    seen, rows = env.reset(seed=seed)[0], []
    for _ in range(slots):
        time = seen[-1]
        seen, _, _, _, info = env.step([0.0])
        rows.append((time, info[key]))
    return np.array(rows, dtype=float)


@pytest.mark.parametrize("seconds", [600, 2700, 3600, 14400])
def test_slots_conserve_a_files_energy(weather, seconds):
    scenario = {"data": DATA, "harvest": {"file": "weather.csv", **PANEL}, "node": {"slot_seconds": seconds}}
    week = 7 * 86400 // seconds
    train, test = one_pass(scenario, "train", 3 * week), one_pass(scenario, "test", week)
    joules = weather * 3600 * 0.002 * 0.1
    assert [train[:, 1].sum(), test[:, 1].sum()] == pytest.approx([joules[:504].sum(), joules[504:].sum()])
    assert not test[(test[:, 0] < 0.1) | (test[:, 0] > 0.8), 1].any()  # the clock says night


def test_periods_are_disjoint_and_episodes_start_anywhere():
    scenario = {"data": {"values": np.arange(1.0, 101)}, "harvest": {"values": [50.0] * 100}, "rate": {"scale": 100}}
    train, test = (set(one_pass(scenario, period, 300, "arrived")[:, 1]) for period in ("train", "test"))
    assert (train, test) == (set(range(1, 76)), set(range(76, 101)))
    assert len({one_pass(scenario, "train", 1, "arrived", seed)[0, 1] for seed in range(20)}) > 10
    assert load_scenario(scenario).model.load == pytest.approx(38)  # constants come from the training period alone


def test_a_file_is_found_beside_its_scenario_and_needed_only_once(weather, monkeypatch, tmp_path):
    Path("node.toml").write_text(
        'data = {distribution = "constant", mean = 1}\n'
        'harvest = {file = "weather.csv", panel_area = 1e-3, panel_efficiency = 0.1}\n'
    )
    monkeypatch.chdir(tmp_path.parent)
    scenario = load_scenario(tmp_path / "node.toml")
    (tmp_path / "weather.csv").unlink()
    assert load_scenario(scenario.to_dict()) == scenario


def test_power_from_python_is_cleaned_with_a_warning():
    with pytest.warns(UserWarning, match="values"):
        scenario = load_scenario({"data": DATA, "harvest": {"values": [2, np.nan, 2, 2] * 4, "unit": "mW", "step": 60}})
    assert one_pass(scenario, "train", 5)[:, 1] == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("harvest", "message"),
    [
        ({"file": "weather.csv"}, "harvest: irradiance needs panel_area"),
        ({"file": "absent.csv"}, "absent.csv"),
        ({"values": [1, -1, 1, 1]}, "entry 1"),
        ({"values": [1, 1, 1, 1], "unit": "W"}, "need step"),
        ({"values": [1, 1, 1, 1], "unit": "bit"}, "harvest.unit"),
        ({"values": [1, 1, 1, 1], **PANEL}, "only to irradiance"),
        ({"values": [1, 1, 1, 0]}, "zero all through its test period"),
        ({"values": [1]}, "too short"),
    ],
)
def test_bad_traces(weather, harvest, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"data": DATA, "harvest": harvest})


@pytest.mark.parametrize(("task", "file"), [("Solar", "723170TYA.CSV"), ("SolarNorth", "703165TY.csv")])
def test_solar_tasks_hold_nrels_years(task, file):
    import pvlib

    table, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).with_name("data") / file)
    assert np.array_equal(load_scenario(task).harvest.values, table["ghi"] * 3600)
