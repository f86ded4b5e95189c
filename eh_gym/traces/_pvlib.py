"""Reading weather files as their providers wrote them, with pvlib.iotools.

pvlib is given text or a file of ours, never the user's path, which it would fetch if it looked like a URL.
"""

import calendar
import io
import json
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..errors import InputError, require
from .common._limits import MAX_JSON_BRACKETS, MAX_JSON_BYTES, MAX_JSON_DEPTH
from .common._types import HOUR, Floats
from .files._text import Text
from .tables._find_layout import Layout
from .tables._weather_formats import Format
from .times._stamp_columns import Stamps

_MAX_BYTES = 32 * 10**6  # pvlib holds every column in memory
_REJECTIONS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration, OSError)


def _pvgis(iotools: ModuleType, text: str) -> Any:
    if "time(UTC)" in text:
        return iotools.read_pvgis_tmy(io.BytesIO(text.encode()), "csv", map_variables=False)[0]
    return iotools.read_pvgis_hourly(io.StringIO(text), "csv", map_variables=False)[0]


def _epw(iotools: ModuleType, text: str) -> Any:
    frame = iotools.read_epw(io.StringIO(text))[0]
    if not frame.index.is_unique:
        raise ValueError("pvlib ignores the minutes")
    return frame.set_axis(frame.index + np.timedelta64(int(HOUR), "s"))  # pvlib stamps the start


def _tmy3(iotools: ModuleType, text: str) -> Any:
    late_years = re.findall(r"\n0?2/28/(\d{4}),24:", text)
    if re.search(r"\n0?2/29/", text) or any(calendar.isleap(int(year)) for year in late_years):
        raise ValueError("pvlib moves 29 February, and the midnight that begins it, onto 1 March")
    return iotools.read_tmy3(io.StringIO(text), map_variables=False)[0]


def _surfrad(iotools: ModuleType, text: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "surfrad.dat")
        copy.write_text(text, encoding="ascii", errors="replace")
        return iotools.read_surfrad(copy, map_variables=False)[0]


_READERS: dict[str, Callable[[ModuleType, str], Any]] = {
    "TMY3": _tmy3,
    "EPW": _epw,
    "NSRDB": lambda iotools, text: iotools.read_nsrdb_psm4(io.StringIO(text), map_variables=False)[0],
    "PVGIS": _pvgis,
    "MIDC": lambda iotools, text: iotools.read_midc(io.StringIO(text), raw_data=",DOY," in text),
    "SURFRAD": _surfrad,
}


def read_with_pvlib(
    text: Text, format: Format, layout: Layout, columns: list[int]
) -> tuple[Stamps, list[Floats]] | None:
    """The stamps and these columns, or None unless pvlib reads every row of the file as it stands."""
    if format.name not in _READERS:
        return None
    iotools = require("pvlib.iotools", "weather", f"Reading {format.name} files")
    if text.size > _MAX_BYTES or layout.separator not in ", ":
        return None
    content = text.read()
    body = content.split("\n")[layout.first_line - 1 :]
    rows = {n: line for n, line in enumerate(body, layout.first_line) if line.lstrip(' "')[:1].isdigit()}
    if len({len(line.split(layout.separator.strip() or None)) for line in rows.values()}) != 1:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = _READERS[format.name](iotools, content)
        values = [frame[layout.name(column)].to_numpy(dtype=np.float64) for column in columns]
    except _REJECTIONS:
        return None
    if len(frame) != len(rows) or frame.index.hasnans or len(set(layout.names)) < len(layout.names):
        return None
    seconds = frame.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.float64)
    return Stamps(seconds, np.array(list(rows)), "wall"), values


def pvgis_json_as_table(text: Text) -> str:
    """The rows of a PVGIS answer in JSON, as the lines of a CSV file."""
    _check_json_size(text)
    iotools = require("pvlib.iotools", "weather", "Reading PVGIS files")
    try:
        content = text.read()
        typical = "tmy_hourly" in json.loads(content)["outputs"]
        read = iotools.read_pvgis_tmy if typical else iotools.read_pvgis_hourly
        frame = read(io.StringIO(content), "json", map_variables=False)[0]
    except (*_REJECTIONS, RecursionError) as error:
        raise InputError(
            f"the only JSON read is PVGIS's hourly series or typical year, and this is neither ({error!r}). "
            "Save it as CSV."
        ) from None
    return str(frame.tz_localize(None).to_csv(index_label="time", lineterminator="\n"))


def _check_json_size(text: Text) -> None:
    if text.size > MAX_JSON_BYTES:
        raise InputError(f"it exceeds the limit of {MAX_JSON_BYTES / 1e6:g} MB for JSON")
    brackets = text.path.read_bytes().translate(None, bytes(set(range(256)) - set(b"[]{}")))
    opens = np.isin(np.frombuffer(brackets[:MAX_JSON_BRACKETS], np.uint8), list(b"[{"))
    if np.cumsum(np.where(opens, 1, -1)).max() > MAX_JSON_DEPTH:
        raise InputError(f"it exceeds the limit of {MAX_JSON_DEPTH} levels of nesting for JSON")
    if len(brackets) > MAX_JSON_BRACKETS:
        raise InputError(f"it exceeds the limit of {MAX_JSON_BRACKETS:,} brackets for JSON")
