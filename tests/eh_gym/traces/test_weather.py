"""Each weather service's format, on files written here in its layout."""

import json
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from importlib.resources import files

import pytest

from eh_gym.errors import MissingExtraError
from eh_gym.traces import Trace, read_trace

Read = Callable[..., Trace]

HOUR = timedelta(hours=1)


def hours(start: datetime, days: int) -> list[datetime]:
    return [start + hour * HOUR for hour in range(24 * days)]


def sun(time: datetime) -> int:
    return max(0, 600 - 100 * abs(time.hour - 12))  # 3,600 Wh/m2 a day


def tmy3(times: list[datetime]) -> list[str]:
    return [
        '123456,"SÃO TOMÉ",XX,-5.0,36.1,-79.9,273',
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,GHI uncert (%),DNI (W/m^2)",
        *(f"{t:%m/%d/%Y},{t.hour + 1:02}:00,1300,{sun(t)},1,8,7" for t in times),
    ]


def epw(times: list[datetime], minutes: tuple[int, ...] = (60,)) -> list[str]:
    return [
        "LOCATION,Here,-,XX,Test,0,45.0,8.0,1.0,250",
        *("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"),
        *("HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,a", "COMMENTS 2,b"),
        f"DATA PERIODS,1,{len(minutes)},Data,Sunday,1/1,12/31",
        *(
            f"{t.year},{t.month},{t.day},{t.hour + 1},{minute},?9?9,2.5,1.5,90,99000,9999,9999,280,{sun(t)}" + ",7" * 21
            for t in times
            for minute in minutes
        ),
    ]


def nsrdb(times: list[datetime]) -> list[str]:
    return [
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,Version",
        "NSRDB,1,40.5,-108.5,-7,2168,-7,w/m2,4.0.1",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI",
        *(f"{t.year},{t.month},{t.day},{t.hour},30,900,{sun(t)}" for t in times),
    ]


PVGIS_SITE = ["Latitude (decimal degrees): 45.0", "Longitude (decimal degrees): 8.0", "Elevation (m): 250"]


def pvgis_year(times: list[datetime]) -> list[str]:
    return [
        *(
            *PVGIS_SITE,
            "month,year",
            *(f"{month},2015" for month in range(1, 13)),
            "time(UTC),T2m,G(h),Gd(h)",
        ),
        *(f"{t:%Y%m%d:%H%M},2.5,{sun(t)},7" for t in times),
        *("", "T2m: temperature (degree Celsius)", "PVGIS, 2001-2025"),
    ]


def pvgis_series(times: list[datetime]) -> list[str]:
    return [
        *(*PVGIS_SITE, "Radiation database:\tSARAH", "", "Slope: 30 deg.", "time,P,Gb(i),Gd(i),Gr(i),Int"),
        *(f"{t:%Y%m%d:%H}10,5.0,{sun(t) / 2},{sun(t) / 4},{sun(t) / 4},0.0" for t in times),
        *("", "P: PV system power (W)"),
    ]


def pvgis_json(times: list[datetime]) -> list[str]:
    rows = [{"time": f"{t:%Y%m%d:%H}10", "G(i)": sun(t), "T2m": 2.5, "Int": 0.0} for t in times]
    return [json.dumps({"inputs": {}, "outputs": {"hourly": rows}, "meta": {"inputs": {}}})]


def midc(times: list[datetime]) -> list[str]:
    return [
        "DATE (MM/DD/YYYY),MST,Global PSP (Accumulated) [kWhr/m^2],Global PSP [W/m^2],Direct [W/m^2]",
        *(f"{t + HOUR:%m/%d/%Y,%H:%M},1.5,{sun(t)},7" for t in times),
    ]


def midc_raw(times: list[datetime]) -> list[str]:
    return [
        ",Year,DOY,PST,Global Horizontal [W/m^2],Direct Normal [W/m^2]",
        *(f"0,{t + HOUR:%Y,%j},{(t + HOUR).hour * 100},{sun(t)},7.5" for t in times),
    ]


def surfrad(times: list[datetime]) -> list[str]:
    rows = (f" {t + HOUR:%Y %j %m %d %H %M}  0.000  91.5  {sun(t)}.0 0" + " -9999.9 1" * 19 for t in times)
    return [" Somewhere", "   37.70  105.92 2317 m version 1", *rows]


def jma(times: list[datetime]) -> list[str]:
    return [
        *("ダウンロードした時刻：2024/05/01 12:00:00", "", ",,,,東京,東京,東京"),
        *("年,月,日,時,日射量(MJ/㎡),日射量(MJ/㎡),日射量(MJ/㎡)", ",,,,,品質情報,均質番号"),
        *(
            f"{t.year},{t.month},{t.day},{t.hour + 1}," + (f"{sun(t) * 0.0036:.2f},8,1" if sun(t) else ",0,1")
            for t in times
        ),
    ]


def jma_stamped(times: list[datetime]) -> list[str]:
    return [
        *("ダウンロードした時刻：2024/05/01 12:00:00", "", ",東京,東京,東京,東京"),
        *("年月日時,気温(℃),気温(℃),日射量(MJ/㎡),日射量(MJ/㎡)", ",,品質情報,,品質情報"),
        *(f"{t + HOUR:%Y/%m/%d %H:%M:%S},5.5,8," + (f"{sun(t) * 0.0036:.2f},8" if sun(t) else ",0") for t in times),
    ]


def dwd(times: list[datetime]) -> list[str]:
    rows = (f"   1766;{t + HOUR:%Y%m%d%H%M};  2;  1.0;  {sun(t) * 0.36:.1f};-999;eor" for t in times)
    return ["STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;LS_10;eor", *rows]


Writer = Callable[[list[datetime]], list[str]]
PVLIB: dict[Writer, str] = {tmy3: "TMY3", epw: "EPW", nsrdb: "NSRDB", midc: "MIDC", midc_raw: "MIDC"}
PVLIB |= {pvgis_year: "PVGIS", pvgis_series: "PVGIS", pvgis_json: "PVGIS", surfrad: "SURFRAD"}
OWN: dict[Writer, str] = {jma: "JMA", jma_stamped: "JMA", dwd: "DWD"}
TIMES = hours(datetime(2015, 1, 1), 2)


def assert_sun(trace: Trace, times: list[datetime], format: str) -> None:
    assert (trace.format, trace.rows, trace.interval_s) == (format, len(times), 3600)
    assert (trace.start_s, trace.missing, trace.negative) == (0, 0, 0)
    assert trace.amounts.tolist() == pytest.approx([sun(t) * 3600 for t in times])
    assert trace.total_wh == pytest.approx(150 * len(times))


@pytest.mark.parametrize("write", [write for write in PVLIB if write is not pvgis_json])
def test_pvlib_reads_a_providers_file(read: Read, write: Writer, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delattr("eh_gym.traces._read.read_rows")
    times = hours(datetime(2015, 1, 1), 365) if write is pvgis_year else TIMES
    assert_sun(read(write(times)), times, PVLIB[write])


def test_pvgis_json(read: Read) -> None:
    assert_sun(read(pvgis_json(TIMES)), TIMES, "PVGIS")
    assert_sun(read([pvgis_json(TIMES)[0] + " " * 2**21]), TIMES, "PVGIS")  # years of it come on one line


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("write", [tmy3, epw, nsrdb, pvgis_year, pvgis_series, midc, jma])
def test_saved_again_by_a_spreadsheet(read: Read, write: Writer, separator: str) -> None:
    rows = [line.upper().split(",") for line in ["My site", "", *write(TIMES), ""]]
    width = max(map(len, rows))
    text = "\r\n".join(separator.join(row + [""] * (width - len(row))) for row in rows)
    text = text if separator == "," else text.replace(".", ",")
    assert_sun(read(text.encode("utf-16")), TIMES, (PVLIB | OWN)[write])


@pytest.mark.parametrize("write", OWN)
def test_jma_and_dwd_need_no_pvlib(read: Read, write: Writer, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "pvlib.iotools", None)
    assert_sun(read("\r\n".join(write(TIMES)).encode("cp932")), TIMES, OWN[write])
    with pytest.raises(MissingExtraError, match=r"eh-gym\[weather\]"):
        read(tmy3(TIMES))


def test_midc_rows_longer_than_their_header(read: Read) -> None:
    header, *rows = midc_raw(TIMES)
    assert_sun(read([header, *(row + ",-7999,0" for row in rows)]), TIMES, "MIDC")


def test_a_jma_column_without_a_name_has_no_flags(read: Read) -> None:
    header = ["ダウンロードした時刻：2024/05/01 12:00:00", "", "年月日時,気温(℃)"]
    rows = [f"{t + HOUR:%Y/%m/%d %H:%M:%S},5.5,{sun(t)}" for t in TIMES]
    assert_sun(read(header + rows, column=3, unit="W/m2"), TIMES, "JMA")


def test_a_latin_1_header(read: Read) -> None:
    assert_sun(read("\n".join(tmy3(TIMES)).encode("latin-1")), TIMES, "TMY3")


def test_tmy3_with_midnight_as_zero(read: Read) -> None:
    lines = tmy3(TIMES)[:2] + [f"{t + HOUR:%m/%d/%Y,%H:%M},1300,{sun(t)},1,8,7" for t in TIMES]
    assert_sun(read(lines), TIMES, "TMY3")


@pytest.mark.parametrize("february_days", [28, 29])
@pytest.mark.parametrize("write", [tmy3, epw, nsrdb, pvgis_year])
def test_a_leap_february_in_a_typical_year(read: Read, write: Writer, february_days: int) -> None:
    times = hours(datetime(2005, 1, 31), 1) + hours(datetime(1996, 2, 1), february_days)
    times += hours(datetime(2001, 3, 1), 1)
    assert_sun(read(write(times)), times, PVLIB[write])


@pytest.mark.parametrize("write", [tmy3, epw, nsrdb])
def test_a_real_year_without_its_leap_day_reports_the_gap(read: Read, write: Writer) -> None:
    trace = read(write(hours(datetime(2020, 2, 28), 1) + hours(datetime(2020, 3, 1), 1)))
    assert (trace.rows, trace.missing, trace.total_wh) == (48, 24, 7200)
    assert trace.amounts.sum() == 3 * 3600 * 3600


def test_epw_with_several_rows_an_hour(read: Read) -> None:
    trace = read(epw(TIMES, minutes=(15, 30, 45, 60)))
    assert (trace.rows, trace.interval_s, trace.start_s, trace.total_wh) == (192, 900, 0, 7200)


def test_epw_marks_a_missing_hour_with_9999(read: Read) -> None:
    trace = read([line.replace(",280,600,", ",280,9999,") for line in epw(TIMES)])
    assert (trace.missing, trace.total_wh) == (2, 6000)


def test_quality_flags(read: Read) -> None:
    for lines in (
        [line.replace("2.16,8", ",1") for line in jma(TIMES)],
        [line.replace("600.0 0", "600.0 1") for line in surfrad(TIMES)],
    ):
        trace = read(lines)
        assert (trace.missing, trace.total_wh) == (2, pytest.approx(6000))


def test_another_column_of_a_weather_file(read: Read) -> None:
    assert read(nsrdb(TIMES), column="clearsky ghi").total_wh == 900 * 48
    assert read(epw(TIMES), column="DNI").total_wh == 7 * 48
    power = read(pvgis_series(TIMES), column="P")
    assert (power.amount_unit, power.total_wh) == ("J", 5 * 48)


def test_the_typical_year_that_pvlib_ships() -> None:
    trace = read_trace(str(files("pvlib") / "data" / "723170TYA.CSV"))
    assert (trace.rows, trace.missing, trace.start_s, trace.total_wh) == (8760, 0, 0, 1_566_203)


@pytest.mark.parametrize("year", [1995, 1996])
@pytest.mark.parametrize("write", [tmy3, epw, nsrdb])
def test_a_file_that_ends_with_28_february(read: Read, write: Writer, year: int) -> None:
    times = hours(datetime(year, 2, 26), 3)
    assert_sun(read(write(times)), times, PVLIB[write])


def sunlit_days(peaks):
    """Return the lines of a logger's file, whose days have light from 07:00 to 18:00. A peak of None is a blank day."""
    lines = ["time,GHI (W/m2)"]
    for number, time in enumerate(hours(datetime(2023, 5, 1), len(peaks))):
        peak = peaks[number // 24]
        lines.append(f"{time},{'' if peak is None else peak * max(0, 6 - abs(time.hour - 12)) / 6}")
    return lines


def test_dark_days_between_sunlit_ones_are_noted_and_kept(read):
    trace = read(sunlit_days([600, 0, 600, 0, 0, 600]))
    (warning,) = trace.warnings
    assert "0 for 61 hours" in warning  # That is from 18:00 on the third day to 07:00 on the sixth.
    assert "starting 2.8 days into the trace, on 3 May." in warning
    assert "longest of 2 such spells" in warning
    assert trace.amounts.sum() == 3 * 6 * 600 * 3600


@pytest.mark.parametrize(
    "peaks",
    [[600, 6, 600], [600, 30, 0, 0, 30, 600], [600, None, 600], [0, 600, 600, 0]],
    ids=["a dull day", "a polar night", "a gap", "dark ends"],
)
def test_other_darkness_is_not_taken_for_an_unmeasured_day(read, peaks):
    assert not any("exactly 0" in note for note in read(sunlit_days(peaks)).notes)
