"""The two weather formats that are text but not delimited, rewritten as CSV: TMY2, and PVGIS's answers in JSON."""

import io
import json
import re
from pathlib import Path

import numpy as np

from ...errors import InputError, require
from ..common import limits, quote
from ._text import TextFile

# What pvlib's readers raise on a file that is not as they expect.
PVLIB_ERRORS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration, OSError)

# A TMY2 file begins with the site's number, name, latitude, longitude and elevation. Its rows have fields of fixed
# widths and no separator. The groups of `_TMY2_ROW` are the fields that `_TMY2_HEADER` names.
_TMY2_SITE = re.compile(r" ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*")
_TMY2_ROW = re.compile(
    r" ?(\d\d)(\d\d)(\d\d)(\d\d)([ \d]{4})([ \d]{4})([ \d]{4})[A-Z?]\d([ \d]{4})[A-Z?]\d([ \d]{4}).*\s*"
)
_TMY2_HEADER = "year,month,day,hour,ETR,ETRN,GHI,DNI,DHI"
_JSON_START = re.compile(r'\s*(?:\[\s*\[|[\[{]\s*["{])')  # One bracket is not enough, since a title may have it.
_OPENING_CHARACTERS = 100  # Only this many of a file's first characters are compared with the patterns.


def is_tmy2(text: TextFile) -> bool:
    if len(text.head) < 2:
        return False
    return bool(_TMY2_ROW.fullmatch(text.head[1]) and _TMY2_SITE.fullmatch(text.head[0][:_OPENING_CHARACTERS]))


def write_tmy2_as_csv(text: TextFile, target: Path) -> None:
    """Write the dates and irradiances. The header replaces the site's line, so that each row keeps its line number."""
    with text.open() as lines, target.open("w", encoding="utf-8") as file:
        next(lines)
        print(_TMY2_HEADER, file=file)
        for number, line in enumerate(lines, 2):
            if row := _TMY2_ROW.fullmatch(line):
                file.write("19" + ",".join(row.groups()))  # The year has two digits, and is in the 1900s.
            elif line.strip("\x1a \n"):  # DOS marks the end of a file with \x1a.
                raise InputError(f"line {number} is no row of a TMY2 file: {quote(line)}")
            file.write("\n")


def is_json(text: TextFile) -> bool:
    with text.open() as file:
        return bool(_JSON_START.match(file.read(_OPENING_CHARACTERS)))


def write_pvgis_json_as_csv(text: TextFile, target: Path) -> None:
    """Write the rows of PVGIS's hourly series or typical year. Refuses any other JSON."""
    _check_json_size(text)
    iotools = require("pvlib.iotools", "weather", "Reading PVGIS files")
    try:
        content = text.read()
        is_typical_year = "tmy_hourly" in json.loads(content)["outputs"]
        read = iotools.read_pvgis_tmy if is_typical_year else iotools.read_pvgis_hourly
        frame = read(io.StringIO(content), "json", map_variables=False)[0]
    except (*PVLIB_ERRORS, RecursionError) as error:
        raise InputError(
            f"the only JSON read is PVGIS's hourly series or typical year, and this is neither ({error!r}). "
            "Save it as CSV."
        ) from None
    target.write_text(frame.tz_localize(None).to_csv(index_label="time", lineterminator="\n"), encoding="utf-8")


def _check_json_size(text: TextFile) -> None:
    """Refuse JSON that would exhaust memory or the stack, judging by its brackets and without parsing it."""
    if text.size > limits.MAX_JSON_BYTES:
        raise InputError(f"it exceeds the limit of {limits.MAX_JSON_BYTES / 1e6:g} MB for JSON")
    all_but_brackets = bytes(set(range(256)) - set(b"[]{}"))
    brackets = text.path.read_bytes().translate(None, delete=all_but_brackets)
    is_opening = np.isin(np.frombuffer(brackets[: limits.MAX_JSON_BRACKETS], np.uint8), list(b"[{"))
    depths = np.cumsum(np.where(is_opening, 1, -1))
    if depths.max() > limits.MAX_JSON_DEPTH:
        raise InputError(f"it exceeds the limit of {limits.MAX_JSON_DEPTH} levels of nesting for JSON")
    if len(brackets) > limits.MAX_JSON_BRACKETS:
        raise InputError(f"it exceeds the limit of {limits.MAX_JSON_BRACKETS:,} brackets for JSON")
