"""Unpacking a gzip file, or a zip of one file. An archive is recognised by its first bytes, called its signature."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from ...errors import InputError
from ..common import count, limits, some_of, unsupported_format

ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
# A pattern for the signature of each kind of archive that is refused by name.
_UNSUPPORTED_ARCHIVES = {
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb"(?s).{257}ustar *\x00",
}
_SIGNATURE_BYTES = 512  # These hold any of the signatures.
_BLOCK_BYTES = 2**22  # This much is unpacked at a time.
# What gzip and zipfile raise on a damaged or encrypted archive.
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, gzip.BadGzipFile, RuntimeError, UnicodeError)


def begins_with(path: Path, *signatures: bytes) -> bool:
    """Whether a file begins with any of the signatures."""
    with path.open("rb") as file:
        return file.read(max(map(len, signatures))).startswith(signatures)


def unpack(path: Path, target: Path) -> Path:
    """Write the file inside an archive to `target`, and return `target`. Return `path` if it is no archive."""
    with path.open("rb") as file:
        head = file.read(_SIGNATURE_BYTES)
    for kind, signature in _UNSUPPORTED_ARCHIVES.items():
        if re.match(signature, head):
            raise InputError(f"this is an archive in the {kind} format, and only gzip and zip are read. Unpack it.")
    try:
        if head.startswith(_GZIP_SIGNATURE):
            with gzip.GzipFile(path) as packed:
                _copy_within_limit(packed, target)
            return target
        if head.startswith(ZIP_SIGNATURE):
            return _unpack_zip(path, target)
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"this archive or workbook is damaged or encrypted ({error})") from None
    return path


def _unpack_zip(path: Path, target: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
            raise InputError("the zip is not compressed in the usual way, with deflate. Unpack it.")
        if "[Content_Types].xml" in archive.namelist():  # An .xlsx workbook is a zip too, and is read as it is.
            return path
        with archive.open(_only_member(archive)) as member:
            _copy_within_limit(member, target)
    return target


def _only_member(archive: zipfile.ZipFile) -> str:
    """The name of the one file in a zip, apart from folders and hidden files."""
    names = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    if len(names) > 1 and all(name.endswith(".npy") for name in names):
        raise unsupported_format("a NumPy .npz archive", "numpy.load")
    if "content.xml" in names:
        raise InputError("this is an OpenDocument workbook. Save it as .xlsx or CSV.")
    if len(names) != 1:
        raise InputError(f"the zip holds {count(len(names), 'file')}, not one: {some_of(names)}. Unpack it.")
    return names[0]


def _copy_within_limit(packed: IO[bytes] | gzip.GzipFile, target: Path) -> None:
    with target.open("wb") as file:
        while block := packed.read(_BLOCK_BYTES):
            if file.tell() + len(block) > limits.MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 1e6:g} MB")
            file.write(block)
