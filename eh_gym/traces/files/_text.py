"""Opening a file as text: its size, its encoding and its first lines."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ...errors import InputError
from ..common._limits import MAX_LINE_BYTES, MAX_ROWS
from ..common._messages import Remark, option

GUESSED_ENCODING = Remark(f"The file was read as cp1252. If names look wrong, set {option('encoding')}.")

_HEAD_BYTES = 2**20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LFS_POINTER = b"version https://git-lfs"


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
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(_LFS_POINTER):
        raise InputError("this is a Git LFS pointer. Fetch the data with `git lfs pull`.")
    encoding = encoding or _detect_encoding(head, notes)
    try:
        decoded = io.TextIOWrapper(io.BytesIO(head), encoding=encoding, errors="replace").read()
    except (LookupError, UnicodeError, TypeError):
        raise InputError(f"cannot decode it as {encoding!r}. Set {option('encoding')}, as 'cp1252'.") from None
    if len(re.findall(r"[\x00-\x08]", decoded[:200])) > 3:
        raise InputError(
            f"this is not text in {encoding}. If it is a binary file, save it as CSV, or load it and pass the array "
            f"to eh_gym.traces.trace_from_values. If it is text, set {option('encoding')}."
        )
    lines = decoded.lstrip("\ufeff").replace("\0", "").split("\n")
    return Text(path, size, encoding, lines[:-1] if size > _HEAD_BYTES else lines)


def check_length(text: Text) -> None:
    lines = 0
    with text.path.open("rb") as file:
        line_end = b"\n" if b"\n" in file.read(_HEAD_BYTES) else b"\r"
        file.seek(0)
        while block := file.read(MAX_LINE_BYTES):
            if len(block) == MAX_LINE_BYTES and line_end not in block:
                raise InputError(f"line {lines + 1} exceeds the limit of {MAX_LINE_BYTES / 1e6:.0f} MB")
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
