"""Reading a trace from a file: text, table, columns, stamps, grid, in that order."""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ._source import Source
from ._trace import Origin, Trace, build_trace
from .amounts._circuit import Circuit
from .amounts._grid import Grid, find_grid, first_start
from .common._messages import Remark, option, quote
from .files._text import GUESSED_ENCODING, Text, check_length
from .files._to_text import as_text
from .notation._cells import fold
from .notation._time_format import check_time_format
from .notation._units import Unit, has_unit_marks, parse_unit, split_unit
from .options import (
    Missing,
    Options,
    Where,
    check_date_order,
    check_decimal,
    check_load,
    check_lux,
    check_missing,
    check_positive,
    check_voltage,
    check_voltage_unit,
    check_where,
)
from .tables._columns import column_unit, find_column, guess_column, paired_voltage, unit_in_cells
from .tables._find_layout import Layout, find_layout
from .tables._layout_checks import (
    check_names,
    doubt_decimal_commas,
    doubt_first_rows,
    doubt_header,
    doubt_running_total,
)
from .tables._weather_formats import LOGGER, MIDC, PVGIS, Format, detect_format
from .times._count_column import check_time_unit
from .times._find_clock import Clock, find_clock

if TYPE_CHECKING:
    import pandas as pd

_CLOCK_TOLERANCE = 1e-3  # by which the totals under two clocks may differ
_PVGIS_COLUMNS = (("gi",), ("gbi", "gdi", "gri"))  # on a tilted plane: the whole, or else its parts


def read_trace(
    path: "str | PathLike[str] | pd.Series[Any] | pd.DataFrame",
    *,
    column: str | int | None = None,
    unit: str | None = None,
    step: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
    where: Where | None = None,
    skip_rows: int = 0,
    missing: Missing | None = None,
    hold: bool = False,
    lux_per_wm2: float | None = None,
    sheet: str | int | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    voltage: float | None = None,
    voltage_column: str | int | None = None,
    voltage_unit: str | None = None,
    load_ohms: float | None = None,
    negate: bool = False,
) -> Trace:
    """Read a weather or logger file, whose format is told from its content, or a pandas series with a time index.

    An option is needed only where the file leaves the matter open, and an error or a note then names it.

    Args:
        column: the readings, by name or by number from 1.
        unit: their unit, such as "W/m2", "MJ/m2", "mW", "kWh cumulative", "mA", "V" or "byte".
        step: the seconds of an interval, for a file whose stamps are absent, irregular or closer together.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "." or ",".
        encoding: a name that Python knows, such as "cp1251".
        time_column: the stamps, by name or number; "date+time" joins columns, and "none" ignores them.
        where: the rows to read, as "station=1", a list of such conditions, or {"station": 1}.
        skip_rows: the lines to pass over at the top of the file.
        missing: a code that stands for no reading, such as -9, or a list of codes.
        hold: each reading lasts until the next row, as in a log of changes. Needs `step`.
        lux_per_wm2: the lux in 1 W/m² of the light measured, for readings in lux.
        sheet: a workbook's sheet, by name or by number from 1.
        time_format: the spelling of the stamps in the codes of `strptime`, such as "%d/%m/%Y %I:%M %p".
        time_unit: the unit of a clock that counts, such as "s", "us" or "30 min".
        voltage: the fixed voltage, in volts, for readings that are currents.
        voltage_column: the voltage of each row, by name or number, for readings that are currents.
        voltage_unit: the unit of that column, such as "V" or "mV".
        load_ohms: the resistance of the load, for readings that are the voltage across it or the current through it.
        negate: reverse the sign of the readings, for an instrument that counts harvested power as negative.

    Raises:
        InputError: the file cannot be read, or could be read in more than one way.
    """
    options = Options(
        column=column,
        unit=None if unit is None else parse_unit(unit),
        step=None if step is None else check_positive(step, option("step")),
        date_order=check_date_order(date_order),
        decimal=check_decimal(decimal),
        encoding=encoding,
        time_column=time_column,
        where=check_where(where),
        skip_rows=skip_rows,
        missing=check_missing(missing),
        hold=hold,
        lux_per_wm2=check_lux(lux_per_wm2),
        sheet=sheet,
        time_format=check_time_format(time_format),
        time_unit=check_time_unit(time_unit),
        voltage=check_voltage(voltage),
        voltage_column=voltage_column,
        voltage_unit=check_voltage_unit(voltage_unit),
        load_ohms=check_load(load_ohms),
        negate=negate,
    )
    content = Path(path).expanduser() if isinstance(path, str | PathLike) else path
    prefix = f"{path}: " if isinstance(content, Path) else ""
    notes: list[str] = []
    try:
        with tempfile.TemporaryDirectory() as folder:
            text, format = as_text(content, Path(folder), options, notes)
            source = _find_source(text, format, options, notes)
            trace = _read_source(source, notes)
            _check_rival_clocks(source, trace)
            return trace
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror or error}") from None
    except InputError as error:
        guess = f" {GUESSED_ENCODING}" if GUESSED_ENCODING in notes else ""
        raise InputError(f"{prefix}{error}{guess}") from None


def _find_source(text: Text, format: Format | None, options: Options, notes: list[str]) -> Source:
    check_length(text)
    layout = find_layout(text.head, options.decimal, options.skip_rows, options.time_format)
    if format is None:
        format, layout = detect_format(layout)
    if not format.names:
        check_names(layout)
    clock = find_clock(layout, options, notes if format is LOGGER else [])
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
        notes += doubt_header(layout) + doubt_decimal_commas(layout, columns[0], clock, options.decimal)
    name = " + ".join(map(layout.name, columns))
    implied = format.unit_of(name)
    stated = parse_unit(implied) if implied else column_unit(layout, columns[0])
    unit = _choose_unit(stated, name, layout, columns[0], options, notes)
    if voltage_column in (*columns, *clock.columns):
        raise InputError(f"{option('voltage_column')} must differ from the columns of the current and of the time")
    has_circuit = voltage_column is not None or options.voltage or options.load_ohms
    if unit.measure == "current" and not has_circuit:
        voltage_column = paired_voltage(layout, columns[0])
        if voltage_column is not None:
            notes.append(f"Multiplied {name!r} by {layout.name(voltage_column)!r} to get the power.")
    circuit = Circuit(options.voltage, options.load_ohms, _voltage_unit(layout, voltage_column, options, notes))
    source = Source(text, format, layout, clock, columns, name, unit, where, options, circuit, voltage_column)
    source.power_unit()  # This refuses options that do not suit the unit, before the whole file is read.
    return source


def _voltage_unit(layout: Layout, column: int | None, options: Options, notes: list[str]) -> Unit | None:
    given = options.voltage_unit
    if column is None and given:
        raise InputError(f"{option('voltage_unit')} is the unit of {option('voltage_column')}, which is not set")
    if column is None:
        return None
    name, stated = layout.name(column), column_unit(layout, column)
    if stated and stated.measure != "voltage":
        raise InputError(f"{option('voltage_column')} must hold a voltage, but {name!r} is in {stated.name}")
    if not stated and not given:
        raise InputError(f"the file does not say the unit of {name!r}. Set {option('voltage_unit')}, such as V or mV.")
    if stated and given and not unit_in_cells(layout, column):
        notes += _doubt_override(stated, given, "voltage_unit")
    return given or stated


def _doubt_override(stated: Unit, given: Unit, setting: str) -> list[str]:
    """A note if the unit that an option gives is not the one that the file states."""
    if stated.is_like(given) and math.isclose(stated.factor, given.factor):
        return []
    note = f"The file says {stated.name}, but {option(setting)} says {given.name}, which was used."
    if stated.is_electric and not given.is_electric:
        note += (
            f" A {stated.measure} is no power. To convert it, leave out {option('unit')}, and set "
            f"{option('voltage')}, {option('voltage_column')} or {option('load_ohms')}."
        )
    return [note]


def _default_columns(layout: Layout, format: Format, taken: set[int], options: Options, notes: list[str]) -> list[int]:
    folded = [fold(name) for name in layout.names]
    for names in _PVGIS_COLUMNS if format is PVGIS else ():
        if set(names) <= set(folded):
            return [folded.index(name) for name in names]
    measures: tuple[str, ...] = ()
    if options.voltage or options.voltage_column is not None:
        measures = ("current",)
    elif options.load_ohms:
        measures = ("voltage", "current")
    return [guess_column(layout, taken, measures, notes if format in (LOGGER, MIDC) else [])]


def _named_column(layout: Layout, wanted: str | int, clock: Clock, notes: list[str]) -> int:
    column = find_column(layout, wanted, "column")
    name, typed = layout.name(column), fold(str(wanted))
    if typed not in (fold(name), str(column + 1)):
        note = f"Took {wanted!r} to mean {name!r}."
        notes.append(Remark(note) if typed == fold(split_unit(name)[0]) else note)
    if column in clock.columns:
        raise InputError(
            f"{name!r} holds the time. Set {option('column')} to another, "
            f"counting from 1, or {option('time_column')} to 'none'."
        )
    return column


def _choose_unit(
    stated: Unit | None, name: str, layout: Layout, column: int, options: Options, notes: list[str]
) -> Unit:
    unit = options.unit or stated
    if not stated and (strange := next(filter(has_unit_marks, layout.header(column)), None)):
        doubt = f"{quote(strange)} seems to state a unit that is not known"
        if unit is None:
            raise InputError(
                f"{doubt}. If it equals one such as W/m2, Wh/m2, mW, J, mA, V, klux or lm/ft2, set {option('unit')} "
                "to that. Otherwise convert the column to one of those first."
            )
        notes.append(f"{doubt}. It was read as {unit.name}, as {option('unit')} says.")
    if unit is None and options.lux_per_wm2:
        unit = parse_unit("lux")
        notes.append(f"Took {name!r} to be in lux. Set {option('unit')} to confirm or change that.")
    if unit is None:
        raise InputError(
            f"the file does not say the unit of {name!r}, read from line {layout.first_line}. "
            f"Set {option('unit')}, such as W/m2, Wh/m2, W, mW, J, mA, V, lux or byte."
        )
    if stated and stated.measure == "lux" != unit.measure:
        raise InputError(
            f"{name!r} is in {stated.name}, not {unit.name}. Leave out {option('unit')}, "
            f"and set {option('lux_per_wm2')} to the lux in 1 W/m2 of that light."
        )
    if stated and not unit_in_cells(layout, column):
        notes += _doubt_override(stated, unit, "unit")
    if options.hold and not unit.is_rate:
        raise InputError(f"{option('hold')} applies to a rate, such as W or W/m2, but {name!r} is in {unit.name}")
    return unit


def _read_source(source: Source, notes: list[str]) -> Trace:
    grid, rows, start = _read_grid(source, notes)
    unit = source.power_unit()
    if unit.counting is None and not unit.is_rate and source.format in (LOGGER, MIDC):
        doubt_running_total(grid, source.name, unit, notes)
    return build_trace(grid, unit, Origin(source.format.name, source.name, rows, start), source.options.hold, notes)


def _check_rival_clocks(source: Source, trace: Trace) -> None:
    """Refuse a guess at the time column that decides the total. A column that cannot be read as the time is none."""
    for rival in source.clock.rivals if source.format is LOGGER else ():
        try:
            other = _read_source(replace(source, clock=rival), [])
        except InputError:
            continue
        ours, theirs = (found.total_wh or found.amounts.sum() for found in (trace, other))
        if not math.isclose(ours, theirs, rel_tol=_CLOCK_TOLERANCE):
            raise InputError(
                f"{source.clock.name(source.layout)} and {rival.name(source.layout)} could each be the time, "
                f"and give different totals. Set {option('time_column')} to the time of measurement."
            )


def _read_grid(source: Source, notes: list[str]) -> tuple[Grid, int, float]:
    """The grid, the rows read and the start.

    A weather file that pvlib cannot take, such as one saved again by a spreadsheet, is read as a table
    under its format's conventions. That reader either succeeds or names the line at fault.
    """
    options, position = source.options, source.format.stamp_position
    about_time = options.date_order or options.time_column or options.time_format or options.time_unit
    about_rows = options.decimal or options.where or options.skip_rows
    if not (about_time or about_rows or source.is_signed):  # pvlib knows none of these options.
        with suppress(InputError):
            added: list[str] = []
            if found := source.from_pvlib(added):
                grid = find_grid(*found, options, added)
                notes += added
                return grid, len(found[1]), first_start(grid, position, notes)
    stamps, readings, lines = source.from_table(notes)
    if stamps is not None:
        grid = find_grid(stamps, readings, options, notes)
        return grid, len(readings), first_start(grid, position, notes)
    if options.hold:
        raise InputError(f"{option('hold')} needs time stamps, and none were found. Set {option('time_column')}.")
    assert options.step is not None
    if source.format is LOGGER and not (options.skip_rows or source.clock.columns):
        notes += doubt_first_rows(source.layout, len(readings))
    notes.append(Remark(f"With no time stamps, the rows were taken as {options.step:g} s apart from midnight."))
    return Grid(readings, np.arange(len(readings)), options.step, lines), len(readings), 0.0
