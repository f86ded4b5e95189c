"""Bench measurements: voltage with current, current at a fixed voltage, and voltage across a load."""

import math

import numpy as np
import pandas as pd
import pytest

from eh_gym.errors import InputError
from eh_gym.traces import read_trace, trace_from_values

VOLTS, MILLIAMPS = [2, 3, 4, 1], [5, 1, 2, 7]
MILLIJOULES = [10, 3, 8, 7]  # in each second


def table(header, row="{n},{volts},{milliamps}"):
    pairs = enumerate(zip(VOLTS, MILLIAMPS, strict=True))
    return [header, *(row.format(n=n, volts=volts, milliamps=milliamps) for n, (volts, milliamps) in pairs)]


def millijoules(trace):
    return pytest.approx((trace.amounts * 1000).tolist())


@pytest.mark.parametrize(
    "lines",
    [
        table("t (s),voltage (V),current (mA)"),
        table("t (s),V [V],I [mA]"),
        table("t (s),U (V),I (mA)"),
        table("T (S),VOLTAGE (V),CURRENT (MA)"),
        table("time_s,panel_voltage_V,panel_current_mA"),
        table("t (s),Vpv (mV),Ipv (µA)", "{n},{volts}000,{milliamps}000"),
        table("t (s),current (A),voltage (V)", "{n},0.00{milliamps},{volts}"),
        table("t (s),voltage,current\ns,Volts,milliamps"),
        table("t (s),voltage,current", "{n},{volts} V,{milliamps}mA"),
        table("t (s),battery (V),panel (V),panel (mA)", "{n},3.7,{volts},{milliamps}"),
    ],
    ids=lambda lines: lines[0],
)
def test_voltage_and_current_of_one_name_are_multiplied(read, lines):
    assert millijoules(read(lines)) == MILLIJOULES


@pytest.mark.parametrize("names", ["Voc (V),Isc (mA)", "battery (V),panel current (mA)"])
def test_other_pairs_are_multiplied_only_on_request(read, names):
    lines = table(f"t (s),{names}")
    with pytest.raises(InputError, match="--column"):
        read(lines)
    with pytest.raises(InputError, match="--voltage-column"):
        read(lines, column=3)
    assert millijoules(read(lines, voltage_column=2)) == MILLIJOULES


def test_a_column_of_power_is_preferred(read):
    assert millijoules(read(table("t (s),V (V),I (mA),P (mW)", "{n},{volts},{milliamps},9"))) == [9] * 4


def test_units_that_the_file_does_not_state(read):
    lines, options = table("t (s),a,b"), {"column": "b", "unit": "mA", "voltage_column": "a"}
    with pytest.raises(InputError, match="--voltage-unit"):
        read(lines, **options)
    assert millijoules(read(lines, voltage_unit="V", **options)) == MILLIJOULES


def test_a_fixed_voltage_and_a_known_load(read):
    lines = table("t (s),voltage (V),current (mA)")
    assert millijoules(read(lines, voltage=3)) == [15, 3, 6, 21]
    assert millijoules(read(lines, load_ohms=500)) == [8, 18, 32, 2]
    assert millijoules(read(lines, load_ohms=2000, column="current")) == [50, 2, 8, 98]


def test_both_halves_of_a_wave_carry_power(read):
    """The samples include -99 and -999 mV, which are codes for no reading in other columns."""
    wave = [round(1000 * math.sin(2 * math.pi * n / 2000)) for n in range(2000)]
    wave[1032] = -99
    trace = read(["t (us),v (mV)", *(f"{10 * n},{value}" for n, value in enumerate(wave))], load_ohms=100)
    assert -999 in wave
    assert (trace.missing, trace.negative, trace.warnings) == (0, 0, ())
    assert trace.amounts.sum() == pytest.approx(0.5 / 100 * 0.02, rel=1e-4)


def test_power_is_averaged_and_not_voltage(read):
    lines = ["t (s),v (V)", "0,1", "3,3", "10,-2", "17,2"]
    assert read(lines, load_ohms=1, step=10).amounts[0] == pytest.approx(10 * (1 + 9) / 2)


@pytest.mark.parametrize("code", ["-999", "-9999", "65535", "NaN", ""])
def test_a_code_is_not_multiplied(read, code):
    lines = table("t (s),voltage (V),current (mA)")
    lines[2] = f"1,{code},1"
    for options, measured in (({}, 25), ({"load_ohms": 500}, 42)):
        trace = read(lines, **options)
        assert (trace.missing, trace.total_wh * 3.6e6) == (1, pytest.approx(measured))


def test_arrays_and_frames():
    currents = {"values": MILLIAMPS, "unit": "mA", "step": 1}
    assert millijoules(trace_from_values(**currents, voltage=np.array(VOLTS))) == MILLIJOULES
    assert millijoules(trace_from_values(**currents, voltage=np.float32(3))) == [15, 3, 6, 21]
    assert millijoules(trace_from_values([2, -3], unit="V", step=1, load_ohms=500)) == [8, 18]
    frame = pd.DataFrame({"a": VOLTS, "b": MILLIAMPS}, pd.to_timedelta(range(4), unit="s"))
    assert millijoules(read_trace(frame, unit="mA", voltage_column="a", voltage_unit="V")) == MILLIJOULES
    with pytest.raises(InputError, match="one for each of the 4 values"):
        trace_from_values(**currents, voltage=[1, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": 2}, "--load-ohms"),
        ({"column": 2, "voltage": 3}, "multiplies a current"),
        ({"column": 4, "voltage": 3}, "multiplies a current"),
        ({"column": 4, "load_ohms": 3}, "applies to a voltage or a current"),
        ({"voltage": 3, "load_ohms": 3}, "cannot be combined"),
        ({"voltage": 3, "voltage_column": 2}, "cannot be combined"),
        ({"voltage": 0}, "positive number of volts"),
        ({"load_ohms": -1}, "positive number of ohms"),
        ({"voltage_column": 4}, "must hold a voltage"),
        ({"voltage_column": 3, "column": 3}, "must differ"),
        ({"voltage_unit": "mA"}, "such as V or mV"),
        ({"voltage_unit": "V"}, "which is not set"),
    ],
)
def test_options_that_do_not_suit(read, options, message):
    with pytest.raises(InputError, match=message):
        read(table("t (s),V (V),I (mA),P (mW)", "{n},{volts},{milliamps},9"), **options)


def test_a_current_is_not_read_as_power_in_silence(read):
    assert "--voltage" in " ".join(read(table("t (s),voltage (V),current (mA)"), column=3, unit="mW").warnings)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("t (s),voltage (V),current (mA)", {}, MILLIJOULES),
        ("t (s),voltage (V),current (mA)", {"voltage": 3}, [15, 3, 6, 21]),
        ("t (s),voltage (V),power (mW)", {}, MILLIAMPS),
    ],
)
def test_a_source_meter_counts_harvest_as_negative(read, header, options, expected):
    lines = table(header, "{n},{volts},-{milliamps}")
    assert "--negate" in " ".join(read(lines, **options).warnings)
    trace = read(lines, negate=True, **options)
    assert (millijoules(trace), trace.negative) == (expected, 0)


def test_negated_readings_are_told_from_codes(read):
    values = [-80, -99, -9999, -90, 1]
    from_file = read(["t (s),mW", *(f"{n},{value}" for n, value in enumerate(values))], negate=True)
    for trace in (from_file, trace_from_values(values, unit="mW", step=1, negate=True)):
        assert (trace.missing, trace.negative, trace.total_wh * 3.6e6) == (1, 1, pytest.approx(269))


@pytest.mark.parametrize("code", ["+9.90000000E+37", "-9.9E+37", "9.91e37"])
@pytest.mark.parametrize(("unit", "options", "joules"), [("V", {"load_ohms": 2}, 6.5), ("W", {}, 5)])
def test_an_overload_is_no_reading(read, code, unit, options, joules):
    trace = read([f"t (s),reading ({unit})", "0,2", f"1,{code}", "2,3"], **options)
    assert (trace.missing, trace.total_wh * 3600) == (1, pytest.approx(joules))


def test_a_constant_negative_voltage_is_no_code(read):
    assert read(["t (s),v (V)", "0,-2", "1,-2"], load_ohms=4).warnings == ()
