"""Reading a trace from a file, by running the stages in order.

The file becomes text (`to_text`). Its first lines decide what to read (`find_source`). All its rows are then read
(`read_rows`), placed on a regular grid (`find_grid`), and turned into amounts (`build_trace`).

A wrong total is worse than a refusal. So a stage that must guess either says so in a note, or refuses the file and
names the option that settles the matter.
"""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ._rows import Rows, read_rows, read_rows_with_pvlib
from ._source import Source, find_source
from ._trace import Origin, Trace, build_trace
from .amounts import Grid, check_not_running_total, find_grid, start_of_first_interval
from .common import Remark, option
from .files import GUESSED_ENCODING, to_text
from .notation import check_time_format, parse_unit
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
from .tables import LOGGER, MIDC, warn_of_title_in_data
from .times import check_time_unit

if TYPE_CHECKING:
    import pandas as pd

_CLOCK_TOLERANCE = 1e-3  # The totals under two clocks may differ by this share.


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
            text, format_name = to_text(content, Path(folder), options, notes)
            source = find_source(text, format_name, options, notes)
            trace = _read_source(source, notes)
            if source.format is LOGGER:
                _check_alternative_clocks(source, trace)
            return trace
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror or error}") from None
    except InputError as error:
        hint = f" {GUESSED_ENCODING}" if GUESSED_ENCODING in notes else ""
        raise InputError(f"{prefix}{error}{hint}") from None


def _read_source(source: Source, notes: list[str]) -> Trace:
    rows, grid = _read_onto_grid(source, notes)
    start = start_of_first_interval(grid, source.format.stamp_position, notes) if rows.stamps else 0.0
    unit = source.power_unit
    may_be_running_total = not unit.is_rate and unit.counting is None and source.format in (LOGGER, MIDC)
    if may_be_running_total:
        check_not_running_total(grid, source.name, unit, notes)
    origin = Origin(source.format.name, source.name, rows=len(rows.readings), start_s=start, first_day=grid.first_day)
    return build_trace(grid, unit, origin, notes, hold=source.options.hold)


def _read_onto_grid(source: Source, notes: list[str]) -> tuple[Rows, Grid]:
    """The rows and their grid, from pvlib if it can read the file.

    A weather file that pvlib cannot take, such as one saved again by a spreadsheet, is read as a table under its
    format's conventions. That either succeeds or names the line at fault.
    """
    with suppress(InputError):
        pvlib_notes: list[str] = []  # These are dropped if the attempt fails.
        rows = read_rows_with_pvlib(source, pvlib_notes)
        if rows:
            grid = _grid_of(rows, source, pvlib_notes)
            notes += pvlib_notes
            return rows, grid
    rows = read_rows(source, notes)
    return rows, _grid_of(rows, source, notes)


def _grid_of(rows: Rows, source: Source, notes: list[str]) -> Grid:
    """The grid of the rows' stamps or, if they have none, one with a row in each interval of the user's step."""
    options = source.options
    if rows.stamps:
        return find_grid(rows.stamps, rows.readings, options, notes)
    if options.hold:
        raise InputError(f"{option('hold')} needs time stamps, and none were found. Set {option('time_column')}.")
    assert options.step is not None  # `read_rows` refuses a table that has neither stamps nor a step.
    if source.format is LOGGER and not options.skip_rows and not source.clock.columns:
        warn_of_title_in_data(source.layout, len(rows.readings), notes)
    notes.append(Remark(f"With no time stamps, the rows were taken as {options.step:g} s apart from midnight."))
    return Grid(rows.readings, np.arange(len(rows.readings)), options.step, rows.line_numbers)


def _check_alternative_clocks(source: Source, trace: Trace) -> None:
    """Refuse a guess at the time column if another column could be the time too, and would give another total."""
    for clock in source.clock.alternatives:
        try:
            other = _read_source(replace(source, clock=clock), notes=[])
        except InputError:
            continue  # That column cannot be the time.
        if not math.isclose(_total(trace), _total(other), rel_tol=_CLOCK_TOLERANCE):
            raise InputError(
                f"{source.clock.name(source.layout)} and {clock.name(source.layout)} could each be the time, "
                f"and give different totals. Set {option('time_column')} to the time of measurement."
            )


def _total(trace: Trace) -> float:
    """The measured energy or, for a trace of data, the sum of its amounts."""
    return trace.total_wh or float(trace.amounts.sum())
