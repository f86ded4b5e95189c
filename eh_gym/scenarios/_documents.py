"""Reading a TOML or JSON file, however it was saved, within limits of size and nesting."""

import codecs
import contextlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError

_MOST_TOML_MB, _MOST_JSON_MB = 8, 400  # JSON is how a run keeps its traces
_DEEPEST = 32
_TEXT = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*""")  # strings and comments
_BRACKET = re.compile(r"[][{}]")
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[^.,=\n]*+){{{_DEEPEST}}}")


def read_document(path: Path) -> Any:
    """JSON if the name says so, and otherwise TOML. Raises `OSError` or `ValueError`."""
    is_json = path.suffix.lower() == ".json"
    megabytes = _MOST_JSON_MB if is_json else _MOST_TOML_MB
    raw = bytearray()
    with path.open("rb") as file:  # in pieces, since a pipe has no size to ask for
        while max(len(raw), path.stat().st_size) <= megabytes * 10**6:
            if not (piece := file.read(2**20)):
                break
            raw += piece
        else:
            raise InputError(f"is larger than the limit of {megabytes} MB; give a long series as a trace's file")
    text = _decode(bytes(raw)).replace("\r\n", "\n").replace("\r", "\n")
    try:
        if is_json or not _too_deep(_TEXT.sub("", text)):
            return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}. JSON allows no comments and no trailing commas.") from None
    except tomllib.TOMLDecodeError as error:
        hint = " A Windows path needs single quotes or forward slashes." if "\\" in text else ""
        hint += " The file has a no-break space, which TOML does not take for a space." if "\xa0" in text else ""
        raise InputError(f"not valid TOML: {error}.{hint}") from None
    except RecursionError:
        pass
    raise InputError(f"is nested deeper than the limit of {_DEEPEST} levels")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, as TOML does. The JSON parser would keep the last value and say nothing."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice in one table")
        table[key] = value
    return table


def _too_deep(toml: str) -> bool:
    """Checked before parsing, which takes time and memory as the square of a dotted key's length."""
    depth = 0
    for bracket in _BRACKET.finditer(toml):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > _DEEPEST:
            return True
    return bool(_LONG_DOTTED_KEY.search(toml))


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    with contextlib.suppress(UnicodeDecodeError):
        return raw.decode("utf-8-sig")
    lines = raw.removeprefix(codecs.BOM_UTF8).splitlines()
    for number, line in enumerate(lines):
        try:
            line.decode()
        except UnicodeDecodeError as error:
            # In a comment the code page makes no difference.
            before = line[: error.start].rpartition(b"#")
            if not before[1] or before[0].count(b'"') % 2 or before[0].count(b"'") % 2:
                raise InputError(f"line {number + 1} is not UTF-8; save the file as UTF-8") from None
    return b"\n".join(lines).decode(errors="replace")
