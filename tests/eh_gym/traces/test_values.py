"""Arrays, units, the gap rule and resampling."""

import numpy as np
import pytest

from eh_gym.errors import InputError
from eh_gym.traces import resample, trace_from_values


@pytest.mark.parametrize("unit", ["J/m2", "J", "bit"])
def test_clean_amounts_are_kept_exactly(unit: str) -> None:
    values = np.array([0.0, 0.1, 1 / 3, 9999.0, 1e-300, 2.0])
    trace = trace_from_values(values, unit=unit, step=0.7, start_s=86410)
    assert trace.amounts.tolist() == values.tolist()
    assert (trace.amount_unit, trace.start_s, trace.missing, trace.notes) == (unit, 10, 0, ())
    assert (trace.total_wh is None) == (unit == "bit")
    assert values.flags.writeable and not trace.amounts.flags.writeable


@pytest.mark.parametrize(
    ("spellings", "amount", "amount_unit"),
    [
        ("W/m2|w/m^2|W/m²|W m-2|W·m⁻²|W/㎡|watts per square metre|W/sqm|w_m2|W/M2", 3600, "J/m2"),
        ("Wh/m2|Whr/m^2|W h m-2", 3600, "J/m2"),
        ("mW/cm2|mw/cm2", 36000, "J/m2"),
        ("µW/cm²|uW/cm2", 36, "J/m2"),
        ("MJ/m2|mj/m2|MJ m-2|MJ/m2/h", 1e6, "J/m2"),
        ("J/cm2", 1e4, "J/m2"),
        ("langley|cal/cm2", 41840, "J/m2"),
        ("kWh/m2/day|kWh m-2 d-1", 150000, "J/m2"),
        ("W|w|watts|J/s|Wh", 3600, "J"),
        ("mW|milliwatt|mWh", 3.6, "J"),
        ("MW", 3.6e9, "J"),
        ("kWh|KWH|kW", 3.6e6, "J"),
        ("mJ", 1e-3, "J"),
        ("byte|bytes|B", 8, "bit"),
        ("kB|KB", 8000, "bit"),
        ("KiB", 8192, "bit"),
        ("bit/s|bps|bits per second|b/s", 3600, "bit"),
        ("kbps|kbit/s", 3.6e6, "bit"),
        ("B/s|Bps", 28800, "bit"),
    ],
)
def test_units(spellings: str, amount: float, amount_unit: str) -> None:
    for unit in spellings.split("|"):
        trace = trace_from_values([1.0], unit=unit, step=3600)
        assert (unit, trace.amounts[0], trace.amount_unit) == (unit, pytest.approx(amount), amount_unit)


@pytest.mark.parametrize(
    ("unit", "message"),
    [("mw", "milli or mega"), ("kb", "bits or bytes"), ("lux", "Convert"), ("W/m3", "Did you mean 'W/m2'")],
)
def test_doubtful_units_are_refused(unit: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        trace_from_values([1.0], unit=unit, step=1)


@pytest.mark.parametrize(
    ("values", "step"), [([], 1), ([np.nan], 1), ([[1]], 1), (["a"], 1), ([1j], 1), ([1], 0), ([1], np.inf)]
)
def test_bad_arrays_are_refused(values: list[float], step: float) -> None:
    with pytest.raises(InputError):
        trace_from_values(values, unit="J", step=step)


def test_short_gaps_are_interpolated_and_left_out_of_the_total() -> None:
    trace = trace_from_values([3, np.nan, -9999, 9, -2], unit="J", step=1800)
    assert trace.amounts.tolist() == [3, 5, 7, 9, 0]
    assert (trace.missing, trace.negative, trace.total_wh) == (2, 1, 12 / 3600)
    assert "2 interpolated. That adds 100.00%" in trace.notes[-1]


def test_long_gaps_copy_the_nearest_day_within_a_week() -> None:
    trace = trace_from_values([1, 2, *[np.nan] * 30, 3, 4], unit="J", step=43200)
    assert trace.amounts.tolist() == [1, 2] * 8 + [0, 0] + [3, 4] * 8


def test_a_wrong_unit_is_not_taken_for_missing_readings() -> None:
    with pytest.raises(InputError, match=r"exceed 2500 W/m2.*--unit"):
        trace_from_values([0, 300, 800, 200], unit="kW/m2", step=60)


@pytest.mark.parametrize(
    ("slot", "expected"),
    [(60, [6, 0, 3]), (30, [3, 3, 0, 0, 1.5, 1.5]), (120, [6, 3]), (40, [4, 2, 0, 2, 1]), (1e6, [9])],
)
def test_resampling(slot: float, expected: list[float]) -> None:
    assert resample([6, 0, 3], 60, slot) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("slot", [0.1, 0.7, np.pi, 7, 1234.5])
def test_resampling_conserves_the_total(slot: float) -> None:
    amounts = np.maximum(np.random.default_rng(0).normal(size=1000), 0)
    slots = resample(amounts, 0.7, slot)
    assert slots.sum() == pytest.approx(amounts.sum(), rel=1e-12)
    assert slots.min() >= 0


def test_rounding_leaks_nothing_into_a_dark_slot() -> None:
    amounts = np.tile([1e9, 0.0], 500)
    assert np.array_equal(resample(amounts, 0.3, 0.1) > 0, np.repeat(amounts > 0, 3))
    assert np.array_equal(resample(amounts, 0.3, 0.3), amounts)
