"""Traces as a scenario's processes."""

import inspect
from dataclasses import fields
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from eh_gym import InputError, load_scenario
from eh_gym.scenarios._replay import Replay
from eh_gym.traces import read_trace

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


def test_every_reading_option_is_a_key():
    assert set(inspect.signature(read_trace).parameters) - {"path"} <= {field.name for field in fields(Replay)}


def test_reading_options_are_used_and_then_dropped():
    rows = [f"{hour},{site},{-9 if hour == 5 else 120 * site}" for hour in range(9) for site in (1, 2)]
    Path("log.csv").write_text("\n".join(["1,2,3", "t (h),site,light", *rows]))
    options = {"skip_rows": 1, "where": {"site": 2}, "column": 3, "missing": [-9], "lux_per_wm2": 120}
    harvest = {"file": "log.csv", "hold": True, "step": 3600, **options, **PANEL}
    with pytest.warns(UserWarning, match="Filled 1 missing"):
        table = load_scenario({"data": DATA, "harvest": harvest}).to_dict()["harvest"]
    assert table.pop("values") == pytest.approx([7200] * 8)
    assert table == {"distribution": "trace", "unit": "J/m2", "step": 3600, "start": 0, **PANEL}


@pytest.mark.filterwarnings("error")
def test_only_a_guess_that_could_change_the_total_warns(weather):
    load_scenario({"data": DATA, "harvest": {"file": "weather.csv", "column": "ghi", **PANEL}})
    Path("two.csv").write_text("t (h),temp,P (W)\n" + "".join(f"{hour},20,1\n" for hour in range(9)))
    with pytest.warns(UserWarning, match="two.csv: Chose 'P"):
        load_scenario({"data": DATA, "harvest": {"file": "two.csv"}})


def test_daily_readings_have_no_nights():
    days = [f"{day:%Y,%m,%d},{18 if n < 8 else -999}" for n, day in enumerate(pd.date_range("2023-06-14", periods=30))]
    Path("daily.csv").write_text("\n".join(["YEAR,MO,DY,SUN", *days]))
    harvest = {"file": "daily.csv", "unit": "MJ/m2/day", **PANEL}
    with pytest.warns(UserWarning, match="has no nights"), pytest.warns(UserWarning, match="Cut off"):
        scenario = load_scenario({"data": DATA, "harvest": harvest, "node": {"slot_seconds": 3600}})
    assert scenario.harvest.values == pytest.approx([18e6] * 8)


@pytest.mark.parametrize(("unit", "amount"), [("mW", 0.12), ("J", 2), (None, 2)])
def test_values_may_be_a_series_with_a_time_index(unit, amount):
    times = pd.date_range("2023-06-14 06:00", periods=16, freq="min", tz="Asia/Tokyo").delete(3)
    with pytest.warns(UserWarning, match="values: Filled 1 missing"):
        scenario = load_scenario({"data": DATA, "harvest": {"values": pd.Series(2.0, times), "unit": unit}})
    assert (scenario.harvest.step, scenario.harvest.start) == (60, 6 * 3600)
    assert scenario.harvest.values == pytest.approx([amount] * 16)
    assert load_scenario(scenario.to_dict()) == scenario


@pytest.mark.parametrize(
    ("harvest", "joules"),
    [
        ({"file": "bench.csv", "time_format": "%Mm%Ss", "column": "b", "unit": "A", "voltage": 3}, 12),
        ({"file": "bench.csv", "time_column": "n", "time_unit": "s", "column": "a", "unit": "V", "load_ohms": 8}, 0.5),
        (
            {
                "file": "bench.csv",
                "time_format": "%Mm%Ss",
                "column": 4,
                "unit": "A",
                "voltage_column": 3,
                "voltage_unit": "V",
            },
            8,
        ),
        ({"values": [4] * 8, "step": 1, "unit": "A", "voltage": [2] * 8}, 8),
        ({"values": [-4] * 8, "step": 1, "unit": "A", "voltage": 2, "negate": True}, 8),
        ({"values": pd.Series(2.0, pd.to_timedelta(range(8), unit="s")), "unit": "V", "load_ohms": 8}, 0.5),
    ],
)
def test_bench_measurements(harvest, joules, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("bench.csv").write_text("when,n,a,b\n" + "".join(f"00m0{n}s,{n},2,4\n" for n in range(8)))
    table = load_scenario({"data": DATA, "harvest": harvest}).to_dict()["harvest"]
    assert table.pop("values") == pytest.approx([joules] * 8)
    assert table == {"distribution": "trace", "unit": "J", "step": 1, "start": 0}


def test_start_replaces_a_clock_that_is_not_local(monkeypatch, tmp_path, recwarn):
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2023-06-14 15:00", periods=96, freq="h")
    rows = [f"{time},{max(0, 600 - 100 * abs(n % 24 - 12))}" for n, time in enumerate(times)]
    Path("utc.csv").write_text("\n".join(["time,GHI (W/m2)", *rows]))
    assert load_scenario({"data": DATA, "harvest": {"file": "utc.csv", "start": 0, **PANEL}}).harvest.start == 0
    assert not recwarn
    with pytest.warns(UserWarning, match="falls at night"):
        assert load_scenario({"data": DATA, "harvest": {"file": "utc.csv", **PANEL}}).harvest.start == 15 * 3600
