"""Deciding what to read from a table: which columns hold the time and the readings, and in what unit.

All of it is decided from the file's first lines and the user's options, so that a mistake is refused before the whole
file is read.
"""

import math
from dataclasses import dataclass

from ..errors import InputError
from .amounts import Circuit
from .common import Remark, option, quote
from .files import TextFile
from .notation import Unit, fold, has_unit_marks, parse_unit, split_unit, with_lux_factor
from .options import Options
from .tables import (
    LOGGER,
    MIDC,
    PVGIS,
    Format,
    Layout,
    check_header_width,
    column_unit,
    detect_format,
    find_column,
    find_layout,
    guess_column,
    paired_voltage,
    unit_in_cells,
    warn_of_data_in_header,
    warn_of_decimal_commas,
)
from .times import Clock, find_clock

# The folded names of PVGIS's irradiance on a tilted plane: the whole, or else its direct, diffuse and reflected parts.
_PVGIS_COLUMNS = (("gi",), ("gbi", "gdi", "gri"))


@dataclass(frozen=True)
class Source:
    """What to read from a file.

    Attributes:
        reading_columns: the columns whose sum is the reading. Only PVGIS's files may need more than one.
        name: the name of those columns.
        cell_unit: the unit of their cells.
        power_unit: the unit of the readings once `circuit` has been applied, with the factor for lux or the circuit.
        circuit: what turns a current or a voltage into power.
        voltage_column: the column with the voltage for each current, if there is one.
        where: the value that the rows must have, by column.
    """

    text: TextFile
    options: Options
    format: Format
    layout: Layout
    clock: Clock
    reading_columns: list[int]
    name: str
    cell_unit: Unit
    power_unit: Unit
    circuit: Circuit
    voltage_column: int | None
    where: dict[int, str]

    @property
    def is_signed(self) -> bool:
        """Whether a negative cell may stand for harvested power."""
        return self.cell_unit.is_electric or self.options.negate


def find_source(text: TextFile, format_name: str | None, options: Options, notes: list[str]) -> Source:
    """What to read from the text. `format_name` is given if converting the file to text has settled its format."""
    layout = find_layout(text.head, options)
    format, layout = detect_format(layout, format_name)
    if not format.column_names:
        check_header_width(layout)
    clock = find_clock(layout, options, notes if format is LOGGER else [])  # In a known format, the clock is no guess.
    where = {find_column(layout, name, "where"): value for name, value in options.where.items()}
    taken = {*clock.columns, *where}
    voltage_column = None
    if options.voltage_column is not None:
        voltage_column = find_column(layout, options.voltage_column, "voltage_column")
        taken.add(voltage_column)

    if options.column is None:
        columns = _default_columns(layout, format, taken, options, notes)
    else:
        columns = [_named_column(layout, options.column, clock, notes)]
    if format is LOGGER:
        warn_of_data_in_header(layout, notes)
        warn_of_decimal_commas(layout, columns[0], clock.columns, options.decimal, notes)
    name = " + ".join(map(layout.name, columns))
    unit = _choose_unit(layout, format, columns[0], name, options, notes)

    if voltage_column in (*columns, *clock.columns):
        raise InputError(f"{option('voltage_column')} must differ from the columns of the current and of the time")
    user_gave_circuit = voltage_column is not None or options.voltage or options.load_ohms
    if unit.measure == "current" and not user_gave_circuit:
        voltage_column = paired_voltage(layout, columns[0])
        if voltage_column is not None:
            notes.append(f"Multiplied {name!r} by {layout.name(voltage_column)!r} to get the power.")
    circuit = Circuit(options.voltage, options.load_ohms, _voltage_unit(layout, voltage_column, options, notes))
    return Source(
        text=text,
        options=options,
        format=format,
        layout=layout,
        clock=clock,
        reading_columns=columns,
        name=name,
        cell_unit=unit,
        power_unit=circuit.power_unit(with_lux_factor(unit, options.lux_per_wm2, name), name),
        circuit=circuit,
        voltage_column=voltage_column,
        where=where,
    )


def _default_columns(layout: Layout, format: Format, taken: set[int], options: Options, notes: list[str]) -> list[int]:
    """The columns of readings when the user names none."""
    if format is PVGIS:
        folded = [fold(name) for name in layout.names]
        for names in _PVGIS_COLUMNS:
            if set(names) <= set(folded):
                return [folded.index(name) for name in names]
    measures: tuple[str, ...] = ()
    if options.voltage or options.voltage_column is not None:
        measures = ("current",)
    elif options.load_ohms:
        measures = ("voltage", "current")
    has_fixed_columns = format not in (LOGGER, MIDC)  # Then the choice is no guess, and needs no note.
    return [guess_column(layout, taken, measures, [] if has_fixed_columns else notes)]


def _named_column(layout: Layout, wanted: str | int, clock: Clock, notes: list[str]) -> int:
    """The column of readings that the user asked for, with a note if its name is not quite what they typed."""
    column = find_column(layout, wanted, "column")
    name = layout.name(column)
    typed = fold(str(wanted))
    if typed not in (fold(name), str(column + 1)):
        note = f"Took {wanted!r} to mean {name!r}."
        lacks_only_the_unit = typed == fold(split_unit(name)[0])
        notes.append(Remark(note) if lacks_only_the_unit else note)
    if column in clock.columns:
        raise InputError(
            f"{name!r} holds the time. Set {option('column')} to another, "
            f"counting from 1, or {option('time_column')} to 'none'."
        )
    return column


def _choose_unit(layout: Layout, format: Format, column: int, name: str, options: Options, notes: list[str]) -> Unit:
    """The unit of the readings: the user's, or else the one that the format implies or the file states."""
    implied = format.unit_of(name)
    stated = parse_unit(implied) if implied else column_unit(layout, column)
    if stated is None:
        unit = _unit_from_options(layout, column, name, options, notes)
    else:
        unit = options.unit or stated
        if stated.measure == "lux" and unit.measure != "lux":
            raise InputError(
                f"{name!r} is in {stated.name}, not {unit.name}. Leave out {option('unit')}, "
                f"and set {option('lux_per_wm2')} to the lux in 1 W/m2 of that light."
            )
        if not unit_in_cells(layout, column):  # A cell with its own unit is converted, and not overruled.
            _warn_of_overruled_unit(stated, unit, "unit", notes)
    if options.hold and not unit.is_rate:
        raise InputError(f"{option('hold')} applies to a rate, such as W or W/m2, but {name!r} is in {unit.name}")
    return unit


def _unit_from_options(layout: Layout, column: int, name: str, options: Options, notes: list[str]) -> Unit:
    """The unit of a column for which the file states none that is known."""
    marked = [text for text in layout.header(column) if has_unit_marks(text)]
    if marked:
        finding = f"{quote(marked[0])} seems to state a unit that is not known"
        if options.unit is None:
            raise InputError(
                f"{finding}. If it equals one such as W/m2, Wh/m2, mW, J, mA, V, klux or lm/ft2, set {option('unit')} "
                "to that. Otherwise convert the column to one of those first."
            )
        notes.append(f"{finding}. It was read as {options.unit.name}, as {option('unit')} says.")
    if options.unit:
        return options.unit
    if options.lux_per_wm2:
        notes.append(f"Took {name!r} to be in lux. Set {option('unit')} to confirm or change that.")
        return parse_unit("lux")
    raise InputError(
        f"the file does not say the unit of {name!r}, read from line {layout.first_line}. "
        f"Set {option('unit')}, such as W/m2, Wh/m2, W, mW, J, mA, V, lux or byte."
    )


def _voltage_unit(layout: Layout, column: int | None, options: Options, notes: list[str]) -> Unit | None:
    """The unit of the column of voltages, or None if there is no such column."""
    given = options.voltage_unit
    if column is None:
        if given:
            raise InputError(f"{option('voltage_unit')} is the unit of {option('voltage_column')}, which is not set")
        return None
    name = layout.name(column)
    stated = column_unit(layout, column)
    if stated and stated.measure != "voltage":
        raise InputError(f"{option('voltage_column')} must hold a voltage, but {name!r} is in {stated.name}")
    if not stated and not given:
        raise InputError(f"the file does not say the unit of {name!r}. Set {option('voltage_unit')}, such as V or mV.")
    if stated and given and not unit_in_cells(layout, column):
        _warn_of_overruled_unit(stated, given, "voltage_unit", notes)
    return given or stated


def _warn_of_overruled_unit(stated: Unit, given: Unit, option_name: str, notes: list[str]) -> None:
    """Warn if the unit that an option gives is not the one that the file states."""
    if stated.is_like(given) and math.isclose(stated.factor, given.factor):
        return
    note = f"The file says {stated.name}, but {option(option_name)} says {given.name}, which was used."
    if stated.is_electric and not given.is_electric:
        note += (
            f" A {stated.measure} is no power. To convert it, leave out {option('unit')}, and set "
            f"{option('voltage')}, {option('voltage_column')} or {option('load_ohms')}."
        )
    notes.append(note)
