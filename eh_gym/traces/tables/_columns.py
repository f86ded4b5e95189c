"""Choosing the column of readings, and finding its unit."""

import re
from collections.abc import Callable

from ...errors import InputError, unknown
from ..common._messages import option
from ..notation._cells import Kind, fold, words
from ..notation._units import Unit, has_unit_marks, known_unit, split_electric, split_quantity, split_unit
from ._find_layout import Layout

_GLOBAL = re.compile(r"\b(?:ghi|global|globalstrahlung|g h|gs 10|fg lberg|fg strahl|dw solar)\b|日射量")
_DERIVED = re.compile(
    r"\b(?:clear ?sky|cs|flags?|qc|quality|source|uncert\w*|std|stdev|min|max|temp|illum"
    r"|uv\w*|par|infrared|extra\w*|toa"
    r"|accum\w*|cumul\w*|normal|tilt\w*|\d+ south)\b|品質|均質|現象なし"
)
_QUANTITY_WORDS = re.compile(r"voltage|current|spannung|strom|^[viu](?![a-z]{5})|(?<= )[viu]$")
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


def guess_column(layout: Layout, taken: set[int], measures: tuple[str, ...], notes: list[str]) -> int:
    """Of the columns not `taken`, the only one of numbers, of global horizontal irradiance, or with a unit.

    `measures` are those that the options call for, such as "current" where a voltage is given.
    """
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
    with_unit: list[int] = []
    for measure in measures or ("linear", "lux", "decibel"):
        with_unit = with_unit or [column for column, unit in units.items() if unit.measure == measure]
    if not measures and not with_unit:
        with_unit = [column for column in units if paired_voltage(layout, column) is not None]
    for found in ([] if measures else sunlight, with_unit):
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


def paired_voltage(layout: Layout, current: int) -> int | None:
    """The one column of voltage that is named like this column of current, as "panel (V)" is like "panel (mA)".

    Other pairs, such as a battery's voltage and a panel's current, or Voc and Isc, need not multiply to a power.
    """

    def subject(column: int) -> str:
        """What was measured: "pv" for both "Vpv (V)" and "PV current (mA)"."""
        name = " ".join(words(split_electric(layout.name(column))[0]))
        return fold(_QUANTITY_WORDS.sub("", name))

    def measure(column: int) -> str | None:
        unit = column_unit(layout, column)
        return unit.measure if unit else None

    if measure(current) != "current":
        return None
    voltages = [c for c in range(len(layout.names)) if subject(c) == subject(current) and measure(c) == "voltage"]
    return voltages[0] if len(voltages) == 1 else None


def column_unit(layout: Layout, column: int) -> Unit | None:
    """The unit in a column's name, in a row below the name, in its cells, or in a legend above the table."""
    for text in layout.header(column):
        if unit := split_unit(text)[1] or split_electric(text)[1]:
            return unit
    if any(map(has_unit_marks, layout.header(column))):
        return None
    return unit_in_cells(layout, column) or _unit_in_legend(layout, column)


def unit_in_cells(layout: Layout, column: int) -> Unit | None:
    """The unit of the first cell that carries one, as "40 mW" does."""
    if layout.kind(column) is not Kind.TEXT:
        return None
    units = (known_unit(split_quantity(cell)[1]) for cell in layout.cells(column))
    return next((unit for unit in units if unit), None)


def _unit_in_legend(layout: Layout, column: int) -> Unit | None:
    """The unit in a line that defines the column, such as "GHI: sunlight on the ground (W/m2)".

    A mark or a wide space must follow the name, so that "Power limit (kW)" does not define the column "Power".
    """
    description = r"(?:\s*[:=]|\s-\s|\s\s)[^(\[]*"
    unit = r"[(\[](?:in )?([^)\]]+)[)\]]"
    legend = re.compile(rf"[#\s]*{re.escape(layout.name(column))}(?:{description}|\s){unit}")
    lines = ["  ".join(row).strip() for row in layout.above]
    header_words = set(words(" ".join(layout.names[:1] + layout.names[-1:])))
    lines = [line for line in lines if not header_words <= set(words(line))]  # The header itself is no legend.
    units = {known_unit(match[1]) for line in lines if (match := legend.fullmatch(line))}
    return units.pop() if len(units) == 1 else None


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
