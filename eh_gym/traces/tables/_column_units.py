"""Finding the unit that a file states for a column, and the column of voltages that belongs to one of currents."""

import re

from ..notation import (
    Kind,
    Unit,
    fold,
    has_unit_marks,
    known_unit,
    split_electric_unit,
    split_quantity,
    split_unit,
    words,
)
from ._layout import Layout

# The part of a name that says "voltage" or "current", as a word or as the symbol V, U or I.
_VOLTAGE_OR_CURRENT = re.compile(r"voltage|current|spannung|strom|^[viu](?![a-z]{5})|(?<= )[viu]$")


def column_unit(layout: Layout, column: int) -> Unit | None:
    """The unit in a column's name, in a row below the name, in its cells, or in a legend above the table."""
    for text in layout.header(column):
        unit = split_unit(text)[1] or split_electric_unit(text)[1]
        if unit:
            return unit
    if any(map(has_unit_marks, layout.header(column))):
        return None  # The header states a unit that is not known, and nothing else may overrule it.
    return unit_in_cells(layout, column) or _unit_in_legend(layout, column)


def unit_in_cells(layout: Layout, column: int) -> Unit | None:
    """The unit of the first cell that carries one, as "40 mW" does."""
    if layout.kind(column) is not Kind.TEXT:
        return None
    for cell in layout.cells(column):
        _, spelling = split_quantity(cell)
        if unit := known_unit(spelling):
            return unit
    return None


def _unit_in_legend(layout: Layout, column: int) -> Unit | None:
    """The unit in the lines that define the column, such as "GHI: sunlight on the ground (W/m2)", if they agree.

    A mark or a wide space must come before a description, so that "Power limit (kW)" does not define "Power".
    """
    name = re.escape(layout.name(column))
    description = r"(?:\s*[:=]|\s-\s|\s\s)[^(\[]*"
    unit_in_brackets = r"[(\[](?:in )?(?P<unit>[^)\]]+)[)\]]"
    definition = re.compile(rf"[#\s]*{name}(?:{description}|\s){unit_in_brackets}")

    first_and_last_name = set(words(" ".join(layout.names[:1] + layout.names[-1:])))
    units = set()
    for row in layout.rows_above:
        line = "  ".join(row).strip()
        is_header = first_and_last_name <= set(words(line))
        match = definition.fullmatch(line)
        if match and not is_header:
            units.add(known_unit(match["unit"]))
    return units.pop() if len(units) == 1 else None


def paired_voltage(layout: Layout, current_column: int) -> int | None:
    """The one column of voltage that is named like this column of current, as "panel (V)" is like "panel (mA)".

    Other pairs, such as a battery's voltage and a panel's current, or Voc and Isc, need not multiply to a power.
    """

    def subject(column: int) -> str:
        """What was measured: "pv" for both "Vpv (V)" and "PV current (mA)"."""
        name, _ = split_electric_unit(layout.name(column))
        return fold(_VOLTAGE_OR_CURRENT.sub("", " ".join(words(name))))

    def measure(column: int) -> str | None:
        unit = column_unit(layout, column)
        return unit.measure if unit else None

    if measure(current_column) != "current":
        return None
    alike = [column for column in range(len(layout.names)) if subject(column) == subject(current_column)]
    voltages = [column for column in alike if measure(column) == "voltage"]
    return voltages[0] if len(voltages) == 1 else None
