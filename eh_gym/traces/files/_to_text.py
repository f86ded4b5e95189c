"""Whatever holds the readings, as delimited text."""

import re
from pathlib import Path

from ...errors import InputError
from .._pvlib import pvgis_json_as_table
from ..common._limits import MAX_BYTES
from ..common._messages import option, quote, unread_format
from ..options import Options
from ..tables._weather_formats import LOGGER, TMY2, Format
from ._archives import ZIP, begins_with, unpack
from ._frames import PARQUET, XLS, read_parquet, read_workbook, with_index, write_csv
from ._text import Text, open_text

# The first bytes of each binary format that holds arrays, its name, and what loads it.
_BINARY_FORMATS = (
    (b"\x89HDF", "an HDF5 or NetCDF-4 file", "h5py, xarray or pandas.read_hdf"),
    (b"MATLAB 7.3 MAT", "a MATLAB .mat file in the HDF5 format", "h5py"),
    (b"MATLAB 5.0 MAT", "a MATLAB .mat file", "scipy.io.loadmat"),
    (b"\x93NUMPY", "a NumPy .npy file", "numpy.load"),
    (b"CDF\x01", "a NetCDF file", "xarray"),
    (b"CDF\x02", "a NetCDF file", "xarray"),
    (b"ARROW1\x00", "a Feather file", "pandas.read_feather"),
    (b"SQLite format 3\x00", "an SQLite database", "pandas.read_sql"),
    (b"TDSm", "a TDMS file", "npTDMS"),
    (b"\x80\x04\x95", "a Python pickle", "pandas.read_pickle if you trust it"),
    (b"\x80\x05\x95", "a Python pickle", "pandas.read_pickle if you trust it"),
)
_TMY2_SITE = re.compile(r" ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*")
_TMY2_ROW = re.compile(
    r" ?(\d\d)(\d\d)(\d\d)(\d\d)([ \d]{4})([ \d]{4})([ \d]{4})[A-Z?]\d([ \d]{4})[A-Z?]\d([ \d]{4}).*\s*"
)
_TMY2_NAMES = "year,month,day,hour,ETR,ETRN,GHI,DNI,DHI"


def as_text(source: object, folder: Path, options: Options, notes: list[str]) -> tuple[Text, Format | None]:
    """The text, and its format where the text no longer shows it. What is converted is written in `folder`."""
    path = _unpacked(source, folder) if isinstance(source, Path) else None
    is_workbook = path is not None and begins_with(path, ZIP, XLS)
    if options.sheet is not None and not is_workbook:
        raise InputError(f"{option('sheet')} applies only to a workbook")
    table, format = folder / "table.csv", None
    if path is None:
        write_csv(with_index(source), table, header=True)
        format = LOGGER
    elif is_workbook:
        write_csv(read_workbook(path, options.sheet, notes), table, header=False)
    elif begins_with(path, PARQUET):
        write_csv(with_index(read_parquet(path)), table, header=True)
        format = LOGGER
    else:
        text = open_text(path, options.encoding, notes)
        if _is_json(text):
            table.write_text(pvgis_json_as_table(text), encoding="utf-8")
        elif _is_tmy2(text):
            _write_tmy2(text, table)
            format = TMY2
        else:
            return text, None
    return open_text(table, "utf-8", notes), format


def _unpacked(path: Path, folder: Path) -> Path:
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"its {size / 1e6:,.0f} MB exceed the limit of {MAX_BYTES / 1e6:,.0f} MB. Cut it down.")
    content = unpack(path, folder / "unpacked")
    if content != path and unpack(content, folder / "unpacked again") != content:
        raise InputError("this archive holds another. Unpack it.")
    for signature, name, loader in _BINARY_FORMATS:
        if begins_with(content, signature):
            raise unread_format(name, loader)
    return content


def _is_json(text: Text) -> bool:
    with text.open() as file:
        return bool(re.match(r'\s*(?:\[\s*\[|[\[{]\s*["{])', file.read(100)))


def _is_tmy2(text: Text) -> bool:
    return len(text.head) > 1 and bool(_TMY2_ROW.fullmatch(text.head[1]) and _TMY2_SITE.fullmatch(text.head[0][:100]))


def _write_tmy2(text: Text, table: Path) -> None:
    """TMY2's fields have fixed widths and no separator. The names take the site's line, so line numbers hold."""
    with text.open() as lines, table.open("w", encoding="utf-8") as file:
        next(lines)
        print(_TMY2_NAMES, file=file)
        for number, line in enumerate(lines, 2):
            if row := _TMY2_ROW.fullmatch(line):
                file.write("19" + ",".join(row.groups()))
            elif line.strip("\x1a \n"):
                raise InputError(f"line {number} is no row of a TMY2 file: {quote(line)}")
            file.write("\n")
