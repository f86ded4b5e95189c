"""Opening a file as text: its size, its encoding and its first lines."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ..errors import InputError
from ._limits import MAX_BYTES, MAX_ROWS
from ._wording import option

GUESSED_ENCODING = f"The file was read as cp1252. If names look wrong, set {option('encoding')}."

_HEAD_BYTES = 2**20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`",
}


@dataclass(frozen=True)
class Text:
    path: Path
    size: int
    encoding: str
    head: list[str]

    def open(self) -> TextIO:
        """A stray byte becomes U+FFFD, which no number or stamp accepts."""
        return self.path.open(encoding=self.encoding, errors="replace")

    def read(self) -> str:
        with self.open() as file:
            return file.read().lstrip("\ufeff")


def open_text(path: Path, encoding: str | None, notes: list[str]) -> Text:
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(f"its {size / 1e6:,.0f} MB exceed the limit of {MAX_BYTES / 1e6:,.0f} MB. Cut it down.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for magic, advice in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"this is {advice}.")
    if size > MAX_ROWS:
        _check_length(path, b"\n" if b"\n" in head else b"\r")
    encoding = encoding or _detect_encoding(head, notes)
    try:
        decoded = io.TextIOWrapper(io.BytesIO(head), encoding=encoding, errors="replace").read()
    except (LookupError, UnicodeError):
        raise InputError(f"cannot decode it as {encoding!r}. Set {option('encoding')}, as 'cp1252'.") from None
    if len(re.findall(r"[\x00-\x08]", decoded[:200])) > 3:
        raise InputError(f"this is not text in {encoding}. Save it as CSV, or set {option('encoding')}.")
    lines = decoded.lstrip("\ufeff").replace("\0", "").split("\n")
    return Text(path, size, encoding, lines[:-1] if size > _HEAD_BYTES else lines)


def _check_length(path: Path, line_end: bytes) -> None:
    lines = 0
    with path.open("rb") as file:
        while block := file.read(2**24):
            lines += block.count(line_end)
            if lines > MAX_ROWS:
                raise InputError(f"it exceeds the limit of {MAX_ROWS:,} lines. Cut it down.")


def _detect_encoding(head: bytes, notes: list[str]) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:2000:2]), ("utf-16-be", head[:2000:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    damaged = text.count("\ufffd")
    if damaged == 0 or len(re.findall(r"[^\x00-\x7f]", text)) > 4 * damaged:
        return "utf-8"
    if re.search("[ぁ-ヶ]{3}|年.?月|日時|時刻|日付|日射|発電", head.decode("cp932", "replace")):
        return "cp932"
    notes.append(GUESSED_ENCODING)
    return "cp1252"
