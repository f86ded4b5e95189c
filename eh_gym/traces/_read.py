"""Reading a trace from a file: text, table, columns, stamps, grid, in that order."""

import math
import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import InputError
from ._clean import drop_impossible
from ._clock import find_clock
from ._columns import column_unit, find_column, guess_column
from ._doubts import check_names, doubt_header, refuse_running_total
from ._formats import LOGGER, MIDC, PVGIS, detect_format
from ._grid import Grid, find_grid, first_start, per_interval
from ._layout import find_layout
from ._options import Options, check_date_order, check_decimal, check_seconds
from ._pvlib import pvgis_json_as_table
from ._source import Source
from ._spellings import fold
from ._text import GUESSED_ENCODING, Text, open_text
from ._trace import Trace, build_trace
from ._units import Unit, parse_unit
from ._wording import count, option

_PVGIS_COMPONENTS = ("gbi", "gdi", "gri")


def read_trace(
    path: str | PathLike[str],
    *,
    column: str | int | None = None,
    unit: str | None = None,
    step: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
) -> Trace:
    """Read a weather file or a delimited logger file, whose format is told from its content.

    An option is needed only where the file leaves the matter open, and the error then names it.

    Args:
        column: the readings, by name or by number from 1.
        unit: their unit, such as "W/m2", "MJ/m2", "mW", "kWh cumulative" or "byte".
        step: the seconds between rows, for a file whose stamps are absent or irregular.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "." or ",".
        encoding: a name that Python knows, such as "cp1251".
        time_column: the stamps, by name or number; "date+time" joins two, and "none" ignores them.

    Raises:
        InputError: the file cannot be read, or could be read in more than one way.
    """
    options = Options(
        column=column,
        unit=None if unit is None else parse_unit(unit),
        step=None if step is None else check_seconds(step, option("step")),
        date_order=check_date_order(date_order),
        decimal=check_decimal(decimal),
        time_column=time_column,
    )
    notes: list[str] = []
    try:
        text = open_text(Path(path).expanduser(), encoding, notes)
        if not _is_json(text):
            return _read_table(text, options, notes)
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "pvgis.csv")
            table.write_text(pvgis_json_as_table(text), encoding="utf-8")
            return _read_table(open_text(table, "utf-8", notes), options, notes)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except InputError as error:
        guess = f" {GUESSED_ENCODING}" if GUESSED_ENCODING in notes else ""
        raise InputError(f"{path}: {error}{guess}") from None


def _is_json(text: Text) -> bool:
    with text.open() as file:
        return bool(re.match(r'\s*[\[{]\s*["{]', file.read(100)))


def _read_table(text: Text, options: Options, notes: list[str]) -> Trace:
    source = _find_source(text, options, notes)
    name = " + ".join(map(source.layout.name, source.columns))
    unit = _find_unit(source, name, options.unit, notes)
    grid, rows, start = _read_grid(source, options, notes)

    readings, clipped = grid.readings, 0
    if unit.counting != "cumulative":
        if unit.counting is None and not unit.is_rate and source.format in (LOGGER, MIDC):
            refuse_running_total(grid, name, unit)
        readings = drop_impossible(readings, unit, grid.step, notes)
        if np.any(np.diff(grid.positions) == 0) and (clipped := int(np.sum(readings < 0))):
            notes.append(f"Set {count(clipped, 'negative reading')} to 0.")
            readings = np.maximum(readings, 0.0)  # before they can cancel others in their interval
    readings = per_interval(grid, readings, unit, notes)
    trace = build_trace(readings, unit, grid.step, start, rows, source.format.name, name, notes)
    return replace(trace, negative=trace.negative + clipped)


def _find_source(text: Text, options: Options, notes: list[str]) -> Source:
    format, layout = detect_format(find_layout(text.head, options.decimal))
    if not format.names:
        check_names(layout)
    if format is LOGGER:
        notes += doubt_header(layout)
    clock = find_clock(layout, options.time_column)
    folded = [fold(name) for name in layout.names]
    if options.column is not None:
        columns = [find_column(layout, options.column, "column")]
        if fold(str(options.column)) not in (fold(layout.name(columns[0])), str(columns[0] + 1)):
            notes.append(f"Took {options.column!r} to mean {layout.name(columns[0])!r}.")
        if columns[0] in clock.columns:
            raise InputError(
                f"{layout.name(columns[0])!r} holds the time. Set {option('column')} to another, "
                f"counting from 1, or {option('time_column')} to 'none'."
            )
    elif format is PVGIS and "gi" in folded:
        columns = [folded.index("gi")]
    elif format is PVGIS and set(_PVGIS_COMPONENTS) <= set(folded):
        columns = [folded.index(name) for name in _PVGIS_COMPONENTS]
    else:
        columns = [guess_column(layout, clock.columns, notes if format in (LOGGER, MIDC) else [])]
    return Source(text, format, layout, clock, columns)


def _find_unit(source: Source, name: str, given: Unit | None, notes: list[str]) -> Unit:
    implied = source.format.unit_of(name)
    stated = parse_unit(implied) if implied else column_unit(source.layout, source.columns[0])
    unit = given or stated
    if unit is None:
        raise InputError(
            f"the file does not say the unit of {name!r}, read from line {source.layout.first_line}. "
            f"Set {option('unit')}, such as W/m2, Wh/m2, W, mW, J or byte."
        )
    if stated and (
        (stated.amount_unit, stated.is_rate) != (unit.amount_unit, unit.is_rate)
        or not math.isclose(stated.factor, unit.factor)
    ):
        notes.append(f"The file says {stated.name}, but {option('unit')} says {unit.name}, which was used.")
    return unit


def _read_grid(source: Source, options: Options, notes: list[str]) -> tuple[Grid, int, float]:
    """The grid, the rows read and the start.

    A weather file that pvlib cannot take, such as one saved again by a spreadsheet, is read as a table
    under its format's conventions. That reader either succeeds or names the line at fault.
    """
    position = source.format.stamp_position
    if options.date_order is options.decimal is options.time_column is None:
        with suppress(InputError):
            added: list[str] = []
            if found := source.from_pvlib(added):
                grid = find_grid(*found, options.step, added)
                notes += added
                return grid, len(found[1]), first_start(grid, position, notes)
    stamps, readings = source.from_table(options, notes)
    if stamps is None:
        assert options.step is not None
        notes.append(f"With no time stamps, the rows were taken as {options.step:g} s apart from midnight.")
        return Grid(readings, np.arange(len(readings)), options.step, 0.0, 0.0), len(readings), 0.0
    grid = find_grid(stamps, readings, options.step, notes)
    return grid, len(readings), first_start(grid, position, notes)
