"""The formats of our files: strict JSON, CSV that a spreadsheet will not run, and arrays that need no pickle."""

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


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    write_bytes(path, npz_bytes(arrays))


def _null_if_not_finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _null_if_not_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_null_if_not_finite(item) for item in value]
    return value


def to_json(value: Any) -> str:
    """Strict JSON: null in place of NaN and infinity."""
    return json.dumps(_null_if_not_finite(value), indent=1, allow_nan=False)


def write_json(path: Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Read a file of ours whose `format_version` is at most `version`."""
    try:
        value = read_document(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    found = value.get("format_version") if isinstance(value, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path} has no format_version, so eh-gym did not write it")
    if found > version:
        raise InputError(f"{path} has format version {found}; this eh-gym reads up to {version}. Upgrade it.")
    return dict(value)


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value

    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: inert(_null_if_not_finite(value)) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def slug(text: str) -> str:
    """A file name for a user's text. Texts that needed changing stay apart by a checksum."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:80]
    return plain if plain == text else f"{plain}-{zlib.crc32(text.encode()):08x}"
