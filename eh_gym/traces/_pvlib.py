"""Reading the files of weather services with `pvlib.iotools`, as long as they are as the service wrote them.

pvlib is given text or a file of ours, never the user's path, which it would fetch if it looked like a URL. Its result
is used only if it accounts for every row. Otherwise the caller reads the file as any other table.
"""

import calendar
import io
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..errors import require
from .common import HOUR, Floats
from .files import PVLIB_ERRORS, TextFile
from .tables import Format, Layout
from .times import Stamps

_MAX_BYTES = 32 * 10**6  # A larger file is not given to pvlib, which holds every column in memory.


def read_with_pvlib(
    text: TextFile, format: Format, layout: Layout, columns: list[int]
) -> tuple[Stamps, dict[int, Floats]] | None:
    """The stamps and the values of these columns, or None unless pvlib reads every row of the file as it stands."""
    if format.name not in _READERS:
        return None
    iotools = require("pvlib.iotools", "weather", f"Reading {format.name} files")
    has_unique_names = len(set(layout.names)) == len(layout.names)
    if text.size > _MAX_BYTES or layout.separator not in (",", " ") or not has_unique_names:
        return None

    content = text.read()
    data_lines = _data_lines(content, layout.first_line)
    separator = None if layout.separator == " " else layout.separator  # None splits at runs of white space.
    field_counts = {len(line.split(separator)) for line in data_lines.values()}
    if len(field_counts) != 1:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = _READERS[format.name](iotools, content)
        values = {column: frame[layout.name(column)].to_numpy(dtype=np.float64) for column in columns}
    except PVLIB_ERRORS:
        return None
    if len(frame) != len(data_lines) or frame.index.hasnans:
        return None
    seconds = frame.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.float64)
    return Stamps(seconds, np.array(list(data_lines)), "wall"), values


def _data_lines(content: str, first_line: int) -> dict[int, str]:
    """The lines from `first_line` on that begin with a digit, by their numbers from 1."""
    lines = {}
    for number, line in enumerate(content.split("\n"), 1):
        if number >= first_line and line.lstrip(' "')[:1].isdigit():
            lines[number] = line
    return lines


# Each reader takes `pvlib.iotools` and the file's text, and returns a frame whose index has the file's own stamps. It
# raises ValueError for a file that pvlib would misread.


def _read_epw(iotools: ModuleType, content: str) -> Any:
    frame, _ = iotools.read_epw(io.StringIO(content))
    if not frame.index.is_unique:
        raise ValueError("pvlib ignores the minutes")
    return frame.set_axis(frame.index + np.timedelta64(int(HOUR), "s"))  # pvlib moves each stamp to its hour's start.


def _read_midc(iotools: ModuleType, content: str) -> Any:
    return iotools.read_midc(io.StringIO(content), raw_data=",DOY," in content)


def _read_nsrdb(iotools: ModuleType, content: str) -> Any:
    return iotools.read_nsrdb_psm4(io.StringIO(content), map_variables=False)[0]


def _read_pvgis(iotools: ModuleType, content: str) -> Any:
    if "time(UTC)" in content:  # Only a typical year has this column.
        return iotools.read_pvgis_tmy(io.BytesIO(content.encode()), "csv", map_variables=False)[0]
    return iotools.read_pvgis_hourly(io.StringIO(content), "csv", map_variables=False)[0]


def _read_surfrad(iotools: ModuleType, content: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:  # This reader takes only a path.
        copy = Path(folder, "surfrad.dat")
        copy.write_text(content, encoding="ascii", errors="replace")
        return iotools.read_surfrad(copy, map_variables=False)[0]


def _read_tmy3(iotools: ModuleType, content: str) -> Any:
    february_years = re.findall(r"\n0?2/28/(\d{4}),24:", content)
    if re.search(r"\n0?2/29/", content) or any(calendar.isleap(int(year)) for year in february_years):
        raise ValueError("pvlib moves 29 February, and the midnight that begins it, onto 1 March")
    return iotools.read_tmy3(io.StringIO(content), map_variables=False)[0]


_READERS: dict[str, Callable[[ModuleType, str], Any]] = {
    "EPW": _read_epw,
    "MIDC": _read_midc,
    "NSRDB": _read_nsrdb,
    "PVGIS": _read_pvgis,
    "SURFRAD": _read_surfrad,
    "TMY3": _read_tmy3,
}
