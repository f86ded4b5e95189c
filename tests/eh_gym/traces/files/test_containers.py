"""Archives, workbooks, Parquet and pandas objects, and the limits of size."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from eh_gym.errors import InputError, MissingExtraError
from eh_gym.traces import read_trace

POWER = pd.Series(np.arange(48) % 7 / 3, pd.date_range("2023-06-14", periods=48, freq="h"), name="P (W)")
TABLE = POWER.rename_axis("time").reset_index()
CSV = TABLE.to_csv(index=False).encode()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


ROWS = [["time", "P (W)"], *POWER.items()]
SPLIT_ROWS = [["Roof"], [], ["date", "time", "P (W)"], *([t.normalize(), t.time(), v] for t, v in POWER.items())]
CONTAINERS = {
    "gzip": lambda: gzip.compress(CSV),
    "zip": lambda: zipped({"a/": "", "a/roof.csv": CSV, "__MACOSX/a/._roof.csv": "x"}),
    "workbook": lambda: workbook(about=[["By us"]], roof=ROWS),
    "workbook with dates and times": lambda: workbook(roof=SPLIT_ROWS),
    "zipped workbook": lambda: zipped({"roof.xlsx": workbook(roof=ROWS)}),
    "parquet": lambda: TABLE.assign(state="ok").to_parquet(),
    "parquet with an index": lambda: POWER.tz_localize("Asia/Tokyo").to_frame().to_parquet(),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(read, name):
    trace = read(CONTAINERS[name]())
    assert (trace.interval_s, trace.start_s) == (3600, 0)
    assert trace.amounts == pytest.approx(POWER.to_numpy() * 3600)


def test_sheets(read):
    content = workbook(june=ROWS, july=ROWS[:8], bad=[[], *ROWS[:5], [POWER.index[4], "7x"]])
    assert "--sheet" in read(content).warnings[0]
    assert read(content, sheet="July").total_wh == read(content, sheet=3).total_wh == pytest.approx(7)
    for sheet, message in (("may", "unknown sheet"), ("bad", "line 7 has '7x'")):
        with pytest.raises(InputError, match=message):
            read(content, sheet=sheet)


@pytest.mark.parametrize(("name", "module"), [("workbook", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_the_extra_is_named(read, monkeypatch, name, module):
    content = CONTAINERS[name]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=r"eh-gym\[tables\]"):
        read(content)


REFUSED = {
    "2 files, not one": lambda: zipped({"a.csv": CSV, "b.csv": CSV}),
    "holds another": lambda: gzip.compress(gzip.compress(CSV)),
    "archive in the bzip2": lambda: bz2.compress(CSV),
    "archive in the xz": lambda: lzma.compress(CSV),
    "archive in the tar": lambda: gzip.compress(tarfile.TarInfo("roof.csv").tobuf() + CSV),
    "damaged": lambda: gzip.compress(CSV)[:-20],
    "Parquet file cannot be read": lambda: b"PAR1 and no more",
    "workbook cannot be read": lambda: zipped({"[Content_Types].xml": "<"}),
    "cells for a sheet": lambda: workbook(far=[*[[]] * 200, {"XFD": 1}]),
    "levels of nesting": lambda: b'{"a":' * 100_000,
    "columns": lambda: b"1," * 30_000 + b"\n",
    "line 50 exceeds": lambda: CSV + b"1" * 2**21,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message]())


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_UNPACKED_BYTES", CONTAINERS["gzip"]),
        ("MAX_UNPACKED_BYTES", CONTAINERS["zip"]),
        ("MAX_WORKBOOK_BYTES", CONTAINERS["workbook"]),
        ("MAX_UNPACKED_BYTES", CONTAINERS["workbook"]),
        ("MAX_UNPACKED_BYTES", CONTAINERS["parquet"]),
        ("MAX_PARQUET_CELLS", CONTAINERS["parquet"]),
    ],
)
def test_limits_hold_for_what_is_inside(read, monkeypatch, limit, content):
    monkeypatch.setattr(f"eh_gym.traces.common.limits.{limit}", 100)
    with pytest.raises(InputError, match="limit"):
        read(content())


@pytest.mark.parametrize(
    "index",
    [
        POWER.index,
        POWER.index.to_period(),
        POWER.index - POWER.index[0],
        pd.date_range("2023-10-28", periods=48, freq="h", tz="Europe/Berlin"),  # the clocks go back
    ],
)
def test_a_series_is_read_exactly(index):
    trace = read_trace(POWER.set_axis(index))
    assert (trace.start_s, trace.warnings) == (0, ())
    assert trace.amounts.tolist() == (POWER * 3600).tolist()


def test_a_series_is_treated_as_a_file():
    trace = read_trace(POWER.drop(POWER.index[3:5]).rename(None), unit="W")
    assert (trace.missing, trace.total_wh) == (2, pytest.approx(POWER.sum() - 7 / 3))
    changes = pd.Series([2.0, 6, 0], pd.to_datetime(["2023-06-14 08:00", "2023-06-14 09:10", "2023-06-14 09:30"]))
    assert read_trace(changes, unit="W", step=600, hold=True).amounts.tolist() == [1200] * 7 + [3600] * 2
    for bad, message in ((changes.set_axis([*changes.index[:2], pd.NaT]), "entry 2"), ([1, 2], "pandas series")):
        with pytest.raises(InputError, match=message):
            read_trace(bad, unit="W")


@pytest.mark.parametrize(
    ("save", "name"),
    [
        (lambda file: np.save(file, np.ones(9)), r"\.npy"),
        (lambda file: np.savez(file, np.ones(9)), r"\.npy"),
        (lambda file: np.savez(file, np.ones(9), np.ones(9)), r"\.npz"),
        (lambda file: scipy.io.savemat(file, {"power": np.ones(9)}), "MATLAB"),
        (lambda file: file.write(b"\x89HDF\r\n\x1a\n" + bytes(99)), "HDF5"),
    ],
)
def test_a_binary_format_is_named(read, save, name):
    file = io.BytesIO()
    save(file)
    with pytest.raises(InputError, match=f"{name}.*trace_from_values") as error:
        read(file.getvalue())
    assert "encoding" not in str(error.value)
