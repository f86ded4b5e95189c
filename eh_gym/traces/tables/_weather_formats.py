"""The formats of weather services: how each is recognised, and what it leaves unsaid."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from ..notation._cells import fold
from ._find_layout import Layout, Row

StampPosition = Literal["start", "middle", "end", "within"]


@dataclass(frozen=True)
class Format:
    """A kind of file.

    Attributes:
        matches: a test of the column names and of the cells of the lines above the data, all folded.
        stamp_position: where a stamp lies in its interval. None if unknown.
        units: units that the header does not state, by a pattern for the folded name.
        names: the columns of a format that has no row of names.
    """

    name: str
    matches: Callable[[set[str], list[str]], bool]
    stamp_position: StampPosition | None = None
    units: dict[str, str] = field(default_factory=dict)
    names: tuple[str, ...] = ()

    def unit_of(self, column: str) -> str | None:
        return next((unit for name, unit in self.units.items() if re.fullmatch(name, fold(column))), None)


_EPW_FIELDS = (
    "year month day hour minute data_source_unct temp_air temp_dew relative_humidity atmospheric_pressure "
    "etr etrn ghi_infrared ghi dni dhi"
)
_SURFRAD_FIELDS = (
    "year jday month day hour minute dt zen dw_solar dw_solar_flag uw_solar uw_solar_flag "
    "direct_n direct_n_flag diffuse diffuse_flag"
)
_SURFRAD_WIDTH = 48


def _is_jma(names: set[str], above: list[str]) -> bool:
    downloaded = any(cell.startswith("ダウンロードした時刻") for cell in above)
    return downloaded or (bool(names & {"年", "年月日時"}) and "日射量mjm2" in names)


TMY3 = Format("TMY3", lambda names, _: {"datemmddyyyy", "timehhmm", "etrwm2"} <= names, "end")
EPW = Format(
    "EPW",
    lambda _, above: "location" in above and "dataperiods" in above,
    "end",
    {"etrn?|ghi|dni|dhi": "W/m2"},
    tuple(_EPW_FIELDS.split()),
)
NSRDB = Format(
    "NSRDB",
    lambda names, above: {"year", "month", "day", "hour"} <= names and bool({"source", "locationid"} & set(above)),
    "middle",
    {"(clearsky)?(ghi|dni|dhi)": "W/m2"},
)
PVGIS = Format(
    "PVGIS",
    lambda names, _: bool(names & {"time", "timeutc"} and names & {"gh", "gi", "gbi"}),
    "within",
    {"g[bdr]?[hin]|gbigdigri": "W/m2", "p": "W"},
)
MIDC = Format(
    "MIDC",
    lambda names, _: (
        ("datemmddyyyy" in names or {"year", "doy"} <= names)
        and any(re.fullmatch("(hour)?([ecmph]|ak)st", name) for name in names)
    ),
    "end",
)
SURFRAD = Format(
    "SURFRAD",
    lambda *_: False,  # told by the width of its rows
    "end",
    {"[du]wsolar|directn|diffuse": "W/m2"},
    tuple(_SURFRAD_FIELDS.split()),
)
JMA = Format("JMA", _is_jma, "end")
DWD = Format(
    "DWD",
    lambda names, _: {"stationsid", "messdatum"} <= names,
    "end",
    {"[gd]s10|f[gd](lberg|strahl)": "J/cm2"},
)
TMY2 = Format("TMY2", lambda *_: False, "end", {"etrn?|ghi|dni|dhi": "W/m2"})  # told before it is a table
LOGGER = Format("logger", lambda *_: True)


def detect_format(layout: Layout) -> tuple[Format, Layout]:
    """The file's format, and its layout with the names that the format supplies."""
    names = {fold(name) for name in layout.names}
    above = [fold(cell) for row in layout.above for cell in row]
    found = next(f for f in (EPW, TMY3, NSRDB, PVGIS, MIDC, JMA, DWD, LOGGER) if f.matches(names, above))
    if layout.width == _SURFRAD_WIDTH and any(map(_is_surfrad_site, layout.above)):
        found = SURFRAD
    if found.names:
        width = max(layout.fields, len(found.names))
        layout = replace(layout, names=found.names, details=((),) * len(found.names), width=width)
    return found, layout


def _is_surfrad_site(row: Row) -> bool:
    return bool(re.fullmatch(r"(?i)(-?[\d.,]+ ){3}m( version \d+)?", " ".join(row).strip()))
