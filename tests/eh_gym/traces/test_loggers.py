"""Logger files as people save them, and the faults reported against other readers."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pytest

from eh_gym.errors import InputError
from eh_gym.traces import Trace, read_trace

Read = Callable[..., Trace]

HOUR = timedelta(hours=1)
DAY = [0.0] * 7 + [40.5, 210, 480.25, 790, 1020.5, 1100, 950, 700.75, 410, 150, 20.5] + [0.0] * 6
VALUES = DAY * 3
TIMES = [datetime(2024, 3, 1) + hour * HOUR for hour in range(72)]
HEADER = "time,GHI (W/m²)"
CLEAN = [HEADER] + [f"{time},{value}" for time, value in zip(TIMES, VALUES, strict=True)]
TEXT = "\n".join(CLEAN)


def table(header: str, row: str) -> list[str]:
    rows = enumerate(zip(TIMES, VALUES, strict=True))
    return [header] + [
        row.format(
            t=t,
            v=v,
            n=n,
            comma=str(v).replace(".", ","),
            unix=t.replace(tzinfo=UTC).timestamp(),
            serial=45352 + n / 24,
        )
        for n, (t, v) in rows
    ]


def assert_clean(trace: Trace) -> None:
    assert trace.amounts.tolist() == [value * 3600 for value in VALUES]
    assert (trace.rows, trace.interval_s, trace.start_s, trace.missing) == (72, 3600, 0, 0)
    assert trace.total_wh == 17617.5


@pytest.mark.parametrize(
    "stamp",
    [
        *("{t:%Y-%m-%dT%H:%M:%SZ}", "{t:%Y/%m/%d %H:%M}+0530", "{t:%d/%m/%Y %H:%M}", "{t:%d.%m.%y %H.%M}"),
        *("{t.month}/{t.day}/{t.year} {t.hour}:00", "{t:%m/%d/%y %I:%M:%S %p}", "{t:%d %b %Y %H:%M}"),
        *('"{t:%a, %B %d, %Y %H:%M}"', "{t:%d-%b-%y %H:%M}", "{t:%Y%m%d%H%M}", "{t:%Y%m%d%H}", "{t:%H:%M}"),
        *(
            "{t:%Y%m%dT%H%M%S}",
            "{t:%Y-%m-%d_%H-%M-%S}",
            "{t:%H:%M %d/%m/%Y}",
            "{t.year}年3月{t.day}日{t.hour}時",
        ),
        *("{unix:.0f}", "{unix:.0f}000", "{serial:.6f}", "{t:%Y-%m-%d %H:%M:%S.%f} UTC"),
    ],
)
def test_stamp_spellings(read: Read, stamp: str) -> None:
    assert_clean(read(table(HEADER, stamp + ",{v}")))


SAVED: dict[str, list[str] | bytes] = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "latin-1 header": TEXT.encode("latin-1"),
    "old line ends": TEXT.replace("\n", "\r").encode(),
    "upper case": TEXT.upper().encode(),
    "decimal commas": table("sep=;\ntime;GHI (W/m2)", "{t};{comma}"),
    "quoted decimal commas": table(HEADER, '"{t}","{comma}"'),
    "spaced decimal commas": table("time GHI (W/m2)", "{t} {comma}"),
    "thousands": table(HEADER, '{t},"{v:,}"'),
    "spaces": table("date  time  ghi_w_m2", " {t}   {v}"),
    "titles": ["Roof report,", "Exported,2024-05-01", "Latitude,45.1", ",", *CLEAN],
    "empty rows": [*CLEAN[:9], "", "  ", ",", *CLEAN[9:], ",", ""],
    "joined files": [*CLEAN[:30], HEADER, "logger restarted", *CLEAN[30:], "Total,17617.5"],
    "overlapping files": [*CLEAN[:30], *CLEAN[25:]],
    "newest first": [HEADER, *CLEAN[:0:-1]],
    "frame index": table("," + HEADER, "{n},{t},{v}"),
    "date and time": table("GHI (W/m2),Time,Date,", "{v},{t:%H:%M},{t:%d.%m.%Y},"),
    "parts": table("YEAR,MO,DY,HR,Irradiance [Wh/m2]", "{t.year},{t.month},{t.day},{t.hour},{v}"),
    "parts without a year": table("Month,Day,Hour,Sun (W/m2)", "{t.month},{t.day},{t.hour},{v}"),
    "commented header": table("# STN,YYYYMMDD,HH,Q (W/m2)", "260,{t:%Y%m%d},{t.hour},{v}"),
    "elapsed": table("time (h),GHI (W/m2)", "{n},{v}"),
    "campbell": table(
        '"TOA5","Roof","CR1000","1"\n"TIMESTAMP","RECORD","Slr_Avg","Batt"\n"TS","RN","W/m^2","Volts"\n"","","Avg","Min"',
        '"{t}",{n},{v},12.6',
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_file_gives_the_clean_result(read: Read, name: str) -> None:
    trace = read(SAVED[name])
    assert trace.amounts.tolist() == [value * 3600 for value in VALUES]
    assert (trace.interval_s, trace.start_s, trace.missing, trace.total_wh) == (3600, 0, 0, 17617.5)


@pytest.mark.parametrize("column", ["GHI (W/m²)", "ghi", "2", 2])
def test_a_column_is_found_by_name_or_number(read: Read, column: str | int) -> None:
    assert_clean(read(table(HEADER + ",Clearsky GHI (W/m2)", "{t},{v},5"), column=column))


@pytest.mark.parametrize(("header", "row"), [("", "{v}"), ("light", "{comma}"), ("n,light", "{n},{v}")])
def test_rows_without_stamps(read: Read, header: str, row: str) -> None:
    assert_clean(read(table(header, row), unit="W/m2", step=3600))


AMBIGUOUS: list[tuple[list[str], str, dict[str, Any], list[float]]] = [
    (["t,J", "01/02/2024,1", "02/02/2024,2"], r"line 2.*--date-order", {"date_order": "dmy"}, [1, 2]),
    (["t (s);J", "0;980", "1;1.020"], r"line 3.*--decimal", {"decimal": ","}, [980, 1020]),
    (["t (s),J", "0,980", '1,"1,020"'], r"line 3.*--decimal", {"decimal": "."}, [980, 1020]),
    (["t (s),a (J),b (J)", "0,1,3", "1,2,4"], r"--column.*2 \('a \(J\)'\)", {"column": "b"}, [3, 4]),
    (["t (s),a", "0,1", "1,2"], r"line 2.*--unit", {"unit": "J"}, [1, 2]),
    (["T (S),POWER (MW)", "0,1000", "1,2000"], r"--unit", {"unit": "mW"}, [1, 2]),
    (["t (s),yield (kWh/kW)", "0,1", "1,2"], r"--unit", {"unit": "J"}, [1, 2]),
    (["t (s),sun (0.1 J)", "0,1", "1,2"], r"--unit", {"unit": "J"}, [1, 2]),
    (["J", "1", "2"], r"line 2.*--step", {"step": 5}, [1, 2]),
    (["t,J", "100,1", "200,2"], r"line 2.*--step", {"step": 5}, [1, 2]),
    (["t (s),W", "0,2", "3,-4", "10,3", "27,5"], r"line \d.*--step", {"step": 10}, [10, 30, 50]),
    (["t (s),J", "0,2", "0,4", "20,3"], r"lines 2 and 3.*--step", {"step": 20}, [6, 3]),
    (
        ["t (s),bit", "0,8", "1,8", "2.5,8", "27,4"],
        r"line 4.*--step",
        {"step": 10, "unit": "bit"},
        [24, 0, 4],
    ),
    (
        ["t,J", "10:05,1", "10:06,2", "10:00,3"],
        r"line 4.*--time-column",
        {"time_column": "none", "step": 1},
        [1, 2, 3],
    ),
    (["t (s),J today", "0,5", "1,7", "2,1"], r"--unit", {"unit": "J cumulative"}, [0, 2, 1]),
]


@pytest.mark.parametrize(("lines", "message", "options", "amounts"), AMBIGUOUS)
def test_a_doubt_names_the_option_that_settles_it(
    read: Read, lines: list[str], message: str, options: dict[str, Any], amounts: list[float]
) -> None:
    with pytest.raises(InputError, match=message):
        read(lines)
    assert read(lines, **options).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (2, "2024-03-01 00:00:00,about 5"),
        (12, "2024-03-01 10:00:00,790,5"),
        (12, '2024-03-01 10:00:00,"790'),
        (12, "2024-03-41 10:00:00,790"),
        (12, "2024-03-01 10:70:00,790"),
        (12, "2024-03-01 10:00:00+02:00,790"),
        (12, ",790"),
        (73, "2042-03-03 23:00:00,0"),
    ],
)
def test_a_spoilt_row_is_named(read: Read, line: int, text: str) -> None:
    with pytest.raises(InputError, match=rf"(line|and) {line}\b"):
        read([*CLEAN[: line - 1], text, *CLEAN[line:]])


def test_a_spoilt_first_row_is_not_taken_for_a_header(read: Read) -> None:
    with pytest.raises(InputError, match="line 2 has 'about 1'"):
        read(["ts,W", "1700000000,about 1", "1700000060,2", "1700000120,2"])


def test_a_meter_is_not_added_up(read: Read) -> None:
    lines = table("time,Energy (Wh)", "{t},{n}")
    with pytest.raises(InputError, match="running total"):
        read(lines)
    assert read(lines, unit="Wh cumulative").total_wh == 71
    assert read(lines, unit="Wh per row").total_wh == 71 * 72 / 2


def test_a_slower_logger_is_not_a_series_of_gaps(read: Read) -> None:
    lines = ["t (s),J", *(f"{t},1" for t in range(60)), *(f"{t},5" for t in range(60, 160, 5))]
    with pytest.raises(InputError, match=r"5 s at line 63.*--step"):
        read(lines)
    assert read(lines, step=5).amounts.tolist() == [5] * 32


def test_a_step_may_not_contradict_the_stamps(read: Read) -> None:
    assert_clean(read(CLEAN, step=3600))
    with pytest.raises(InputError, match="3600 s apart"):
        read(CLEAN, step=60)


def test_coarse_stamps_do_not_pool_a_day_into_one_step(read: Read) -> None:
    lines = table(HEADER, "{t:%Y-%m-%d},{v}")
    with pytest.raises(InputError, match=r"too coarse.*--time-column"):
        read(lines, step=3600)
    assert_clean(read(lines, step=3600, time_column="none"))


def test_jitter_keeps_the_step_and_drift_changes_it(read: Read) -> None:
    assert read(["t (s),W", *(f"{60 * n + n % 3},1" for n in range(50))]).interval_s == 60
    assert read(["t (s),W", *(f"{int(60.4 * n)},1" for n in range(500))]).interval_s == 60.4


def test_absent_rows_are_missing(read: Read) -> None:
    trace = read([*CLEAN[:35], *CLEAN[38:]])
    assert (trace.rows, trace.missing, trace.total_wh) == (69, 3, 17617.5 - sum(DAY[10:13]))
    assert trace.amounts.tolist() == [value * 3600 for value in VALUES]


@pytest.mark.parametrize("code", ["-99999", "-9999", "-7999", "9999", "-999.0", "", "NaN", "inf", "#DIV/0!"])
def test_codes_are_missing_and_not_negative(read: Read, code: str) -> None:
    trace = read([*CLEAN[:13], f"{TIMES[12]},{code}", *CLEAN[14:]])
    assert (trace.rows, trace.missing, trace.negative, trace.total_wh) == (72, 1, 0, 17617.5 - 1100)
    assert trace.amounts[12] == (1020.5 + 950) / 2 * 3600


def test_offsets_at_night_are_zero_and_counted(read: Read) -> None:
    trace = read([line.replace(",0.0", ",-3.2") for line in CLEAN])
    assert_clean(trace)
    assert trace.negative == 39


def test_a_cloud_edge_peak_is_kept(read: Read) -> None:
    trace = read([line.replace(",1100", ",1850") for line in CLEAN])
    assert (trace.amounts.max(), trace.missing) == (1850 * 3600, 0)


@pytest.mark.parametrize("midnight", ["{day} 24:00", "{next} 00:00", "{day} 00:00"])
def test_every_spelling_of_midnight_gives_the_same_series(read: Read, midnight: str) -> None:
    stamps = [midnight.format(day=t.date(), next=(t + HOUR).date()) if t.hour == 23 else t + HOUR for t in TIMES]
    assert_clean(read([HEADER, *(f"{stamp},{v}" for stamp, v in zip(stamps, VALUES, strict=True))]))


@pytest.mark.parametrize("stamp", ["{t:%Y%m%d%H}:59", "{t:%Y-%m-%d %H}:59:59", "{t:%Y-%m-%d %H}:30"])
def test_stamps_late_in_the_hour_do_not_shift_it(read: Read, stamp: str) -> None:
    assert_clean(read(table(HEADER, stamp + ",{v}")))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize(("minutes", "rows"), [(15, 200), (60, 50), (60, 10_000)])
def test_the_hour_repeated_when_clocks_go_back_is_kept(read: Read, spelling: str, minutes: int, rows: int) -> None:
    times = [datetime(2023, 11, 4, 4, tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(rows)]
    zone = ZoneInfo("America/New_York")
    trace = read(["time,J", *(f"{t.astimezone(zone):{spelling}},{n % 3}" for n, t in enumerate(times))])
    assert trace.amounts.tolist() == [n % 3 for n in range(rows)]
    assert (trace.missing, trace.start_s) == (0, 0)


def test_line_numbers_hold_across_blocks(read: Read, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("eh_gym.traces.tables._body._BLOCK_CHARACTERS", 100)
    assert_clean(read([*CLEAN[:5], *[""] * 300, *CLEAN[5:]]))
    with pytest.raises(InputError, match="line 61 has '7x'"):
        read([*CLEAN[:60], f"{TIMES[59]},7x", *CLEAN[61:]])


def test_another_code_page_is_an_option(read: Read) -> None:
    content = TEXT.replace("GHI (W/m²)", "солнце").encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(content, column="солнце", unit="W/m2")
    assert_clean(read(content, column="солнце", unit="W/m2", encoding="cp1251"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,W\n", "no rows"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not text"),
        (b"\n" * 12_000_001, "limit of 12,000,000 lines"),
    ],
    ids=["empty", "header only", "workbook", "binary", "too long"],
)
def test_unusable_files(read: Read, content: bytes, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(content)


def test_absent_and_oversized_files(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="no such file"):
        read_trace(tmp_path / "big.csv")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        read_trace(tmp_path / "big.csv")
