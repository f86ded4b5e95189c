"""Turning a file of any supported kind, or a pandas object, into delimited text.

The kind of a file is told from its content, never from its name. Everything that is not yet a table of text is written
out as CSV, so that all later stages have one kind of input, and the same rules apply to every kind of file.
"""

from pathlib import Path

from ...errors import InputError
from ..common import limits, option, unsupported_format
from ..options import Options
from ._archives import ZIP_SIGNATURE, begins_with, unpack
from ._frames import PARQUET_SIGNATURE, XLS_SIGNATURE, index_as_columns, read_parquet, read_workbook, write_csv
from ._text import TextFile, check_length, open_text
from ._weather_rows import is_json, is_tmy2, write_pvgis_json_as_csv, write_tmy2_as_csv

# The binary formats that are recognised but not read: their first bytes, their name, and what does load them.
_UNSUPPORTED_FORMATS = (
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


def to_text(content: object, folder: Path, options: Options, notes: list[str]) -> tuple[TextFile, str | None]:
    """The content of a path or of a pandas object as text. What is unpacked or converted is written in `folder`.

    Also returns the name of the format if the conversion settles it, and None if it is to be told from the text.
    """
    path = _unpack_and_check(content, folder) if isinstance(content, Path) else None
    is_workbook = path is not None and begins_with(path, ZIP_SIGNATURE, XLS_SIGNATURE)
    if options.sheet is not None and not is_workbook:
        raise InputError(f"{option('sheet')} applies only to a workbook")

    converted = folder / "table.csv"
    format_name = None
    if path is None or begins_with(path, PARQUET_SIGNATURE):
        frame = content if path is None else read_parquet(path)
        write_csv(index_as_columns(frame), converted, header=True)
        format_name = "logger"
    elif is_workbook:
        write_csv(read_workbook(path, options.sheet, notes), converted, header=False)
    else:
        text = open_text(path, options.encoding, notes)
        if is_json(text):
            write_pvgis_json_as_csv(text, converted)
        elif is_tmy2(text):
            write_tmy2_as_csv(text, converted)
            format_name = "TMY2"

    if converted.exists():  # Otherwise the file was delimited text already, and is open.
        text = open_text(converted, "utf-8", notes)
    check_length(text)
    return text, format_name


def _unpack_and_check(path: Path, folder: Path) -> Path:
    """The file itself, or the one inside it if it is an archive. Refuses a file that cannot be read at all."""
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    size = path.stat().st_size
    if size > limits.MAX_BYTES:
        raise InputError(f"its {size / 1e6:,.0f} MB exceed the limit of {limits.MAX_BYTES / 1e6:,.0f} MB. Cut it down.")
    unpacked = unpack(path, folder / "unpacked")
    was_archive = unpacked != path
    if was_archive and unpack(unpacked, folder / "unpacked again") != unpacked:
        raise InputError("this archive holds another. Unpack it.")
    for signature, name, loader in _UNSUPPORTED_FORMATS:
        if begins_with(unpacked, signature):
            raise unsupported_format(name, loader)
    return unpacked
