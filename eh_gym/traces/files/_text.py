"""Opening a file as text: finding its encoding, decoding its first lines, and checking its length."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ...errors import InputError
from ..common import Remark, limits, option

# The note for a file that shows no sign of its encoding. An error about such a file repeats it.
GUESSED_ENCODING = Remark(f"The file was read as cp1252. If names look wrong, set {option('encoding')}.")

_HEAD_BYTES = 2**20  # The encoding and the layout are judged from this much of a file.
# The encoding that each mark announces. UTF-32 comes first, because one of its marks begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UTF16_SAMPLE_BYTES = 2000  # UTF-16 without a mark is judged from these.
_UTF8_CHARACTERS_PER_DAMAGED = 4  # With more non-ASCII characters than this for each damaged one, a file is UTF-8.
_JAPANESE = re.compile("[ぁ-ヶ]{3}|年.?月|日時|時刻|日付|日射|発電")  # kana, or the words of a header
# A file is binary if its first characters include more than this many control characters.
_BINARY_SAMPLE_CHARACTERS = 200
_MAX_CONTROL_CHARACTERS = 3
_LFS_POINTER = b"version https://git-lfs"  # how the stand-in for a file in Git LFS begins


@dataclass(frozen=True)
class TextFile:
    """A file of text, with its `size` in bytes. `head` has the whole lines of its first megabyte, without line ends."""

    path: Path
    size: int
    encoding: str
    head: list[str]

    def open(self) -> TextIO:
        """Open the file. A byte that cannot be decoded becomes U+FFFD, which no number or stamp accepts."""
        return self.path.open(encoding=self.encoding, errors="replace")

    def read(self) -> str:
        with self.open() as file:
            return file.read().lstrip("\ufeff")


def open_text(path: Path, encoding: str | None, notes: list[str]) -> TextFile:
    """Decode the start of a file, in the given encoding or else a detected one. Refuses a file that is not text."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(_LFS_POINTER):
        raise InputError("this is a Git LFS pointer. Fetch the data with `git lfs pull`.")
    if not encoding:
        encoding = _detect_encoding(head, notes)
    try:
        decoded = io.TextIOWrapper(io.BytesIO(head), encoding=encoding, errors="replace").read()
    except (LookupError, UnicodeError, TypeError):
        raise InputError(f"cannot decode it as {encoding!r}. Set {option('encoding')}, as 'cp1252'.") from None
    if len(re.findall(r"[\x00-\x08]", decoded[:_BINARY_SAMPLE_CHARACTERS])) > _MAX_CONTROL_CHARACTERS:
        raise InputError(
            f"this is not text in {encoding}. If it is a binary file, save it as CSV, or load it and pass the array "
            f"to eh_gym.traces.trace_from_values. If it is text, set {option('encoding')}."
        )
    lines = decoded.lstrip("\ufeff").replace("\0", "").split("\n")
    if size > _HEAD_BYTES:
        lines.pop()  # The head ends within this line.
    return TextFile(path, size, encoding, lines)


def check_length(text: TextFile) -> None:
    """Refuse a file with too many lines, or with a line that is too long."""
    line_count = 0
    with text.path.open("rb") as file:
        line_end = b"\n" if b"\n" in file.read(_HEAD_BYTES) else b"\r"
        file.seek(0)
        while block := file.read(limits.MAX_LINE_BYTES):
            if len(block) == limits.MAX_LINE_BYTES and line_end not in block:
                raise InputError(f"line {line_count + 1} exceeds the limit of {limits.MAX_LINE_BYTES / 1e6:.0f} MB")
            line_count += block.count(line_end)
            if line_count > limits.MAX_ROWS:
                raise InputError(f"it exceeds the limit of {limits.MAX_ROWS:,} lines. Cut it down.")


def _detect_encoding(head: bytes, notes: list[str]) -> str:
    """The first that fits of: a byte-order mark, UTF-16, UTF-8, Japanese Windows and western Windows."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding

    sample = head[:_UTF16_SAMPLE_BYTES]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:  # The high byte of an ASCII character is zero.
            return encoding

    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)  # It ignores a cut last character.
    damaged = as_utf8.count("\ufffd")
    if damaged == 0 or len(re.findall(r"[^\x00-\x7f]", as_utf8)) > _UTF8_CHARACTERS_PER_DAMAGED * damaged:
        return "utf-8"
    if _JAPANESE.search(head.decode("cp932", "replace")):
        return "cp932"
    notes.append(GUESSED_ENCODING)
    return "cp1252"
