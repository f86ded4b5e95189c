"""Workbooks, Parquet files and pandas objects, written out as CSV so that they are read by the same rules."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError, require, unknown
from ..common._limits import MAX_PARQUET_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from ..common._messages import option, some_of
from ..notation._cells import Kind, fold, kind_of
from ..tables._columns import NOT_READINGS
from ._archives import begins_with

if TYPE_CHECKING:
    import pandas as pd

XLS = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"


def read_workbook(path: Path, sheet: str | int | None, notes: list[str]) -> "pd.DataFrame":
    """One sheet's cells from the first row on, so that a row's number is its line."""
    import pandas as pd

    is_xlsx = not begins_with(path, XLS)
    require("openpyxl" if is_xlsx else "xlrd", "tables", "Reading workbooks")
    with _readable("workbook"):
        if is_xlsx:
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
        else:
            size = path.stat().st_size
        _check_limit(size, MAX_WORKBOOK_BYTES, "bytes for a workbook, unpacked")
        with path.open("rb") as file, pd.ExcelFile(file, engine="openpyxl" if is_xlsx else "xlrd") as workbook:
            book: Any = workbook.book
            rows = {
                str(name): _count_xlsx_rows(book[name]) if is_xlsx else _count_xls_rows(book.sheet_by_name(name))
                for name in workbook.sheet_names
            }
            frame = pd.read_excel(
                workbook, _choose_sheet(rows, sheet, notes), header=None, dtype=object, na_filter=False
            )
    return frame.apply(_without_midnights)


def _count_xlsx_rows(sheet: Any) -> int:
    """Measure a sheet before pandas makes a cell of every place up to its furthest corner."""
    sheet.reset_dimensions()
    rows = width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        width = max(width, len(row), 1)
        if any(cell is not None for cell in row):
            rows = number
        _check_limit(number * width if row else number, MAX_WORKBOOK_CELLS, "cells for a sheet")
    return rows


def _count_xls_rows(sheet: Any) -> int:
    _check_limit(sheet.nrows * sheet.ncols, MAX_WORKBOOK_CELLS, "cells for a sheet")
    return int(sheet.nrows)


def _choose_sheet(rows: dict[str, int], wanted: str | int | None, notes: list[str]) -> str:
    if wanted is None:
        longest = max(rows, key=rows.__getitem__)
        if others := [name for name in rows if rows[name] and name != longest]:
            notes.append(
                f"Read the longest sheet, {longest!r}, and not {some_of(others)}; {option('sheet')} picks another."
            )
        return longest
    names = {str(number): name for number, name in enumerate(rows, 1)} | {name.casefold(): name for name in rows}
    if str(wanted).casefold() not in names:
        raise InputError(f"{unknown('sheet', wanted, rows)}. Set {option('sheet')} to a name or a number.")
    return names[str(wanted).casefold()]


def _without_midnights(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """A workbook keeps a date as its midnight, which would hide a time of day in the next column."""
    if any(isinstance(cell, datetime) and cell.time() != time() for cell in cells):
        return cells
    return cells.map(lambda cell: cell.date() if isinstance(cell, datetime) else str(cell))


def read_parquet(path: Path) -> "pd.DataFrame":
    import pandas as pd

    parquet = require("pyarrow.parquet", "tables", "Reading Parquet files")
    with _readable("Parquet file"), path.open("rb") as file:
        facts = parquet.read_metadata(file)
        chunks = [facts.row_group(g).column(c) for g in range(facts.num_row_groups) for c in range(facts.num_columns)]
        _check_limit(facts.num_rows, MAX_ROWS, "rows")
        _check_limit(sum(chunk.num_values for chunk in chunks), MAX_PARQUET_CELLS, "cells for Parquet")
        _check_limit(sum(chunk.total_uncompressed_size for chunk in chunks), MAX_UNPACKED_BYTES, "bytes, unpacked")
        texts = sorted({chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"})
        return pd.read_parquet(file, engine="pyarrow", read_dictionary=texts)  # a repeated text is held once


def with_index(table: object) -> "pd.DataFrame":
    """A series or a frame with its index as the first columns, unless that only numbers the rows."""
    import pandas as pd

    if isinstance(table, pd.Series):
        name = table.name if isinstance(table.name, str) else ""
        telling = kind_of(name) is Kind.TEXT and not NOT_READINGS.fullmatch(fold(name))
        table = table.to_frame(name if telling else "values")
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"a trace is read from a path, or a pandas series or frame, not from {table!r:.60}")
    _check_limit(len(table), MAX_ROWS, "rows")
    frame = table.rename(columns=lambda name: name if kind_of(str(name)) is Kind.TEXT else f"values {name}")
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds().rename("time (s)")
    elif isinstance(index, pd.DatetimeIndex):
        index = index.rename("time")
    elif index.nlevels == 1 and index.name is None:
        if pd.api.types.is_integer_dtype(index):
            return frame
        index = index.rename("time")
    if index.nlevels == 1 and index.hasnans:
        raise InputError(f"entry {index.isna().argmax()} of the index has no time")
    return frame.set_axis(index).reset_index(allow_duplicates=True)


def write_csv(frame: "pd.DataFrame", target: Path, header: bool) -> None:
    with _CappedText(target.open("wb"), encoding="utf-8", errors="replace", newline="") as file:
        frame.to_csv(file, header=header, index=False, na_rep="NaN", lineterminator="\n")


class _CappedText(io.TextIOWrapper):
    """A text that is stored once may fill every row."""

    _written = 0

    def write(self, text: str) -> int:
        self._written += len(text)
        _check_limit(self._written, MAX_UNPACKED_BYTES, "bytes as text")
        return super().write(text)


def _check_limit(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"it exceeds the limit of {limit:,} {what}. Cut it down, or save it as CSV.")


@contextmanager
def _readable(what: str) -> Iterator[None]:
    """The libraries raise errors of any class on a damaged file, and warn of styles that do not matter here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"this {what} cannot be read ({error!r:.200}). Save it again, or as CSV.") from None
