"""Reading the time and the reading of every row of a source, with the conventions of its format applied.

`read_rows` works on any table. It passes over the file once, and hands each block of rows to a collector for each
column that matters: the clock, the readings, their quality flags or voltages, and any labels that may tell several
series apart. `read_rows_with_pvlib` is for the files of weather services.
"""

from dataclasses import dataclass, replace

import numpy as np

from ._pvlib import read_with_pvlib
from ._source import Source
from .amounts import drop_codes, drop_signed_codes
from .common import DAY, HOUR, Floats, Ints, Remark, count
from .notation import fold
from .options import ANY_VALUE
from .tables import DWD, EPW, JMA, LOGGER, SURFRAD, Body, NumberColumn, warn_of_declared_codes
from .times import (
    Clock,
    CountColumn,
    LabelColumn,
    StampColumns,
    Stamps,
    check_joined_tables,
    check_missed_time_of_day,
    check_table_without_stamps,
    is_bunched,
    label_columns,
)

# The values of the quality flags.
_SURFRAD_BAD = 1
_JMA_NOT_OBSERVED = 0
_JMA_MISSING = 1
_JMA_FLAG_TITLE = "品質情報"  # "Quality information" stands below the name of a column of flags.
# It is never night in Japan between these hours.
_JMA_FIRST_DAY_HOUR = 9
_JMA_LAST_DAY_HOUR = 16
_MAX_EXTRA_LABEL_COLUMNS = 12  # If the stamps are bunched, this many more columns are tried as labels.


@dataclass(frozen=True)
class Rows:
    """The rows of data in the file's order. `readings` are in the source's `power_unit`, and NaN where missing."""

    stamps: Stamps | None
    readings: Floats
    line_numbers: Ints


def read_rows_with_pvlib(source: Source, notes: list[str]) -> Rows | None:
    """The rows, or None if the format, the file or the options are not ones that pvlib can take."""
    options = source.options
    has_time_options = options.date_order or options.time_column or options.time_format or options.time_unit
    has_row_options = options.decimal or options.where or options.skip_rows
    if has_time_options or has_row_options or source.is_signed:
        return None
    flag_column = _flag_column(source)
    columns = source.reading_columns if flag_column is None else [*source.reading_columns, flag_column]
    found = read_with_pvlib(source.text, source.format, source.layout, columns)
    if found is None:
        return None
    stamps, values = found
    return Rows(stamps, _unsigned_readings(source, values, stamps, notes), stamps.line_numbers)


def read_rows(source: Source, notes: list[str]) -> Rows:
    """The rows of any table. Refuses one that cannot be read as a single series, and names the line at fault."""
    layout = source.layout
    options = source.options
    clock = _effective_clock(source)
    if not clock.columns:
        check_table_without_stamps(layout, {*source.reading_columns, *source.where}, options, notes)

    times: CountColumn | StampColumns
    if "count" in clock.parts:
        times = CountColumn(layout, clock.parts["count"], options)
    else:
        times = StampColumns(layout, clock, options)
    numbers = _number_collectors(source)
    taken = {*numbers, *clock.columns, *source.where}
    labels = {}
    if source.format in (LOGGER, DWD):  # A file in any other format holds one site.
        labels = {column: LabelColumn(layout.name(column)) for column in label_columns(layout, taken)}

    body = _body(source, {*taken, *labels})
    block_line_numbers = []
    for block in body.blocks(notes):
        block_line_numbers.append(block.line_numbers)
        times.add(block)
        for column, collector in numbers.items():
            collector.add(block.cells[column], block.line_numbers)
        for column, label_column in labels.items():
            label_column.add(block.cells[column])
    line_numbers = np.concatenate(block_line_numbers)

    stamps = times.finish(line_numbers, notes) if clock.columns else None
    if stamps and source.format is EPW and "minute" in clock.parts:
        stamps = replace(stamps, seconds=stamps.seconds - HOUR)  # EPW's hour 1 and minute 15 mean 00:15.
    if stamps and options.time_column is None:
        check_missed_time_of_day(layout, clock, stamps, taken)
    _check_labels(source, labels, stamps, notes)
    pools_all_series = ANY_VALUE in source.where.values()
    if stamps and not pools_all_series and is_bunched(stamps.seconds):
        _check_other_columns_as_labels(source, {*taken, *labels}, stamps)

    values = {column: collector.finish(notes) for column, collector in numbers.items()}
    if source.is_signed:
        readings = _signed_readings(source, values, notes)
    else:
        readings = _unsigned_readings(source, values, stamps, notes)
    if stamps and not pools_all_series:
        check_joined_tables(stamps, readings, body.repeated_headers)
    return Rows(stamps, readings, line_numbers)


def _effective_clock(source: Source) -> Clock:
    """The source's clock, without the minutes of an hourly EPW file, which are a constant that means nothing."""
    clock = source.clock
    if source.format is EPW and source.layout.distinct_count(EPW.column_names.index("minute")) == 1:
        return replace(clock, parts={part: column for part, column in clock.parts.items() if part != "minute"})
    return clock


def _body(source: Source, columns: set[int]) -> Body:
    has_stamps = bool(source.clock.columns)
    return Body(source.text, source.layout, source.reading_columns[0], columns, has_stamps, source.where)


def _number_collectors(source: Source) -> dict[int, NumberColumn]:
    """A collector for each column of readings, of flags and of voltages."""
    layout = source.layout
    decimal = source.options.decimal
    missing = source.options.missing.texts
    collectors = {}
    for column in source.reading_columns:
        collectors[column] = NumberColumn(layout, column, decimal, missing, source.cell_unit)
    flag_column = _flag_column(source)
    if flag_column is not None and flag_column not in collectors:
        collectors[flag_column] = NumberColumn(layout, flag_column, decimal)
    if source.voltage_column is not None:
        unit = source.circuit.voltage_unit
        collectors[source.voltage_column] = NumberColumn(layout, source.voltage_column, decimal, missing, unit)
    return collectors


def _check_labels(source: Source, labels: dict[int, LabelColumn], stamps: Stamps | None, notes: list[str]) -> None:
    """Refuse labels that show several series, or several units."""
    for label_column in sorted(labels.values(), key=lambda label_column: label_column.label_count):
        label_column.check_one_series(stamps.seconds if stamps else None, notes)
    for column, label_column in labels.items():
        follows_readings = column == source.reading_columns[0] + 1
        if follows_readings or fold(source.layout.name(column)).startswith("unit"):
            label_column.check_one_unit()


def _check_other_columns_as_labels(source: Source, taken: set[int], stamps: Stamps) -> None:
    """Read the file again to see whether any other column explains its bunched stamps by telling series apart."""
    layout = source.layout
    columns = sorted(layout.columns_except(taken), key=layout.distinct_count)[:_MAX_EXTRA_LABEL_COLUMNS]
    if not columns:
        return
    labels = {column: LabelColumn(layout.name(column)) for column in columns}
    for block in _body(source, set(columns)).blocks(notes=[]):
        for column, label_column in labels.items():
            label_column.add(block.cells[column])
    for label_column in sorted(labels.values(), key=lambda label_column: label_column.label_count):
        label_column.check_one_series(stamps.seconds, notes=[])


def _signed_readings(source: Source, values: dict[int, Floats], notes: list[str]) -> Floats:
    """Each row's power, from the values by column, where those are currents or voltages or are to be negated."""

    def without_codes(column: int) -> Floats:
        cleaned = drop_signed_codes(values[column], source.options.missing, notes)
        warn_of_declared_codes(source.layout, cleaned, notes)
        return cleaned

    readings = np.sum([without_codes(column) for column in source.reading_columns], axis=0)
    if source.options.negate:
        readings = -readings
    voltages = None if source.voltage_column is None else without_codes(source.voltage_column)
    return source.circuit.power(readings, voltages)


def _unsigned_readings(source: Source, values: dict[int, Floats], stamps: Stamps | None, notes: list[str]) -> Floats:
    """Each row's reading, from the values by column, with NaN for codes and for readings that are flagged as bad."""
    parts = [drop_codes(values[column], source.cell_unit, source.options.missing) for column in source.reading_columns]
    readings: Floats = sum(parts[1:], start=parts[0])
    if source.format is LOGGER:
        warn_of_declared_codes(source.layout, readings, notes)
    flag_column = _flag_column(source)
    if flag_column is None:
        return readings
    if source.format is SURFRAD:
        return np.where(values[flag_column] == _SURFRAD_BAD, np.nan, readings)
    return _apply_jma_flags(readings, values[flag_column], stamps, notes)


def _flag_column(source: Source) -> int | None:
    """The column that grades the readings, if the format has one. The nearest to their right is preferred."""
    layout = source.layout
    reading_column = source.reading_columns[0]
    if reading_column >= len(layout.names):
        return None
    name = layout.names[reading_column]
    for column in [*range(reading_column, len(layout.names)), *reversed(range(reading_column))]:
        if source.format is JMA and layout.names[column] == name and _JMA_FLAG_TITLE in layout.details[column]:
            return column
        if source.format is SURFRAD and fold(layout.names[column]) == fold(name) + "flag":
            return column
    return None


def _apply_jma_flags(readings: Floats, flags: Floats, stamps: Stamps | None, notes: list[str]) -> Floats:
    """The readings with NaN where JMA flags them as missing, and 0 for the blanks that it leaves at night."""
    is_night = np.isnan(readings) & (flags == _JMA_NOT_OBSERVED)
    if stamps:
        hours = stamps.seconds % DAY / HOUR
        has_times_of_day = hours.any()  # A row for a whole day is never night.
        is_night &= has_times_of_day & ((hours < _JMA_FIRST_DAY_HOUR) | (hours > _JMA_LAST_DAY_HOUR))
    if is_night.any():
        notes.append(Remark(f"Read {count(is_night.sum(), 'blank')} with quality flag 0 as night, not as gaps."))
    readings = np.where(flags == _JMA_MISSING, np.nan, readings)
    return np.where(is_night, 0.0, readings)
