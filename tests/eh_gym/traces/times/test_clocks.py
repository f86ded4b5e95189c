"""Clocks that count, 12-hour clocks, days of 25 hours, and stamps in a format that the user gives."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from eh_gym.errors import InputError
from eh_gym.traces import read_trace

TIMES = [datetime(2023, 12, 31, 9) + timedelta(hours=hour) for hour in range(48)]
POWERS = [hour % 7 + 1 for hour in range(48)]


def table(header, row):
    lines = []
    for time, power in zip(TIMES, POWERS, strict=True):
        spanish, korean = ("a. m.", "오전") if time.hour < 12 else ("p. m.", "오후")
        lines.append(row.format(t=time, end=time + timedelta(hours=1), p=power, spanish=spanish, korean=korean))
    return [header, *lines]


def assert_whole(trace):
    assert (trace.start_s, trace.interval_s) == (9 * 3600, 3600)
    assert trace.amounts.tolist() == [power * 3600 for power in POWERS]


@pytest.mark.parametrize(
    ("name", "first", "gap", "seconds"),
    [
        ("time (ms)", 1_500_000_000, 10_000, 10),
        ("millis", 1_500_000_000, 10_000, 10),
        ("time (us)", 1_500_000_000, 250, 250e-6),
        ("time [µs]", 0, 5, 5e-6),
        ("TimeUS", 1_500_000_000, 250, 250e-6),
        ("micros", 0, 250, 250e-6),
        ("t_ns", 1_500_000_000_000, 20, 20e-9),
        ("elapsed (s)", 0, 2, 2),
        ("time (seconds of day)", 0, 2, 2),
        ("time (ns)", -100, 20, 20e-9),
        ("timestamp (ms)", 1_700_000_000_000, 100, 0.1),
        ("timestamp", 1_700_000_000_000_000, 1, 1e-6),
        ("stamp", 1_700_000_000_000_000_000, 100, 100e-9),
        ("a", 1_700_000_000_000_000_000, 10**9, 1),
        ("time (US/Eastern)", 1_700_000_000, 60, 60),
        ("timestamp_us_east", 1_700_000_000, 60, 60),
        ("hour_start", 1_700_000_000, 3600, 3600),
        ("counter_time", 1_700_000_000, 60, 60),
    ],
)
def test_a_count_has_the_unit_that_its_header_states(read, name, first, gap, seconds):
    trace = read([f"{name},P (W)", *(f"{first + gap * n},2" for n in range(30))])
    assert (trace.rows, trace.missing, trace.interval_s) == (30, 0, pytest.approx(seconds, rel=1e-9, abs=0))


@pytest.mark.parametrize(("name", "first"), [("uptime", 1_500_000_000), ("time (10 ms)", 0)])
def test_a_doubtful_count_needs_its_unit(read, name, first):
    lines = [f"{name},P (W)", *(f"{first + 50 * n},2" for n in range(30))]
    with pytest.raises(InputError, match="--time-unit"):
        read(lines)
    assert read(lines, time_unit="10 ms").interval_s == pytest.approx(0.5)


def test_times_before_a_trigger(read):
    trace = read(["Time (s),P (W)", *(f"{n / 1000},2" for n in range(-5, 5))])
    assert (trace.start_s, trace.amounts.tolist()) == (0, pytest.approx([0.002] * 10))


@pytest.mark.parametrize(("frequency", "seconds"), [("1us", 1e-6), ("50ns", 50e-9)])
def test_dates_with_a_very_short_step(frequency, seconds):
    trace = read_trace(pd.Series(2.0, pd.date_range("2024-05-01 12:00", periods=50, freq=frequency)), unit="W")
    assert (trace.missing, trace.start_s, trace.interval_s) == (0, 43200, pytest.approx(seconds, rel=1e-6, abs=0))


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("Date,Time,AM/PM,W", "{t:%m/%d/%Y,%I:%M,%p},{p}", {}),
        ("Date,Time,AM/PM,W", "{t:%m/%d/%Y,%I:%M,%p},{p}", {"time_column": "Date+Time"}),
        ("Date,Time,AM/PM,W", "{t:%m/%d/%Y,%I:%M,%p},{p}", {"time_column": "1+2+3"}),
        ("Date,Time,AM/PM,W", "{t:%m/%d/%Y,%H:%M,%p},{p}", {}),
        ("Date,Hour,half,W", "{t:%Y-%m-%d,%I},{spanish},{p}", {}),
        ("time,W,half", "{t:%Y-%m-%d %I:%M},{p},{korean}", {}),
        ("", "{t:%m/%d/%Y %I:%M %p} {p}", {"unit": "W"}),
        ("Fecha;W", "{t:%d/%m/%Y %I:%M:%S} {spanish};{p}", {}),
        ("Data;Hora UTC;W", "{t:%Y/%m/%d;%H%M} UTC;{p}", {}),
        ("Date;Heure;W", "{t:%d/%m/%Y;%Hh%M};{p}", {}),
        ("Fecha;Hora;W", "{t:%d/%m/%Y;%H};{p}", {}),
    ],
)
def test_the_time_of_day_in_other_columns(read, header, row, options):
    assert_whole(read(table(header, row), **options))


@pytest.mark.parametrize("options", [{}, {"step": 3600}])
def test_a_12_hour_clock_without_am_and_pm_is_refused(read, options):
    with pytest.raises(InputError, match="12-hour clock"):
        read(table("time,W", "{t:%Y-%m-%d %I:%M},{p}"), **options)


@pytest.mark.parametrize(
    ("header", "row", "time_format"),
    [
        ("when,W", "{t:%Y.%j %Hh%M},{p}", "%Y.%j %Hh%M"),
        ("when,W,", "{t:%Y.%j %Hh%M},{p},", "%Y.%j %Hh%M"),
        ("when,W", "{t:%Y. %m. %d.} {korean} {t:%I:%M},{p}", "%Y. %m. %d. %p %I:%M"),
        ("when,W", "{t:%b %d %H:%M:%S},{p}", "%b %d %H:%M:%S"),
        ("when,W", "{t:%a %b %d %H:%M:%S %Y},{p}", "%a %b %d %H:%M:%S %Y"),
        ("", "{t:%a %b %d %H:%M:%S %Y} {p}", "%a %b %d %H:%M:%S %Y"),
        ("when,W", "{t:%d/%b/%Y:%H:%M:%S} +0900,{p}", "%d/%b/%Y:%H:%M:%S %z"),
        ("when,W", "{t.day}~{t.month}~{t:%Y %H:%M:%S},{p}", "%-d~%-m~%Y %T"),
        ("when,W", "{t:%d%m%y%H%M},{p}", "%d%m%y%H%M"),
        ("when,W", "at {t:%H} o'clock,{p}", "at %H o'clock"),
        ("W,day,clock", "{p},{t:%Y-%m-%d,H%H}", "%Y-%m-%d H%H"),
        ("when,W", "{t:%Y-%m-%d %H:%M} - {end:%H:%M},{p}", "%Y-%m-%d %H:%M*"),
    ],
)
def test_a_given_format(read, header, row, time_format):
    lines = table(header, row)
    assert_whole(read(lines, time_format=time_format, unit="W"))
    assert_whole(read(["Roof log", *lines[:20], header, *lines[20:]], time_format=time_format, unit="W"))
    assert_whole(read([header, *lines[:0:-1]], time_format=time_format, unit="W"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_format": "yyyy-mm-dd"}, "codes of strptime"),
        ({"time_format": "%Y-%m-%d %I:%M"}, "both %I and %p"),
        ({"time_format": "%Y-%m-%d %H:%m"}, "not a valid format"),
        ({"time_format": "%Q"}, "not a valid format"),
        ({"time_format": "%d.%m.%Y"}, "no column fits"),
        ({"time_format": "%Y-%d-%m %H:%M", "time_column": 1}, "line 2.*does not fit"),
        ({"time_format": "%H", "date_order": "dmy"}, "cannot be combined"),
        ({"time_unit": "fortnight"}, "must be ns, us"),
        ({"time_unit": "s"}, "one column of numbers"),
    ],
)
def test_bad_time_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(table("time,W", "{t:%Y-%m-%d %H:%M},{p}"), **options)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("days", [(5,), (4, 5, 6)])
def test_a_day_of_25_hours(read, days, newest_first):
    stamps = [f"2023-11-0{day},{hour}" for day in days for hour in range(1, 26 if day == 5 else 25)]
    rows = [f"{stamp},{n % 5}" for n, stamp in enumerate(stamps)]
    trace = read(["Date,Hour,W", *(rows[::-1] if newest_first else rows)])
    assert (trace.start_s, trace.amounts.tolist()) == (0, [n % 5 * 3600 for n in range(len(rows))])


@pytest.mark.parametrize("minutes", [10, 30, 60])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M%z"])
def test_newest_first_across_a_change_of_the_clock(read, minutes, spelling):
    times = [datetime(2023, 10, 28, 12, tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(200)]
    rows = [f"{time.astimezone(ZoneInfo('Europe/Berlin')):{spelling}},{n % 7}" for n, time in enumerate(times)]
    assert read(["time,J per row", *rows[::-1]]).amounts.tolist() == [n % 7 for n in range(200)]


@pytest.mark.parametrize(("shift", "warns"), [(0, False), (2, False), (-9, True), (7, True), (12, True)])
def test_sunlight_at_night_is_noted(read, shift, warns):
    rows = [f"{time + timedelta(hours=shift)},{max(0, 600 - 100 * abs(time.hour - 12))}" for time in TIMES]
    assert any("falls at night" in note for note in read(["time,GHI (W/m2)", *rows]).warnings) == warns


@pytest.mark.parametrize(("spelling", "seconds"), [("{:04}", 60), ("{:06}", 1), ("{}", 3600)])
def test_padding_tells_minutes_from_hours(read, spelling, seconds):
    assert read(["Date,Time,W", *(f"2023-06-14,{spelling.format(n)},1" for n in range(20))]).interval_s == seconds


def test_a_given_format_takes_24_00(read):
    rows = [f"2023/{day} {hour}:00,1" for day in (165, 166) for hour in range(1, 25)]
    trace = read(["time,W", *rows], time_format="%Y/%j %H:%M")
    assert (trace.start_s, trace.missing, trace.total_wh) == (0, 0, 48)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("name", "per_hour"), [("hour", 1), ("period", 1), ("period", 2)])
def test_a_numbered_day_of_25_hours(read, name, per_hour, first, newest_first):
    periods = [(day, n) for day, hours in ((28, 24), (29, 25), (30, 24)) for n in range(hours * per_hour)]
    energies = [n % 3 for _, n in periods]  # The rows on either side of the second midnight are equal.
    body = [f"2023-10-{day},{first + n},{n % 3}" for day, n in periods]
    options = {"time_column": "date+period", "time_unit": f"{60 // per_hour} min"} if name == "period" else {}
    trace = read([f"date,{name},E (J)", *(body[::-1] if newest_first else body)], **options)
    assert (trace.start_s, trace.amounts.tolist()) == (0, energies)


def test_an_hour_24_that_copies_the_next_midnight(read):
    body = [f"2023-10-{day},{hour},{hour % 24}" for day in (28, 29, 30) for hour in range(25)]
    assert read(["date,hour,W", *body]).amounts.tolist() == [hour % 24 * 3600 for hour in range(73)]


@pytest.mark.parametrize("options", [{}, {"time_format": "%Y-%m-%d %H:%M:%S%z"}])
@pytest.mark.parametrize("day", ["2023-03-25", "2023-10-28"])
def test_the_earliest_offset_sets_the_clock_in_either_order(read, day, options):
    times = pd.date_range(f"{day} 09:00", periods=48, freq="h", tz="Europe/Berlin")
    body = [f"{time},{power}" for time, power in zip(times, POWERS, strict=True)]
    assert_whole(read(["time,W", *body], **options))
    assert_whole(read(["time,W", *body[::-1]], **options))


def test_a_day_that_ends_at_minute_60_of_hour_24_is_not_long(read):
    body = [f"2023-10-29,{hour},{minute},2" for hour in range(1, 25) for minute in (30, 60)]
    trace = read(["date,hour,minute,W", *body])
    assert (trace.total_wh, trace.warnings) == (48, ())


def test_unix_milliseconds_under_a_header_of_seconds(read):
    lines = ["time (s),W", *(f"{1_700_000_000_000 + 500 * n},2" for n in range(30))]
    trace = read(lines)
    assert trace.interval_s == 0.5
    assert "--time-unit" in trace.warnings[0]
    assert read(lines, time_unit="ms").warnings == ()


@pytest.mark.parametrize("rows", [4, 12])
def test_hhmm_within_the_first_hour(read, rows):
    assert read(["year,doy,hhmm,W", *(f"2023,40,{5 * n},2" for n in range(rows))]).interval_s == 300
