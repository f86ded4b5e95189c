"""Unpacking a gzip or a zip of one file."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from ...errors import InputError
from ..common._limits import MAX_UNPACKED_BYTES
from ..common._messages import count, some_of, unread_format

ZIP = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = {
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb"(?s).{257}ustar *\x00",
}
_BLOCK_BYTES = 2**22
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, gzip.BadGzipFile, RuntimeError, UnicodeError)


def unpack(path: Path, target: Path) -> Path:
    """The file inside, written to `target`. A file that is no archive, as a workbook is not, is its own content."""
    with path.open("rb") as file:
        head = file.read(512)
    for kind, signature in _OTHER_ARCHIVES.items():
        if re.match(signature, head):
            raise InputError(f"this is an archive in the {kind} format, and only gzip and zip are read. Unpack it.")
    try:
        if head.startswith(_GZIP):
            with gzip.GzipFile(path) as packed:
                return _copy(packed, target)
        if not head.startswith(ZIP):
            return path
        with zipfile.ZipFile(path) as archive:
            if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
                raise InputError("the zip is not compressed in the usual way, with deflate. Unpack it.")
            if "[Content_Types].xml" in archive.namelist():
                return path
            with archive.open(_only_member(archive)) as member:
                return _copy(member, target)
    except _DAMAGE as error:
        raise InputError(f"this archive or workbook is damaged or encrypted ({error})") from None


def begins_with(path: Path, *signatures: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(max(map(len, signatures))).startswith(signatures)


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    if len(names) > 1 and all(name.endswith(".npy") for name in names):
        raise unread_format("a NumPy .npz archive", "numpy.load")
    if "content.xml" in names:
        raise InputError("this is an OpenDocument workbook. Save it as .xlsx or CSV.")
    if len(names) != 1:
        raise InputError(f"the zip holds {count(len(names), 'file')}, not one: {some_of(names)}. Unpack it.")
    return names[0]


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path) -> Path:
    with target.open("wb") as file:
        while block := packed.read(_BLOCK_BYTES):
            if file.tell() + len(block) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
            file.write(block)
    return target
