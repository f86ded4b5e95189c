"""The formats of our files: strict JSON, CSV that a spreadsheet will not run, and arrays that need no pickle.

Every writer here replaces its file whole or not at all.
"""

import csv
import io
import json
import math
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eh_gym import InputError
from eh_gym.scenarios import read_document

from ._writing import write_bytes

_FORMULA_STARTS = ("=", "+", "-", "@")  # A spreadsheet runs a cell that starts with one of these.
_LONGEST_SLUG = 80  # A file's name keeps this many characters of a user's text.


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """Return the content of a `.npz` file that holds the arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    write_bytes(path, npz_bytes(arrays))


def to_json(value: Any) -> str:
    """Return strict JSON, which has null in place of NaN and infinity."""
    return json.dumps(_none_if_not_finite(value), indent=1, allow_nan=False)


def write_json(path: Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Read a file of ours. Raise `InputError` unless it has a `format_version` of at most `version`."""
    try:
        document = read_document(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    found = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path} has no format_version, so eh-gym did not write it")
    if found > version:
        raise InputError(f"{path} has format version {found}; this eh-gym reads up to {version}. Upgrade it.")
    return dict(document)


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write a column for each key that any row has, in the order in which the keys first appear."""
    columns: dict[str, None] = {}
    for row in rows:
        columns |= dict.fromkeys(row)

    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _csv_cell(value) for key, value in row.items()})
    write_text(path, text.getvalue())


def slug(text: str) -> str:
    """Return a safe file name for a user's text. If the text had to change, a checksum keeps it apart from others."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:_LONGEST_SLUG]
    if plain == text:
        return plain
    return f"{plain}-{zlib.crc32(text.encode()):08x}"


def _csv_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula, and leave NaN and infinity blank."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return _none_if_not_finite(value)


def _none_if_not_finite(value: Any) -> Any:
    """Return the value with None in place of each NaN or infinity, however deep in dicts and lists it is."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _none_if_not_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_none_if_not_finite(item) for item in value]
    return value
