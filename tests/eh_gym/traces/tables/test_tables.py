"""Tables that are easily misread, and the options that settle them."""

from datetime import datetime, timedelta
from importlib.resources import files

import pytest

from eh_gym.errors import InputError
from eh_gym.traces import read_trace, trace_from_values

SUN = [0] * 7 + [200, 400, 550, 700, 780, 800, 770, 690, 560, 410, 210] + [0] * 6
TOTAL = sum(SUN)
TIMES = [datetime(2023, 6, 14) + timedelta(hours=hour) for hour in range(24)]


def rows(row, values=SUN):
    return [
        row.format(t=t, v=v, n=n, unix=1686700800 + 3600 * n)
        for n, (t, v) in enumerate(zip(TIMES, values, strict=True), 1)
    ]


def warned(trace, text):
    return any(text in note for note in trace.warnings)


LAYOUTS = {
    "R": (['"date","Temp","Light"', *rows('"{n}",{t},21.5,{v}')], {"column": "Light", "unit": "W/m2"}),
    "R, spaces": (['"date" "Light"', *rows('"{n}" {t} {v}')], {"column": "Light", "unit": "W/m2"}),
    "R, no stamps": (['"Light","Temp"', *rows('"{n}",{v},21')], {"column": "Light", "unit": "W/m2", "step": 3600}),
    "R, stamps as names": (['"Light","Temp"', *rows('"{t}",{v},21')], {"column": "Light", "unit": "W/m2"}),
    "TOA5": (
        ["TOA5,Roof,CR300,1", "TIMESTAMP,RECORD,Batt,Slr", "TS,RN,Volts,mV", ",,Avg,Avg", *rows('"{t}",{n},12.5,{v}')],
        {"column": "Slr", "unit": "W"},
    ),
    "HOBO": (
        ['"Plot Title: a"', '"#","Date Time","Sun, W/m² (LGR S/N: 1)","Temp, °C (LGR S/N: 1)"', *rows("{n},{t},{v},9")],
        {"column": 3},
    ),
    "numbered parts": (rows("2023,6,14,{t.hour},0,{v}"), {"time_column": "1+2+3+4+5", "unit": "W"}),
    "day first": (rows("14,6,23,{t.hour},{v}"), {"time_column": "1+2+3+4", "date_order": "dmy", "unit": "W"}),
    "day of the year": (rows("2023,165,{t:%H%M},{v}"), {"time_column": "1+2+3", "unit": "W"}),
    "date and parts": (rows("2023-06-14,{t.hour},0,{v}"), {"time_column": "1+2+3", "unit": "W"}),
    "line breaks": (["time,note,P (W)", *rows('{t},"wiped,\n""twice""\n12 h",{v}')], {"column": "P"}),
    "line break in the header": (['time,"Power\n(W)"', *rows("{t},{v}")], {}),
    "inch marks": (["time,note,P (W)", *rows('{t},a 5" panel,{v}')], {"column": "P"}),
    "lux beside power": (["time,light (lux),RSSI (dBm),P (W)", *rows("{t},5,-70,{v}")], {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    lines, options = LAYOUTS[name]
    trace = read(lines, **options)
    assert (trace.rows, trace.interval_s, trace.start_s, trace.total_wh) == (24, 3600, 0, TOTAL)


def test_row_names_do_not_shift_an_empty_column(read):
    with pytest.raises(InputError, match="no usable reading"):
        read(['"date","Temp","Light"', *rows('"{n}",{t},21.5,')], column="Light", unit="W")


def test_a_spoilt_first_time_is_noted(read):
    assert warned(read(["t (s),W", "about 0,1", "1,2", "2,2"]), "for header text")


def test_a_line_break_keeps_line_numbers_across_blocks(read, monkeypatch):
    monkeypatch.setattr("eh_gym.traces.tables._body._BLOCK_CHARACTERS", 10)
    lines = ["time,note,P (W)", *rows('{t},"a\nb",{v}')]
    assert read(lines, column="P").total_wh == TOTAL
    with pytest.raises(InputError, match="line 48 has '7x'"):
        read([*lines[:-1], f"{TIMES[-1]},c,7x"], column="P")


@pytest.mark.parametrize("options", [{}, {"step": 3600}])
@pytest.mark.parametrize(("name", "shift"), [("station", "00"), ("station", "30"), ("roof", "00")])
@pytest.mark.parametrize("interleaved", [False, True])
def test_two_series_are_refused_until_one_is_chosen(read, name, shift, interleaved, options):
    body = rows("{t},1,{v}") + rows("{t:%Y-%m-%d %H}:" + shift + ":00,2,{v}", [v / 2 for v in SUN])
    lines = [f"time,{name},energy (Wh/m2)", *(sorted(body) if interleaved else body)]
    with pytest.raises(InputError, match=rf"'{name}'.*--where.*'{name}=1'"):
        read(lines, **options)
    assert read(lines, where=f"{name}=1", **options).total_wh == TOTAL
    assert read(lines, where={name: 2.0}, **options).total_wh == TOTAL / 2
    assert read(lines, where=[f"{name}=*"], step=3600 - 60 * int(shift)).total_wh == 1.5 * TOTAL


def test_rows_are_chosen_before_they_are_read(read):
    lines = ["entity_id,state,time", *rows("pv,{v},{t}"), *rows("door,open 1,{t}")]
    assert read(lines, where="entity_id=PV", unit="W").total_wh == TOTAL
    with pytest.raises(InputError, match=r"no row meets.*'pv'"):
        read(lines, where="entity_id=wind", unit="W")


@pytest.mark.parametrize("sunrise", ["2023-06-{day}T05:{minute}", "05:{minute}"])
@pytest.mark.parametrize("name", ["sunrise (iso8601)", "first light"])
def test_sunrise_is_not_the_stamp(read, name, sunrise):
    row = "2023-06-{day}," + sunrise + ",18"
    trace = read([f"time,{name},sun (MJ/m2)", *(row.format(day=14 + n, minute=50 - n) for n in range(10))])
    assert (trace.interval_s, trace.total_wh) == (86400, 50_000)
    assert warned(trace, "time from 'time'")


def test_elapsed_seconds_beside_a_calendar(read):
    body = (f"{30 * n}\t50\t2023\t6\t14\t12\t{n // 2}\t{n % 2 * 30}" for n in range(40))
    trace = read(["sec\tirr,microW/cm^2\tyear\tmon\tday\thh\tmm\tss", *body])
    assert (trace.rows, trace.interval_s, trace.start_s) == (40, 30, 43200)
    assert trace.total_wh == pytest.approx(0.5 * 1200 / 3600)


@pytest.mark.parametrize("options", [{}, {"step": 60}])
@pytest.mark.parametrize("line", [2, 9])
def test_a_clock_not_yet_set_is_named(read, line, options):
    lines = ["time,power (mW)", *(f"{1686700800 + 60 * n},1" for n in range(20))]
    lines[line - 1] = "4,1"
    with pytest.raises(InputError, match=f"line {line} .*not yet set"):
        read(lines, **options)


def test_a_wrong_year_is_not_pooled(read):
    with pytest.raises(InputError, match=r"between lines 2 and 3.*not yet set"):
        read(["time,W", "2000-01-01 00:00:04,1", *rows("{t:%Y-%m-%d %H}:{n:02}:00,{v}")[::5]], step=3600)


def test_missing_ends_are_cut_off(read):
    trace = read(["time,W", *rows("{t},{v}", [-999] * 3 + SUN[3:15] + [""] * 9)])
    assert (trace.rows, trace.missing, trace.start_s) == (12, 0, 3 * 3600)
    assert trace.amounts.tolist() == [v * 3600 for v in SUN[3:15]]
    assert warned(trace, "3 intervals at the start, 9 at the end")


@pytest.mark.parametrize("title", ["99999\t2023\t1000\t0", "165\t5\t1000"])
def test_a_title_of_numbers(read, title):
    lines, options = [title, *rows("165\t{n}00\t{v}\t12")], {"column": 3, "unit": "W/m2", "step": 3600}
    assert warned(read(lines, **options), "--skip-rows")
    trace = read(lines, skip_rows=1, **options)
    assert (trace.total_wh, trace.warnings) == (TOTAL, ())


@pytest.mark.parametrize(("title", "code"), [("# no data value -9", -9), ("", -1), ("# missing = 888", 888)])
def test_a_files_own_code(read, title, code):
    lines = [title, "time;GHI (Wh/m2)", *rows("{t};{v}", SUN[:11] + [code] * 3 + SUN[14:])]
    assert warned(read(lines), "--missing")
    trace = read(lines, missing=code)
    assert (trace.missing, trace.negative, trace.total_wh) == (3, 0, TOTAL - sum(SUN[11:14]))
    assert not warned(trace, "--missing")


def test_codes_may_be_several_and_text(read):
    assert read(["t (s),J", "0,1", "1,E01", "2,7.0", "3,4"], missing=["E01", "7"]).amounts.tolist() == [1, 2, 3, 4]


CHANGES = ["time,mW", "00:00,0", "08:00,200", "12:00,600", "12:15,200", "18:00,0", "24:00,0"]


@pytest.mark.parametrize("step", [60, 700, 3600, 86400])
def test_a_log_of_changes(read, step):
    trace = read(CHANGES, step=step, hold=True)
    assert (trace.total_wh, trace.missing, trace.warnings) == (pytest.approx(0.2 * 10 + 0.4 / 4), 0, ())


def test_a_log_of_changes_points_to_hold(read):
    assert warned(read(CHANGES, step=3600), "--hold")
    assert warned(read(["t (h),W", "0,0", "1,5", "2,1", "3,2", "9,0"]), "--hold")
    with pytest.raises(InputError, match="--hold"):
        read(CHANGES)


def test_holding_one_of_two_readings_is_noted(read):
    assert warned(read(["t (s),W", "0,2", "0,3", "10,0"], step=10, hold=True), "--where")


def test_a_missing_reading_is_not_held(read):
    trace = read(["t (s),W", "0,2", "10,unavailable", "20,4", "30,1"], step=10, hold=True)
    assert (trace.amounts.tolist(), trace.missing, trace.total_wh) == ([20, 30, 40], 1, 60 / 3600)
    assert warned(trace, "line 3") and warned(trace, "line 5")


def test_lux_needs_a_factor(read):
    lines = ["time,light (lux)", *rows("{t},{v}")]
    for options in ({}, {"unit": "W/m2"}):
        with pytest.raises(InputError, match=r"is in lux.*--lux-per-wm2"):
            read(lines, **options)
    assert read(lines, lux_per_wm2=120).total_wh == pytest.approx(TOTAL / 120)
    assert trace_from_values([3], unit="klux", step=1, lux_per_wm2=300).amounts == pytest.approx([10])


def test_decibels(read):
    trace = read(["time (s),power (dBm)", "0,-20", "1,0", "2,-99", "3,-999", "4,10"])
    assert (trace.negative, trace.missing) == (0, 1)
    assert trace.amounts[[0, 1, 2, 4]] == pytest.approx([1e-5, 1e-3, 10**-12.9, 1e-2], rel=1e-12, abs=0)


def test_commas_without_a_header(read):
    pairs, options = ["12,5", "13,25", "14,0"], {"column": 1, "unit": "J", "step": 1}
    assert warned(read(pairs, **options), "--decimal")
    assert read(pairs, decimal=",", **options).amounts.tolist() == [12.5, 13.25, 14]
    assert read(pairs, decimal=".", **options).warnings == ()
    assert warned(read(rows("{t},{v},5"), column=2, unit="W"), "--decimal")
    with pytest.raises(InputError, match="semicolons"):
        read(rows("{t},{v},5"), column=2, unit="W", decimal=",")


def test_tmy2(read):
    body = rows(" 620101{n:02}13001400{v:04}C40007C40008C4000?0")
    trace = read([" 12345 TWO WORDS              FL  -5 N 25 48 W  80 16     2", *body])
    assert (trace.format, trace.start_s, trace.amounts.tolist()) == ("TMY2", 0, [v * 3600 for v in SUN])
    miami = read_trace(str(files("pvlib") / "data" / "12839.tm2"))
    assert (miami.rows, miami.missing, miami.total_wh) == (8760, 0, 1_792_618)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "station"}, "COLUMN=VALUE"),
        ({"where": ["time=1", "time=2"]}, "two values"),
        ({"where": "site=1"}, "--where"),
        ({"skip_rows": -1}, "whole number"),
        ({"skip_rows": 99}, "leaves no line"),
        ({"missing": [None]}, "--missing"),
        ({"hold": True}, "needs `step`"),
        ({"hold": True, "step": 60, "unit": "Wh"}, "applies to a rate"),
        ({"hold": True, "step": 60, "time_column": "none", "column": 2}, "needs time stamps"),
        ({"lux_per_wm2": 0}, "positive number"),
        ({"lux_per_wm2": 120}, "applies to lux"),
        ({"sheet": 1}, "only to a workbook"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(["time,W", *rows("{t},{v}")], **options)


@pytest.mark.parametrize(
    "header",
    ["light (fc)", "x1000 lux", "PAR umol/m2/s", "temp (C)", "ghi (0.1 W/m2)", "ghi [Btu/h/ft2]", "PAR\n,umol/m2/s"],
)
def test_an_unknown_unit_is_not_taken_for_another(read, header):
    lines = [f"time,{header}", *rows("{t},{v}")]
    for options in ({}, {"lux_per_wm2": 120}):
        with pytest.raises(InputError, match=r"unit that is not known.*--unit"):
            read(lines, **options)
    assert warned(read(lines, unit="W/m2"), "not known")


def test_lux_is_not_assumed_in_silence(read):
    assert warned(read(["time,light_fc", *rows("{t},{v}")], lux_per_wm2=120), "to be in lux")
    assert read(["time,kilolux", *rows("{t},{v}")], lux_per_wm2=1000).total_wh == TOTAL


@pytest.mark.parametrize("options", [{}, {"step": 3600}])
@pytest.mark.parametrize("shifts", [(0, 0), (0, 7), (0, 2500), (0, 1, 2), (0, 0, 60)])
@pytest.mark.parametrize("interleaved", [False, True])
def test_series_are_told_apart_by_a_column_of_any_name(read, shifts, interleaved, options):
    body = [
        f"{time + timedelta(seconds=shift)},50.{n},{value}"
        for n, shift in enumerate(shifts)
        for time, value in zip(TIMES, SUN, strict=True)
    ]
    lines = ["time,lat,energy (Wh/m2)", *(sorted(body) if interleaved else body)]
    with pytest.raises(InputError, match=r"--where.*'lat=50.0'"):
        read(lines, **options)
    assert read(lines, where="lat=50.1", **options).total_wh == TOTAL


def test_series_that_take_even_turns_are_noted(read):
    assert warned(read(["t (s),ch,J", *(f"{30 * n},{n % 2},5" for n in range(40))]), "'ch=0'")


@pytest.mark.parametrize(
    "seconds",
    [[60 * n for n in range(200) if n % 17], [3600 * n for n in range(200) if 8 < n % 24 < 17]],
    ids=["lost rows", "days only"],
)
def test_a_counter_is_no_label(read, seconds):
    lines = ["t (s),seq,E (Wh)", *(f"{t},{t // (seconds[1] - seconds[0]) % 24},1" for t in seconds)]
    assert read(lines, unit="Wh per row").total_wh == len(seconds)


def test_a_count_of_rows_is_noted(read):
    lines, options = ["24", *rows("{v}")], {"unit": "W/m2", "step": 3600}
    assert warned(read(lines, **options), "number of rows")
    assert read(lines, skip_rows=1, **options).total_wh == TOTAL
    assert not read(lines[1:], **options).warnings


@pytest.mark.parametrize(
    ("name", "stamp"), [("measured_at", "{t}"), ("date,time", "{t:%Y-%m-%d,%H:%M}"), ("epoch", "{unix}")]
)
def test_two_clocks_that_disagree_are_refused(read, name, stamp):
    lines = [f"created_at,{name},ghi (W/m2)", *rows("2024-01-01 00:00:{n:02}," + stamp + ",{v}")]
    with pytest.raises(InputError, match=r"'created_at' and .*--time-column"):
        read(lines)
    assert read(lines, time_column=name.replace(",", "+")).total_wh == TOTAL


def test_two_clocks_that_agree_are_read(read):
    assert read(["start,end,W", *rows("{t},{t:%Y-%m-%d %H}:59:59,{v}")]).total_wh == TOTAL


@pytest.mark.filterwarnings("error")
def test_an_overflowing_number_gives_no_numpy_warning(read):
    assert read(["t (s),J", "0,1", "1,1e999", "2,3"]).missing == 1


@pytest.mark.parametrize("options", [{}, {"step": 3600}])
@pytest.mark.parametrize(
    "second",
    [
        ["", "time,sunshine (s)", "2023-06-14,1200"],
        ["time,rain,wind,snow", *rows("{t},1,2,3")[:9]],
        ["", "Daily sums", "date,total (Wh)", "2023-06-15,1200"],
        ["# time,rain (mm)", "2023-06-15 00:00:00,5"],
    ],
)
def test_a_new_header_ends_the_table(read, second, options):
    trace = read(["time,P (W)", *rows("{t},{v}"), *second], **options)
    assert (trace.rows, trace.total_wh) == (24, TOTAL)
    assert warned(trace, "begins another table")


@pytest.mark.parametrize("header", ["time,P (mW),temp", "time,temp,P (W)"])
def test_a_new_header_that_changes_the_column_is_refused(read, header):
    body = rows("{t},{v},20")
    with pytest.raises(InputError, match=r"line 14 begins another table.*another place or unit"):
        read(["time,P (W),temp", *body[:12], header, *body[12:]])


@pytest.mark.parametrize("line", ["TIME,p (W),Temp", "time sync,ok", "# time was set, by hand"])
def test_other_lines_do_not_end_the_table(read, line):
    body = rows("{t},{v},20")
    assert read(["time,P (W),temp", *body[:12], line, *body[12:]]).total_wh == TOTAL


@pytest.mark.parametrize("options", [{}, {"unit": "mW"}, {"unit": "W"}])
def test_each_cell_may_carry_its_own_unit(read, options):
    trace = read(["t (h);panel", "0;0 W", "1;900 mW", "2;1,2 W", "3;50µW", "4;2e3 mW"], **options)
    assert (trace.total_wh, trace.warnings) == (pytest.approx(4.10005), ())


def test_units_that_do_not_convert_are_refused(read):
    with pytest.raises(InputError, match=r"line 3.*cannot be converted"):
        read(["t (h),panel", "0,5 mW", "1,5 mA"])
    with pytest.raises(InputError, match="different units"):
        read(["t (h),value,unit", "0,900,mW", "1,1.2,W", "2,1.3,W"], unit="W")


@pytest.mark.parametrize(("name", "watts"), [("Power(nW)", 1e-9), ("P [pW]", 1e-12), ("power_nW", 1e-9)])
def test_small_prefixes(read, name, watts):
    assert read([f"t (s),{name}", "0,1", "1,1"]).amounts == pytest.approx([watts] * 2, rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["power_NW", "PW", "Power (M W)"])
def test_what_only_looks_like_a_unit(read, name):
    with pytest.raises(InputError, match="--unit"):
        read([f"t (s),{name}", "0,1", "1,1"])


@pytest.mark.parametrize("legend", ["SUN   light, all sky (Wh/m^2)", "# SUN: light (in W/m2)", "SUN = light [W/m2]"])
def test_a_unit_in_a_legend(read, legend):
    trace = read(["AIR   temperature (C)", legend, "-END-", "time,AIR,SUN", *rows("{t},20,{v}")], column="SUN")
    assert (trace.amount_unit, trace.total_wh) == ("J/m2", TOTAL)


@pytest.mark.parametrize(("row", "options"), [("{t} 1 {v} 2.7", {"column": 4}), ("1 {v} 2.7", {"column": 2})])
def test_a_short_row_is_missing(read, row, options):
    lines = rows(row)
    lines[12] = lines[12].replace(" 800", "")
    trace = read(lines, unit="W", step=3600, **options)
    assert (len(trace.amounts), trace.missing, trace.total_wh) == (24, 1, TOTAL - 800)
    assert warned(trace, "too few fields, first line 13")


def test_a_short_row_between_commas_is_noted(read):
    lines = ["time,P (W),temp", *rows("{t},{v},20")]
    lines[13] = lines[13].removesuffix("0,20")
    assert warned(read(lines), "fewer fields than the others, first line 14")


@pytest.mark.parametrize("headers", [(["time,P", ",W"], ["time,P", ",kW"]), (["time,P (mW)"], ["time,P (MW)"])])
def test_a_unit_that_changes_where_files_were_joined(read, headers):
    body = rows("{t},{v}")
    with pytest.raises(InputError, match="split the file there"):
        read([*headers[0], *body[:12], *headers[1], *body[12:]])


def test_joined_tables_may_overlap_only_with_copies(read):
    body = rows("{t},{v}")
    assert read(["time,W", *body[:18], "time,W", *body[6:]]).total_wh == TOTAL
    with pytest.raises(InputError, match="line 26 begins another table"):
        read(["time,W", *body, "time,W", *rows("{t:%Y-%m-%d %H}:30:00,1")])


def test_a_title_that_begins_like_a_column_is_no_legend(read):
    lines = ["Power limit (kW)", "time,Power", *rows("{t},{v}")]
    with pytest.raises(InputError, match="does not say the unit"):
        read(lines)
    assert read(lines, unit="W").warnings == ()


@pytest.mark.parametrize("separator", [",", " "])
def test_a_last_row_that_breaks_off_in_its_stamp(read, separator):
    lines = [*rows(separator.join(["{t}", "20.5", "{v}"])), "2023-06-14 2"]
    trace = read("\n".join(lines).encode(), column=3 if separator == "," else 4, unit="W")
    assert (trace.rows, trace.total_wh) == (24, TOTAL)
    assert warned(trace, "line 25")


def test_a_temperature_that_repeats_is_no_label(read):
    body = [f"{row},{20 + n % 4}" for n, row in enumerate(rows("{t},{v}"))]
    assert not warned(read(["time,P (W),air (°C)", *body]), "several series")
    assert warned(read(["time,P (W),tilt (°)", *body]), "several series")


def test_a_meter_that_slows_down_is_pooled(read):
    seconds = [*range(0, 600, 5), *range(3600, 8 * 3600 + 1, 3600)]
    lines = ["t (s),E (J)", *(f"{second},{900 + 2 * second}" for second in seconds)]
    with pytest.raises(InputError, match=r"changed its pace, set `step`"):
        read(lines, unit="J cumulative")
    assert read(lines, unit="J cumulative", step=3600).total_wh == pytest.approx(16)
