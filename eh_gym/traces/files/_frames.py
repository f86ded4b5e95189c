"""Workbooks, Parquet files and pandas objects, written out as CSV so that they are read by the same rules as text.

A small compressed file can describe a huge table, so each is measured against the limits before it is loaded.
"""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError, require, unknown
from ..common import limits, option, some_of
from ..notation import Kind, is_bookkeeping_name, kind_of
from ._archives import begins_with

if TYPE_CHECKING:
    import pandas as pd

# The first bytes of an old Excel workbook, and of a Parquet file.
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
PARQUET_SIGNATURE = b"PAR1"


def read_workbook(path: Path, sheet: str | int | None, notes: list[str]) -> "pd.DataFrame":
    """All the cells of one sheet, header included, so that a row's number in the sheet is its line in the CSV."""
    import pandas as pd

    is_xlsx = not begins_with(path, XLS_SIGNATURE)
    require("openpyxl" if is_xlsx else "xlrd", "tables", "Reading workbooks")
    with _refusing_damage("workbook"):
        size = _unzipped_size(path) if is_xlsx else path.stat().st_size
        _check_limit(size, limits.MAX_WORKBOOK_BYTES, "bytes for a workbook, unpacked")
        count_rows = _count_xlsx_rows if is_xlsx else _count_xls_rows
        with path.open("rb") as file, pd.ExcelFile(file, engine="openpyxl" if is_xlsx else "xlrd") as workbook:
            row_counts = {str(name): count_rows(workbook.book, name) for name in workbook.sheet_names}
            chosen = _choose_sheet(row_counts, sheet, notes)
            frame = pd.read_excel(workbook, chosen, header=None, dtype=object, na_filter=False)
    return frame.apply(_without_midnights)


def _unzipped_size(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _count_xlsx_rows(book: Any, name: str | int) -> int:
    """The number of a sheet's last filled row. Empty cells count towards the limit, since pandas would create them."""
    sheet = book[name]
    sheet.reset_dimensions()  # The size that the file declares may be wrong.
    last_filled = 0
    width = 1
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        width = max(width, len(row))
        if any(cell is not None for cell in row):
            last_filled = number
        _check_limit(number * width if row else number, limits.MAX_WORKBOOK_CELLS, "cells for a sheet")
    return last_filled


def _count_xls_rows(book: Any, name: str | int) -> int:
    sheet = book.sheet_by_name(name)
    _check_limit(sheet.nrows * sheet.ncols, limits.MAX_WORKBOOK_CELLS, "cells for a sheet")
    return int(sheet.nrows)


def _choose_sheet(row_counts: dict[str, int], wanted: str | int | None, notes: list[str]) -> str:
    """The name of the sheet that the user gave by name or by number from 1, or else of the longest."""
    if wanted is None:
        longest = max(row_counts, key=lambda name: row_counts[name])
        others = [name for name, rows in row_counts.items() if rows > 0 and name != longest]
        if others:
            notes.append(
                f"Read the longest sheet, {longest!r}, and not {some_of(others)}; {option('sheet')} picks another."
            )
        return longest
    by_number = {str(number): name for number, name in enumerate(row_counts, 1)}
    by_name = {name.casefold(): name for name in row_counts}
    chosen = (by_number | by_name).get(str(wanted).casefold())
    if chosen is None:
        raise InputError(f"{unknown('sheet', wanted, row_counts)}. Set {option('sheet')} to a name or a number.")
    return chosen


def _without_midnights(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column with bare dates in place of its times, if those are all midnights.

    A workbook stores a date as its midnight, and that would hide a time of day in the next column.
    """
    if any(isinstance(cell, datetime) and cell.time() != time() for cell in cells):
        return cells
    return cells.map(lambda cell: cell.date() if isinstance(cell, datetime) else str(cell))


def read_parquet(path: Path) -> "pd.DataFrame":
    import pandas as pd

    parquet = require("pyarrow.parquet", "tables", "Reading Parquet files")
    with _refusing_damage("Parquet file"), path.open("rb") as file:
        metadata = parquet.read_metadata(file)
        chunks = []  # Parquet stores a chunk for each column in each group of rows.
        for group in range(metadata.num_row_groups):
            chunks += [metadata.row_group(group).column(column) for column in range(metadata.num_columns)]
        _check_limit(metadata.num_rows, limits.MAX_ROWS, "rows")
        _check_limit(sum(chunk.num_values for chunk in chunks), limits.MAX_PARQUET_CELLS, "cells for Parquet")
        unpacked_bytes = sum(chunk.total_uncompressed_size for chunk in chunks)
        _check_limit(unpacked_bytes, limits.MAX_UNPACKED_BYTES, "bytes, unpacked")
        # Columns of text are read as categories, so that a text that repeats takes memory only once.
        text_columns = sorted({chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"})
        return pd.read_parquet(file, engine="pyarrow", read_dictionary=text_columns)


def index_as_columns(table: object) -> "pd.DataFrame":
    """A series or a frame with its index as the first columns, unless the index only numbers the rows."""
    import pandas as pd

    frame = _as_named_frame(table)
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


def _as_named_frame(table: object) -> "pd.DataFrame":
    """A frame whose columns are all named by text, so that its header cannot be taken for a row of data."""
    import pandas as pd

    if isinstance(table, pd.Series):
        name = table.name if isinstance(table.name, str) else ""
        suits_readings = kind_of(name) is Kind.TEXT and not is_bookkeeping_name(name)
        table = table.to_frame(name if suits_readings else "values")
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"a trace is read from a path, or a pandas series or frame, not from {table!r:.60}")
    _check_limit(len(table), limits.MAX_ROWS, "rows")
    return table.rename(columns=lambda name: name if kind_of(str(name)) is Kind.TEXT else f"values {name}")


def write_csv(frame: "pd.DataFrame", target: Path, header: bool) -> None:
    with _LimitedWriter(target.open("wb"), encoding="utf-8", errors="replace", newline="") as file:
        frame.to_csv(file, header=header, index=False, na_rep="NaN", lineterminator="\n")


class _LimitedWriter(io.TextIOWrapper):
    """A text file that refuses to grow past the limit. A long text that was stored once may fill every row of a CSV."""

    _written = 0

    def write(self, text: str) -> int:
        self._written += len(text)
        _check_limit(self._written, limits.MAX_UNPACKED_BYTES, "bytes as text")
        return super().write(text)


def _check_limit(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"it exceeds the limit of {limit:,} {what}. Cut it down, or save it as CSV.")


@contextmanager
def _refusing_damage(kind_of_file: str) -> Iterator[None]:
    """Turn a library's errors, which may be of any class, into an `InputError`. Hide its warnings about styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"this {kind_of_file} cannot be read ({error!r:.200}). Save it again, or as CSV.") from None
