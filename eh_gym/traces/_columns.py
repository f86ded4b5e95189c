"""Choosing the column of readings, and finding its unit."""

import re
from collections.abc import Callable

from ..errors import InputError, unknown
from ._layout import Layout
from ._spellings import Kind, fold, words
from ._units import Unit, split_unit
from ._wording import option

_GLOBAL = re.compile(r"\b(?:ghi|global|globalstrahlung|g h|gs 10|fg lberg|fg strahl|dw solar)\b|日射量")
_DERIVED = re.compile(
    r"\b(?:clear ?sky|cs|flags?|qc|quality|source|uncert\w*|std|stdev|min|max|temp|illum"
    r"|uv\w*|par|infrared|extra\w*|toa"
    r"|accum\w*|cumul\w*|normal|tilt\w*|\d+ south)\b|品質|均質|現象なし"
)
NOT_READINGS = re.compile(
    r"(?:date)?time|date|timestamp.*|unnamed\d*|index|record|row|id|no|nr|n|sample|entryid|stations?id"
)


def find_column(layout: Layout, wanted: str | int, setting: str) -> int:
    """The column with this name, give or take case, punctuation and unit, or with this number from 1."""
    text = str(wanted).strip()
    tests: list[Callable[[str], bool]] = [
        lambda name: name == text,
        lambda name: fold(name) == fold(text) != "",
        lambda name: fold(split_unit(name)[0]) == fold(text) != "",
        lambda name: fold(re.sub(r"[(\[][^(\[]*$", "", name)) == fold(text) != "",
    ]
    for test in tests if isinstance(wanted, str) else ():
        if found := [column for column, name in enumerate(layout.names) if test(name)]:
            return _single_match(layout, found, text, setting)
    if number := re.fullmatch(r"(?:column )?([0-9]{1,9})", text):
        if not 1 <= int(number[1]) <= layout.width:
            raise InputError(f"{option(setting)} is {text}, but the columns count from 1 to {layout.width}")
        return int(number[1]) - 1
    phrase = f" {' '.join(words(text))} "
    found = [
        c for c in range(len(layout.names)) if phrase in f" {_header_words(layout, c)} " and _is_measured(layout, c)
    ]
    if fold(text) == "ghi":
        found = found or _global_columns(layout)
    if found and fold(text):
        return _single_match(layout, found, text, setting)
    names = [layout.name(column) for column in range(layout.width)]
    raise InputError(f"{unknown('column', wanted, names)}. Set {option(setting)} to a name or a number.")


def guess_column(layout: Layout, taken: set[int], notes: list[str]) -> int:
    """Of the columns not `taken`, the only one of numbers, of global horizontal irradiance, or with a unit."""
    numeric = [
        column
        for column in range(layout.width)
        if column not in taken
        and (layout.kind(column) is Kind.NUMBER or not layout.name(column).startswith("column "))
        and (layout.kind(column) is not Kind.TEXT or any(re.search(r"\d", c) for c in layout.cells(column)))
        and layout.kind(column) is not Kind.STAMP
    ]
    named = [c for c in numeric if not NOT_READINGS.fullmatch(fold(layout.name(c)))]
    if layout.names and not layout.names[0]:
        named = [column for column in named if column]  # a data frame's index
    if len(named) == 1:
        return named[0]
    sunlight = [column for column in _global_columns(layout) if column in named]
    units = {column: unit for column in named if (unit := column_unit(layout, column))}
    linear = [column for column, unit in units.items() if unit.measure == "linear"]
    lux = [column for column, unit in units.items() if unit.measure == "lux"]
    for found in (sunlight, linear or lux or list(units)):
        if len(found) == 1:
            notes.append(
                f"Chose {layout.name(found[0])!r} among {len(named)} columns; {option('column')} picks another."
            )
            return found[0]
    if not named:
        raise InputError(f"found no column of readings from line {layout.first_line}. Set {option('column')}.")
    raise InputError(
        f"several columns could be the readings. Set {option('column')} to one of: {_numbered_names(layout, named)}"
    )


def column_unit(layout: Layout, column: int) -> Unit | None:
    """The unit in a column's name or in a row below it."""
    units = (split_unit(text)[1] for text in layout.header(column))
    return next((unit for unit in units if unit), None)


def _header_words(layout: Layout, column: int) -> str:
    return " ".join(words(" ".join(layout.header(column))))


def _is_measured(layout: Layout, column: int) -> bool:
    """Whether a column is a reading itself, and not a flag, a model or a statistic that shares its name."""
    return not _DERIVED.search(_header_words(layout, column))


def _global_columns(layout: Layout) -> list[int]:
    return [c for c in range(len(layout.names)) if _GLOBAL.search(_header_words(layout, c)) and _is_measured(layout, c)]


def _single_match(layout: Layout, found: list[int], wanted: str, setting: str) -> int:
    measured = found if len(found) == 1 else [column for column in found if _is_measured(layout, column)]
    if len(measured) != 1:
        raise InputError(
            f"several columns match {wanted!r}. Set {option(setting)} to one of: {_numbered_names(layout, found)}"
        )
    return measured[0]


def _numbered_names(layout: Layout, columns: list[int]) -> str:
    return ", ".join(f"{column + 1} ({layout.name(column)!r})" for column in columns)
