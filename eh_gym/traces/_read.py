"""Reading a trace from a file: text, table, columns, stamps, grid, in that order."""

import math
import re
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from eh_gym.errors import InputError, unknown
from eh_gym.traces._clean import drop_impossible
from eh_gym.traces._clock import find_clock
from eh_gym.traces._columns import column_unit, find_column, guess_column
from eh_gym.traces._common import DAY, Floats, count, fold, option, seconds
from eh_gym.traces._formats import LOGGER, MIDC, PVGIS, detect
from eh_gym.traces._grid import Grid, find_grid, per_interval, start_of
from eh_gym.traces._layout import check_names, doubts_above, find_layout
from eh_gym.traces._pvlib import pvgis_json_as_table
from eh_gym.traces._source import Source
from eh_gym.traces._spellings import DATE_ORDERS
from eh_gym.traces._text import GUESSED_ENCODING, Text, open_text
from eh_gym.traces._trace import Trace, build_trace
from eh_gym.traces._units import Unit, parse_unit

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_PVGIS_COMPONENTS = ("gbi", "gdi", "gri")


@dataclass(frozen=True)
class _Options:
    column: str | int | None
    unit: Unit | None
    step: float | None
    date_order: str | None
    decimal: str | None
    time_column: str | int | None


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
    if date_order is not None and str(date_order).lower() not in DATE_ORDERS:
        raise InputError(f"{unknown('date order', date_order, DATE_ORDERS)}. Set {option('date_order')}.")
    if decimal is not None and decimal not in _DECIMALS:
        raise InputError(f"{option('decimal')} must be '.' or ',', not {decimal!r}")
    options = _Options(
        column,
        None if unit is None else parse_unit(unit),
        None if step is None else seconds(step, option("step")),
        date_order and date_order.lower(),
        decimal and _DECIMALS[decimal],
        time_column,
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


def _read_table(text: Text, options: _Options, notes: list[str]) -> Trace:
    source = _find_source(text, options, notes)
    name = " + ".join(map(source.layout.name, source.columns))
    unit = _find_unit(source, name, options.unit, notes)
    grid, rows, start = _place(source, options, notes)

    readings, clipped = grid.readings, 0
    if unit.counting != "cumulative":
        if unit.counting is None and not unit.is_rate and source.format in (LOGGER, MIDC):
            _refuse_running_total(grid, name, unit)
        readings = drop_impossible(readings, unit, grid.step, notes)
        if np.any(np.diff(grid.positions) == 0) and (clipped := int(np.sum(readings < 0))):
            notes.append(f"Set {count(clipped, 'negative reading')} to 0.")
            readings = np.maximum(readings, 0.0)  # before they can cancel others in their interval
    readings = per_interval(grid, readings, unit, notes)
    trace = build_trace(readings, unit, grid.step, start, rows, source.format.name, name, notes)
    return replace(trace, negative=trace.negative + clipped)


def _find_source(text: Text, options: _Options, notes: list[str]) -> Source:
    format, layout = detect(find_layout(text.head, options.decimal))
    if not format.names:
        check_names(layout)
    if format is LOGGER:
        notes += doubts_above(layout)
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


def _place(source: Source, options: _Options, notes: list[str]) -> tuple[Grid, int, float]:
    """The grid, the rows read and the start.

    A weather file that pvlib cannot take, such as one saved again by a spreadsheet, is read as a table
    under its format's conventions. That reader either succeeds or names the line at fault.
    """
    marks = source.format.marks
    if options.date_order is options.decimal is options.time_column is None:
        with suppress(InputError):
            added: list[str] = []
            if found := source.from_pvlib(added):
                grid = find_grid(*found, options.step, added)
                notes += added
                return grid, len(found[1]), start_of(grid, marks, notes)
    stamps, readings = source.from_table(options.step, options.date_order, options.decimal, notes)
    if stamps is None:
        assert options.step is not None
        notes.append(f"With no time stamps, the rows were taken as {options.step:g} s apart from midnight.")
        return Grid(readings, np.arange(len(readings)), options.step, 0.0, 0.0), len(readings), 0.0
    grid = find_grid(stamps, readings, options.step, notes)
    return grid, len(readings), start_of(grid, marks, notes)


def _refuse_running_total(grid: Grid, name: str, unit: Unit) -> None:
    """Adding up a meter's readings would overstate the harvest many times over."""
    changes: Floats = np.diff(grid.readings[~np.isnan(grid.readings)])
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    climbs = rises >= 10 and falls <= rises / 6 and (len(grid.readings) * grid.step >= DAY / 2 or not falls)
    if climbs or re.search(r"(?i)cumul|kumul|lifetime|today", name):
        raise InputError(
            f"{name!r} looks like a running total. Set {option('unit')} to '{unit.name} cumulative' "
            f"if it is, or to '{unit.name} per row' if each row is its own amount."
        )
