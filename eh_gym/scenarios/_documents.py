"""Reading a TOML or JSON file, with whatever encoding and line ends an editor saved it.

A file that is too large or too deeply nested is refused before it can use up the time or the memory. Errors leave out
the file's name, which the caller puts in front.
"""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError

_MOST_TOML_MEGABYTES = 8
_MOST_JSON_MEGABYTES = 400  # A run keeps its traces in JSON, so these files can be long.
_CHUNK_BYTES = 2**20  # A file is read in pieces of this size.
_MOST_DEPTH = 32  # This limits both nested brackets and the parts of a dotted key.
_TOO_DEEP = f"the file is nested deeper than the limit of {_MOST_DEPTH} levels"

# These patterns find how deep a TOML file is without parsing it.
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*""")
_BRACKET = re.compile(r"[][{}]")
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[^.,=\n]*+){{{_MOST_DEPTH}}}")


def read_document(path: Path) -> Any:
    """Parse a file as JSON if its name ends in .json, and otherwise as TOML. Raises `OSError` or `ValueError`."""
    try:
        if path.suffix.lower() == ".json":
            return _parse_json(_read_text(path, _MOST_JSON_MEGABYTES))
        return _parse_toml(_read_text(path, _MOST_TOML_MEGABYTES))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _read_text(path: Path, most_megabytes: int) -> str:
    """Return the file's text, with a plain newline at the end of each line."""
    content = bytearray()
    with path.open("rb") as file:
        while True:
            # A pipe does not report its size, so the bytes that were read are counted too.
            if max(len(content), path.stat().st_size) > most_megabytes * 10**6:
                raise InputError(
                    f"the file is larger than the limit of {most_megabytes} MB; give a long series as a trace's file"
                )
            chunk = file.read(_CHUNK_BYTES)
            if not chunk:
                break
            content += chunk
    return _decode(bytes(content)).replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    """Decode UTF-32, UTF-16 or UTF-8, whichever the first bytes point to."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:  # In UTF-16, one of the two bytes of an ASCII character is zero.
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return _decode_outside_comments(content)


def _decode_outside_comments(content: bytes) -> str:
    """Decode UTF-8, and forgive other encodings inside comments, where they make no difference."""
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines()
    for number, line in enumerate(lines, start=1):
        try:
            line.decode()
        except UnicodeDecodeError as error:
            if not _ends_in_comment(line[: error.start]):
                raise InputError(f"line {number} is not UTF-8; save the file as UTF-8") from None
    return b"\n".join(lines).decode(errors="replace")


def _ends_in_comment(line: bytes) -> bool:
    """Whether the line has a #, and all quotes before the last # are closed."""
    before, mark, _ = line.rpartition(b"#")
    return bool(mark) and before.count(b'"') % 2 == 0 and before.count(b"'") % 2 == 0


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_table_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"the file is not valid JSON: {error}. JSON allows no comments and no trailing commas."
        ) from None


def _table_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, as TOML does. The JSON parser would keep the last value and say nothing."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice in one table")
        table[key] = value
    return table


def _parse_toml(text: str) -> Any:
    if _is_too_deep(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"the file is not valid TOML: {error}."
        if "\\" in text:
            message += " A Windows path needs single quotes or forward slashes."
        if "\N{NO-BREAK SPACE}" in text:
            message += " The file has a no-break space, which TOML does not take for a space."
        raise InputError(message) from None


def _is_too_deep(toml: str) -> bool:
    """Whether brackets or a dotted key are nested beyond the limit.

    This is checked before parsing, because the parser's time and memory grow as the square of a dotted key's length.
    """
    structure = _STRING_OR_COMMENT.sub("", toml)
    depth = 0
    for bracket in _BRACKET.finditer(structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > _MOST_DEPTH:
            return True
    return bool(_LONG_DOTTED_KEY.search(structure))
