"""The formats of weather services: how each is recognised, and what its files leave unsaid.

Any table in none of these formats is a `LOGGER` file, and nothing is assumed of it.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from ..notation import fold
from ._layout import Layout, Row

# Where a time stamp lies in the interval that its reading covers. "within" is anywhere, as 12:10 is in 12:00 to 13:00.
StampPosition = Literal["start", "middle", "end", "within"]


@dataclass(frozen=True)
class Format:
    """A kind of file, and its conventions.

    Attributes:
        name: what `Trace.format` reports.
        stamp_position: where a stamp lies in its interval, or None if that is unknown.
        units: the units that the header does not state, by a pattern for the column's folded name.
        column_names: the names of the first columns, for a format that has no row of names.
    """

    name: str
    stamp_position: StampPosition | None = None
    units: dict[str, str] = field(default_factory=dict)
    column_names: tuple[str, ...] = ()

    def unit_of(self, column_name: str) -> str | None:
        for pattern, unit in self.units.items():
            if re.fullmatch(pattern, fold(column_name)):
                return unit
        return None


# These are pvlib's names, so that a column has the same name whether or not pvlib reads the file.
_EPW_COLUMNS = (
    "year", "month", "day", "hour", "minute", "data_source_unct", "temp_air", "temp_dew", "relative_humidity",
    "atmospheric_pressure", "etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi",
)  # fmt: skip
_SURFRAD_COLUMNS = (
    "year", "jday", "month", "day", "hour", "minute", "dt", "zen", "dw_solar", "dw_solar_flag", "uw_solar",
    "uw_solar_flag", "direct_n", "direct_n_flag", "diffuse", "diffuse_flag",
)  # fmt: skip
_SURFRAD_WIDTH = 48  # columns in all

DWD = Format("DWD", "end", {"[gd]s10|f[gd](lberg|strahl)": "J/cm2"})  # the German weather service
EPW = Format("EPW", "end", {"etrn?|ghi|dni|dhi": "W/m2"}, _EPW_COLUMNS)  # EnergyPlus weather files
JMA = Format("JMA", "end")  # the Japan Meteorological Agency
MIDC = Format("MIDC", "end")  # NREL's measuring stations
NSRDB = Format("NSRDB", "middle", {"(clearsky)?(ghi|dni|dhi)": "W/m2"})  # NREL's solar radiation database
PVGIS = Format("PVGIS", "within", {"g[bdr]?[hin]|gbigdigri": "W/m2", "p": "W"})  # the European Commission's database
SURFRAD = Format("SURFRAD", "end", {"[du]wsolar|directn|diffuse": "W/m2"}, _SURFRAD_COLUMNS)  # NOAA's stations
TMY2 = Format("TMY2", "end", {"etrn?|ghi|dni|dhi": "W/m2"})  # NREL's older typical meteorological years
TMY3 = Format("TMY3", "end")  # NREL's newer ones
LOGGER = Format("logger")

_CONVERTED_FORMATS = {format.name: format for format in (TMY2, LOGGER)}  # those that `to_text` may name


def detect_format(layout: Layout, known_name: str | None) -> tuple[Format, Layout]:
    """The file's format, and its layout with any column names that the format supplies.

    `known_name` is the format's name, if converting the file to text has settled it already.
    """
    format = _CONVERTED_FORMATS[known_name] if known_name else _recognise(layout)
    if names := format.column_names:
        layout = replace(layout, names=names, details=((),) * len(names), width=max(layout.field_count, len(names)))
    return format, layout


def _recognise(layout: Layout) -> Format:
    """The first format whose telltale column names, or cells above the data, the layout has."""
    names = {fold(name) for name in layout.names}
    cells_above = {fold(cell) for row in layout.rows_above for cell in row}

    if layout.width == _SURFRAD_WIDTH and any(map(_is_surfrad_site, layout.rows_above)):
        return SURFRAD
    if {"location", "dataperiods"} <= cells_above:
        return EPW
    if {"datemmddyyyy", "timehhmm", "etrwm2"} <= names:
        return TMY3
    if {"year", "month", "day", "hour"} <= names and cells_above & {"source", "locationid"}:
        return NSRDB
    if names & {"time", "timeutc"} and names & {"gh", "gi", "gbi"}:
        return PVGIS
    has_midc_date = "datemmddyyyy" in names or {"year", "doy"} <= names
    if has_midc_date and any(re.fullmatch("(hour)?([ecmph]|ak)st", name) for name in names):  # a US time zone
        return MIDC
    if any(cell.startswith("ダウンロードした時刻") for cell in cells_above):  # "time of download"
        return JMA
    if names & {"年", "年月日時"} and "日射量mjm2" in names:  # "year" or "date and hour", and "solar radiation"
        return JMA
    if {"stationsid", "messdatum"} <= names:
        return DWD
    return LOGGER


def _is_surfrad_site(row: Row) -> bool:
    """Whether a row gives a latitude, a longitude and an elevation, as in "40.05 -88.37 213 m version 1"."""
    return bool(re.fullmatch(r"(?i)(-?[\d.,]+ ){3}m( version \d+)?", " ".join(row).strip()))
