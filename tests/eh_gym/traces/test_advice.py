"""Following the advice of an error or a note gives the right total.

Each case is a file whose total is known, the words that the reader must say of it, and the options that those
words ask for. The options must be named in the message, and so must their values where the reader can know them.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import eh_gym.traces
from eh_gym.errors import InputError

SUN = [0] * 7 + [200, 400, 550, 700, 780, 800, 770, 690, 560, 410, 210] + [0] * 6
TOTAL = sum(SUN)
MIDNIGHT = datetime(2023, 6, 14)


def day(header, row, values=SUN):
    times = [MIDNIGHT + timedelta(hours=hour) for hour in range(len(values))]
    rows = enumerate(zip(times, values, strict=True))
    return [header, *(row.format(t=t, end=t + timedelta(hours=1), v=v, n=n, n1=n + 1) for n, (t, v) in rows)]


def steady(seconds, spelling="%Y-%m-%d %H:%M:%S"):
    """A constant 3,600 W, which is 1 Wh a second."""
    return ["time,P (W)", *(f"{MIDNIGHT + timedelta(seconds=second):{spelling}},3600" for second in seconds)]


@dataclass
class Case:
    lines: list[str]
    says: str
    then: dict  # the options to add; None removes one
    total: float = TOTAL
    first: dict = field(default_factory=dict)


PLAIN = day("time,P (W)", "{t},{v}")
TWO_SITES = day("time,site,P (W)", "{t},a,{v}") + day("", "{t},b,1")[1:]
RISING = [sum(SUN[: hour + 1]) + 5000 for hour in range(24)]

CASES = {
    "no stamps": Case(day("P (W)", "{v}"), "If it has none, set `step`", {"step": 3600}),
    "unnamed clock": Case(
        day("a,P (W)", "{n},{v}"), "Otherwise set `time_column`", {"time_column": "a", "time_unit": "h"}
    ),
    "rare stamps": Case(day("when,P (W)", "{t:%Y/%j %H:%M},{v}"), "Describe it", {"time_format": "%Y/%j %H:%M"}),
    "rare stamps with a step": Case(
        day("when,P (W)", "{t:%Y/%j %H:%M},{v}"), "Describe it", {"time_format": "%Y/%j %H:%M"}, first={"step": 3600}
    ),
    "rare hours": Case(
        day("date,hour,P (W)", "{t:%Y-%m-%d,H%H},{v}"), "'1+2'", {"time_column": "1+2", "time_format": "%Y-%m-%d H%H"}
    ),
    "numbered periods": Case(
        day("date,period,P (W)", "{t:%Y-%m-%d},{n1},{v}"),
        "'1+2'",
        {"time_column": "1+2", "time_unit": "30 min"},
        TOTAL / 2,
    ),
    "hours under another name": Case(
        day("date,k,P (W)", "{t:%Y-%m-%d},{n},{v}"), "'1+2'", {"time_column": "1+2", "time_unit": "h"}
    ),
    "a few hours under another name": Case(
        day("date,k,P (W)", "{t:%Y-%m-%d},{n},{v}")[:21], "join it to the date", {"time_column": "date+k"}
    ),
    "rare dates beside hours": Case(
        day("date,hour,P (W)", "{t:%Y/%j},{n1},{v}"),
        "'1+2'",
        {"time_column": "1+2", "time_unit": "h"},
        first={"time_format": "%Y/%j"},
    ),
    "halves of the day as letters": Case(
        [re.sub("([AP])M", r"\1", line) for line in day("date,time,half,W", "{t:%m/%d/%Y,%I:%M,%p},{v}")],
        "12-hour clock",
        {"time_column": "1+2+3", "time_format": "%m/%d/%Y %I:%M %p"},
    ),
    "sorted across a change of the clock": Case(
        ["time,W", *sorted([*steady(range(0, 36000, 1800))[1:], "2023-06-14 02:00:00,2", "2023-06-14 02:30:00,4"])],
        "'none' and `step` (--step) to 1800",
        {"time_column": "none", "step": 1800},
        36003,
    ),
    "minutes since midnight": Case(
        ["date,time,P (W)", *(f"2023-06-14,{60 * n},{v}" for n, v in enumerate(SUN))],
        "counts from midnight",
        {"time_unit": "min"},
    ),
    "ranges of time": Case(
        day("time,P (W)", "{t:%Y-%m-%d %H:%M}-{end:%H:%M},{v}"), "'%Y-%m-%d %H:%M*'", {"time_format": "%Y-%m-%d %H:%M*"}
    ),
    "count in no unit": Case(day("time,P (W)", "{n}000,{v}"), "no known unit", {"time_unit": "3.6 s"}),
    "numbered rows": Case(day("time,P (W)", "{n},{v}"), "only numbers the rows", {"step": 3600}),
    "wrong unit of time": Case(
        ["time (s),P (W)", *(f"{1_700_000_000_000 + 3_600_000 * n},{v}" for n, v in enumerate(SUN))],
        "Unix time in units of 0.001 s",
        {"time_unit": "ms"},
    ),
    "unclear dates": Case(["t,W", "01/02/2024,1", "02/02/2024,2"], "to dmy or mdy", {"date_order": "dmy"}, 72),
    "parts without a year first": Case(
        day("", "14,6,23,{n},{v}"),
        "do not begin with a year",
        {"date_order": "dmy"},
        first={"time_column": "1+2+3+4", "unit": "W"},
    ),
    "two clocks": Case(
        day("sent,taken,P (W)", "2024-01-01 00:00:{n:02},{t},{v}"), "time of measurement", {"time_column": "taken"}
    ),
    "clock reset": Case(
        day("t (h),P (W)", "{n},{v}", SUN[:12]) + day("", "{n},{v}", SUN[12:])[1:],
        "'none' and `step` (--step) to 3600",
        {"time_column": "none", "step": 3600},
    ),
    "clock put back": Case(
        PLAIN[:14] + day("", "{t},{v}", [0] * 11 + SUN[13:])[12:],
        "'none' and `step` (--step) to 3600",
        {"time_column": "none", "step": 3600},
    ),
    "stamps without seconds": Case(
        steady(range(0, 600, 15), "%Y-%m-%d %H:%M"), "`step` (--step) to 60", {"step": 60}, 600
    ),
    "amounts under coarse stamps": Case(
        ["t (min),Wh per row", *(f"{n // 4},{n % 3}" for n in range(24))], "`step` (--step) to 60", {"step": 60}, 24
    ),
    "stamps without hours": Case(
        day("time,P (W)", "{t:%Y-%m-%d},{v}"), "too coarse", {"time_column": "none"}, first={"step": 3600}
    ),
    "one row": Case(steady([0]), "gives no step", {"step": 60}, 60),
    "logger set slower": Case(
        steady([*range(0, 600, 10), *range(600, 1800, 60)]), "`step` (--step) to 60", {"step": 60}, 1800
    ),
    "logger set faster": Case(
        steady([*range(0, 7200, 600), *range(7200, 7800, 10)]), "`step` (--step) to 600", {"step": 600}, 7800
    ),
    "log of changes": Case(
        ["t (h),W", "0,0", "8,200", "12.25,600", "13,200", "18,0", "24,0"],
        "set `hold` (--hold) as well",
        {"hold": True, "step": 3600},
        2300,
    ),
    "log of changes on a grid": Case(
        ["t (h),W", "0,0", "1,5", "2,1", "3,2", "9,0"], "`step` (--step) at 3600", {"hold": True, "step": 3600}, 18
    ),
    "hold across an outage": Case(
        steady([*range(0, 600, 60), *range(9000, 9600, 60)]),
        "leave out `hold`",
        {"hold": None},
        1200,
        {"hold": True, "step": 60},
    ),
    "step too short": Case(PLAIN, "Leave it out", {"step": None}, first={"step": 60}),
    "several series": Case(TWO_SITES, "'site=a'", {"where": "site=a"}),
    "second table": Case(
        [*day("time,rain (mm),wind", "{t},1,2"), "", *day("time,P (W),wind", "{t},{v},2")],
        "`skip_rows` (--skip-rows) to 26",
        {"skip_rows": 26, "column": None, "unit": None},
        first={"column": 2, "unit": "W"},
    ),
    "same header, other readings": Case(
        day("time,P (W)", "{t},1") + PLAIN, "`skip_rows` (--skip-rows) to 25", {"skip_rows": 25}, first={"step": 3600}
    ),
    "title of numbers": Case(day("24", "{v}"), "If it is a title", {"skip_rows": 1}, first={"unit": "W", "step": 3600}),
    "several columns": Case(day("time,a (W),b (W)", "{t},{v},1"), "2 ('a (W)')", {"column": 2}),
    "no unit": Case(day("time,panel", "{t},{v}"), "does not say the unit", {"unit": "W"}),
    "unknown unit": Case(day("time,P (vatios)", "{t},{v}"), "If it equals one", {"unit": "W"}),
    "milli or mega": Case(day("time,p", "{t},{v}000"), "Write mW or MW", {"unit": "mW"}, first={"unit": "mw"}),
    "too bright": Case(day("time,sun", "{t},{v}"), "sunlight never does", {"unit": "W/m2"}, first={"unit": "kW/m2"}),
    "lux": Case(day("time,light (lux)", "{t},{v}"), "120 for daylight", {"lux_per_wm2": 120}, TOTAL / 120),
    "meter": Case(day("time,E (Wh)", "{t},{v}", RISING), "'Wh cumulative'", {"unit": "Wh cumulative"}),
    "not a meter": Case(day("time,E (Wh)", "{t},{n}"), "'Wh per row'", {"unit": "Wh per row"}, 276),
    "thousands": Case(["t (h);W", "0;980", "1;1.020"], "decimals or thousands", {"decimal": ","}, 2000),
    "code of text": Case(day("time,W", "{t},{v}", [*SUN[:3], "E01", *SUN[4:]]), "'E01'", {"missing": "E01"}),
    "declared code": Case(
        ["# missing = 888", *day("time,W", "{t},{v}", [*SUN[:3], 888, *SUN[4:]])], "888 stands", {"missing": 888}
    ),
    "code in a voltage": Case(
        day("time,U (V)", "{t},{v}", [2, 2, -9, 2]), "If -9 stands", {"missing": -9}, 3, {"load_ohms": 4}
    ),
    "current at a fixed voltage": Case(day("time,I (mA)", "{t},{v}"), "a fixed voltage", {"voltage": 5}, TOTAL / 200),
    "current beside a voltage": Case(
        day("time,bus (V),panel (A)", "{t},2,{v}"), "its voltage", {"voltage_column": "bus"}, 2 * TOTAL, {"column": 3}
    ),
    "voltage beside a current": Case(
        day("time,bus (V),panel (A)", "{t},2,{v}"),
        "to 'bus (V)'",
        {"column": 3, "voltage_column": "bus (V)"},
        2 * TOTAL,
        {"column": 2},
    ),
    "voltage in no unit": Case(
        day("time,bus,panel (A)", "{t},2,{v}"), "'bus'", {"voltage_unit": "V"}, 2 * TOTAL, {"voltage_column": "bus"}
    ),
    "voltage across a load": Case(day("time,U (V)", "{t},3"), "across a resistor", {"load_ohms": 9}, 24),
    "source meter": Case(day("time,P (W)", "{t},-{v}"), "as a source meter does", {"negate": True}, TOTAL),
    "current read as power": Case(
        day("time,I (A)", "{t},{v}"), "is no power", {"unit": None, "voltage": 2}, 2 * TOTAL, {"unit": "W"}
    ),
}


def advice(read, lines, options):
    try:
        return " ".join(read(lines, **options).warnings)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_gives_the_right_total(read, name):
    case = CASES[name]
    message = advice(read, case.lines, case.first)
    assert case.says in message
    for option, value in case.then.items():
        assert value is None or f"`{option}`" in message
    options = {option: value for option, value in (case.first | case.then).items() if value is not None}
    assert read(case.lines, **options).total_wh == pytest.approx(case.total)


def test_every_option_that_a_message_names_is_followed():
    """A workbook's sheet and a text's encoding are followed in the tests of containers and of loggers."""
    source = "".join(path.read_text(encoding="utf-8") for path in Path(eh_gym.traces.__file__).parent.rglob("*.py"))
    followed = {option for case in CASES.values() for option in case.then}
    assert set(re.findall(r"option\(['\"](\w+)", source)) == followed | {"sheet", "encoding"}


@pytest.mark.parametrize("step", [20, 60, 100, 3600])
@pytest.mark.parametrize("first", [0, 45])
def test_a_longer_step_keeps_the_total(read, step, first):
    trace = read(steady(range(first, first + 255, 15)), step=step)
    assert (trace.interval_s, trace.total_wh, trace.amounts.sum() / 3600) == pytest.approx((step, 255, 255))


@pytest.mark.parametrize("step", [600, 3600, 86400])
def test_pooling_adds_nothing_before_the_first_row_or_after_the_last(read, step):
    seconds = [3000 + 10 * n + 4 * (n % 2) for n in range(101)]
    assert read(steady(seconds), step=step).total_wh == pytest.approx(1010, abs=10)


def test_holding_is_not_suggested_across_an_outage(read):
    lines = steady([*range(0, 86400 * 2, 3600), *range(86400 * 16, 86400 * 18, 3600)])
    assert "--hold" not in advice(read, lines, {})
    assert "78% of the total comes from 1 reading held" in advice(read, lines, {"hold": True, "step": 3600})
    stopped = [*lines[:49], "2023-06-16 00:00:00,NaN", *lines[49:]]
    assert read(stopped, hold=True, step=3600).total_wh == (48 + 47) * 3600
