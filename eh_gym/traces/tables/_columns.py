"""Finding the column that a user named, or guessing which column holds the readings.

Both refuse the file, and list the choices, where several columns would do.
"""

import re

from ...errors import InputError, unknown
from ..common import option
from ..notation import Kind, fold, is_bookkeeping_name, split_unit, words
from ._column_units import column_unit, paired_voltage
from ._layout import Layout

# The two patterns are searched for in the result of `_header_words`.
# What weather services call global horizontal irradiance (GHI).
_GHI_WORDS = re.compile(r"\b(?:ghi|global|globalstrahlung|g h|gs 10|fg lberg|fg strahl|dw solar)\b|日射量")
# What marks a column that shares the name of the readings, but holds a model, a flag, a statistic or other radiation.
_DERIVED_WORDS = re.compile(
    r"\b(?:clear ?sky|cs|flags?|qc|quality|source|uncert\w*|std|stdev|min|max|temp|illum"
    r"|uv\w*|par|infrared|extra\w*|toa"
    r"|accum\w*|cumul\w*|normal|tilt\w*|\d+ south)\b|品質|均質|現象なし"
)
_HARVEST_MEASURES = ("linear", "lux", "decibel")  # the values of `Unit.measure` that need no circuit, best first


def find_column(layout: Layout, wanted: str | int, option_name: str) -> int:
    """The column that the user gave in an option: by its name, its number from 1, or words of its header."""
    text = str(wanted).strip()
    if isinstance(wanted, str):
        found = _columns_named(layout, text)
        if found:
            return _single_match(layout, found, text, option_name)

    if match := re.fullmatch(r"(?:column )?([0-9]{1,9})", text):
        number = int(match[1])
        if not 1 <= number <= layout.width:
            raise InputError(f"{option(option_name)} is {text}, but the columns count from 1 to {layout.width}")
        return number - 1

    phrase = " ".join(words(text))
    found = [column for column in _measured_columns(layout) if f" {phrase} " in f" {_header_words(layout, column)} "]
    if not found and fold(text) == "ghi":
        found = _ghi_columns(layout)
    if found and phrase:
        return _single_match(layout, found, text, option_name)
    names = [layout.name(column) for column in range(layout.width)]
    raise InputError(f"{unknown('column', wanted, names)}. Set {option(option_name)} to a name or a number.")


def _columns_named(layout: Layout, text: str) -> list[int]:
    """The columns with exactly this name, or else those that match under the strictest comparison that finds any."""
    exact = [column for column, name in enumerate(layout.names) if name == text]
    if exact or not fold(text):
        return exact

    def without_unit(name: str) -> str:
        return split_unit(name)[0]

    def without_last_brackets(name: str) -> str:
        return re.sub(r"[(\[][^(\[]*$", "", name)

    for names in (layout.names, map(without_unit, layout.names), map(without_last_brackets, layout.names)):
        found = [column for column, name in enumerate(names) if fold(name) == fold(text)]
        if found:
            return found
    return []


def _single_match(layout: Layout, found: list[int], wanted: str, option_name: str) -> int:
    """The only column found, or the only measured one among them."""
    if len(found) == 1:
        return found[0]
    measured = set(found) & set(_measured_columns(layout))
    if len(measured) != 1:
        raise InputError(
            f"several columns match {wanted!r}. Set {option(option_name)} to one of: {_numbered_names(layout, found)}"
        )
    return measured.pop()


def guess_column(layout: Layout, taken: set[int], measures: tuple[str, ...], notes: list[str]) -> int:
    """Of the columns not `taken`, the only one of numbers, or else the only one of GHI, or else the only with a unit.

    `measures` are the kinds of unit that the options call for, best first, such as "current" if a voltage is given.
    """
    candidates = [column for column in layout.columns_except(taken) if _may_hold_readings(layout, column)]
    if not candidates:
        raise InputError(f"found no column of readings from line {layout.first_line}. Set {option('column')}.")
    if len(candidates) == 1:
        return candidates[0]

    found = [column for column in _ghi_columns(layout) if column in candidates]
    if measures or len(found) != 1:
        found = _columns_with_best_unit(layout, candidates, measures)
    if len(found) != 1:
        choices = _numbered_names(layout, candidates)
        raise InputError(f"several columns could be the readings. Set {option('column')} to one of: {choices}")
    name = layout.name(found[0])
    notes.append(f"Chose {name!r} among {len(candidates)} columns; {option('column')} picks another.")
    return found[0]


def _may_hold_readings(layout: Layout, column: int) -> bool:
    name = layout.name(column)
    is_frame_index = column == 0 and layout.names[:1] == ("",)  # pandas writes its index with an empty name.
    if is_frame_index or is_bookkeeping_name(name):
        return False
    kind = layout.kind(column)
    if kind is Kind.NUMBER:
        return True
    if kind is Kind.STAMP or name.startswith("column "):
        return False
    # A named column may be empty in the sample, or hold texts such as "40 mW".
    return kind is Kind.EMPTY or any(re.search(r"\d", cell) for cell in layout.cells(column))


def _columns_with_best_unit(layout: Layout, candidates: list[int], measures: tuple[str, ...]) -> list[int]:
    """The candidates whose unit has the first of the measures that any has.

    Without `measures`, the units of a harvest come first, and then currents that have a voltage beside them.
    """
    units = {column: column_unit(layout, column) for column in candidates}
    for measure in measures or _HARVEST_MEASURES:
        found = [column for column, unit in units.items() if unit and unit.measure == measure]
        if found:
            return found
    if measures:
        return []
    return [column for column in candidates if paired_voltage(layout, column) is not None]


def _header_words(layout: Layout, column: int) -> str:
    """The words of a column's name and details, in lower case with single spaces between them."""
    return " ".join(words(" ".join(layout.header(column))))


def _measured_columns(layout: Layout) -> list[int]:
    """The named columns that are not marked as derived."""
    return [column for column in range(len(layout.names)) if not _DERIVED_WORDS.search(_header_words(layout, column))]


def _ghi_columns(layout: Layout) -> list[int]:
    return [column for column in _measured_columns(layout) if _GHI_WORDS.search(_header_words(layout, column))]


def _numbered_names(layout: Layout, columns: list[int]) -> str:
    return ", ".join(f"{column + 1} ({layout.name(column)!r})" for column in columns)
