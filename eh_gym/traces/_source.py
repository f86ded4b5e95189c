"""The stamps and readings of a table, with each format's own conventions applied."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ._pvlib import read_with_pvlib
from .amounts._bad_readings import drop_codes, drop_signed_codes
from .amounts._circuit import Circuit
from .common._messages import Remark, count, option
from .common._types import DAY, HOUR, Floats, Ints
from .files._text import Text
from .notation._cells import fold
from .notation._units import Unit, for_light
from .options import ANY_VALUE, Options
from .tables._body import Body
from .tables._find_layout import Layout
from .tables._layout_checks import check_joined_tables, check_time_of_day, doubt_declared_codes, doubt_unread_stamps
from .tables._numbers import NumberColumn
from .tables._weather_formats import DWD, EPW, JMA, LOGGER, SURFRAD, Format
from .times._count_column import CountColumn
from .times._find_clock import Clock
from .times._several_series import LabelColumn, is_bunched, label_columns
from .times._stamp_columns import StampColumns, Stamps

_JMA_UNOBSERVED, _JMA_MISSING = 0, 1
_JMA_DAYLIGHT = (9, 16)  # hours that are never night in Japan
_SURFRAD_BAD = 1
_MAX_OTHER_LABELS = 12


@dataclass(frozen=True)
class Source:
    """What to read from a file. The readings are the sum of `columns`, which is almost always one.

    `unit` is that of the cells. `circuit` and `voltage_column` turn a current or a voltage into power.
    """

    text: Text
    format: Format
    layout: Layout
    clock: Clock
    columns: list[int]
    name: str
    unit: Unit
    where: dict[int, str]
    options: Options
    circuit: Circuit
    voltage_column: int | None

    @property
    def is_signed(self) -> bool:
        """Whether a negative reading may stand for harvested power."""
        return self.unit.is_electric or self.options.negate

    def power_unit(self) -> Unit:
        """The unit of the readings that this source returns, with the factor for lux or for the circuit."""
        return self.circuit.power_unit(for_light(self.unit, self.options.lux_per_wm2, self.name), self.name)

    def from_pvlib(self, notes: list[str]) -> tuple[Stamps, Floats] | None:
        found = read_with_pvlib(self.text, self.format, self.layout, self.columns + self._flag_column())
        return found and (found[0], self._apply_flags(found[0], found[1], notes))

    def from_table(self, notes: list[str]) -> tuple[Stamps | None, Floats, Ints]:
        """The stamps if there are any, the readings, and the line of each."""
        wanted, clock, layout, options = self.columns + self._flag_column(), self.clock, self.layout, self.options
        if not clock.columns:
            self._check_without_stamps(notes)
        if self.format is EPW and len(set(layout.cells(EPW.names.index("minute")))) == 1:
            clock = replace(clock, parts={p: c for p, c in clock.parts.items() if p != "minute"})
        numbers = self._number_columns(wanted)
        taken = {*numbers, *clock.columns, *self.where}
        labels = {c: LabelColumn(layout.name(c)) for c in label_columns(layout, taken) if self.format in (LOGGER, DWD)}
        times: CountColumn | StampColumns
        if "count" in clock.parts:
            times = CountColumn(layout, clock.parts["count"], options)
        else:
            times = StampColumns(layout, clock, options)
        body = self._body({*taken, *labels})
        block_lines = []
        for block in body:
            block_lines.append(block.lines)
            times.add(block)
            for column, collected in numbers.items():
                collected.add(block.cells[column], block.lines)
            for column, label in labels.items():
                label.add(block.cells[column])
        notes += body.notes
        lines = np.concatenate(block_lines)
        stamps = times.finish(lines, notes) if clock.columns else None
        if stamps and self.format is EPW and "minute" in clock.parts:
            stamps = replace(stamps, seconds=stamps.seconds - HOUR)  # hour 1, minute 15 is 00:15
        if stamps and options.time_column is None:
            check_time_of_day(layout, clock, stamps, taken)
        self._check_labels(labels, taken, stamps, notes)

        values = {column: collected.finish(notes) for column, collected in numbers.items()}
        if self.is_signed:
            readings = self._signed_power(values, notes)
        else:
            readings = self._apply_flags(stamps, [values[column] for column in wanted], notes)
            if self.format is LOGGER:
                notes += doubt_declared_codes(layout, readings)
        if stamps and ANY_VALUE not in self.where.values():
            check_joined_tables(stamps, readings, sorted(body.headers))
        return stamps, readings, lines

    def _check_without_stamps(self, notes: list[str]) -> None:
        """Rows without stamps need a step. Stamps that were not understood need a format instead."""
        layout, options = self.layout, self.options
        doubts = [] if options.ignores_stamps else doubt_unread_stamps(layout, {*self.columns, *self.where})
        if doubts and options.step is None:
            raise InputError(doubts[0])
        notes += doubts
        if options.step is None:
            raise InputError(
                f"found no time stamps in the rows from line {layout.first_line}. If it has none, set {option('step')} "
                f"to the seconds between rows. Otherwise set {option('time_column')} to the column that holds them, "
                f"with {option('time_unit')} for a count or {option('time_format')} for a rare spelling."
            )

    def _number_columns(self, wanted: list[int]) -> dict[int, NumberColumn]:
        """A collector for each column of readings, flags and voltages."""
        layout, decimal, codes = self.layout, self.options.decimal, self.options.missing.texts
        numbers = {column: NumberColumn(layout, column, decimal) for column in wanted}
        for column in self.columns:
            numbers[column] = NumberColumn(layout, column, decimal, codes, self.unit)
        if self.voltage_column is not None:
            unit = self.circuit.voltage_unit
            numbers[self.voltage_column] = NumberColumn(layout, self.voltage_column, decimal, codes, unit)
        return numbers

    def _signed_power(self, values: dict[int, Floats], notes: list[str]) -> Floats:
        def without_codes(column: int) -> Floats:
            readings = drop_signed_codes(values[column], self.options.missing, notes)
            notes.extend(doubt_declared_codes(self.layout, readings))
            return readings

        readings = np.sum([without_codes(column) for column in self.columns], axis=0)
        voltages = None if self.voltage_column is None else without_codes(self.voltage_column)
        return self.circuit.power(-readings if self.options.negate else readings, voltages)

    def _check_labels(
        self, labels: dict[int, LabelColumn], taken: set[int], stamps: Stamps | None, notes: list[str]
    ) -> None:
        for label in sorted(labels.values(), key=len):
            label.check(stamps.seconds if stamps else None, notes)
        for column, label in labels.items():
            if column == self.columns[0] + 1 or fold(self.layout.name(column)).startswith("unit"):
                label.check_one_unit()
        if stamps and ANY_VALUE not in self.where.values() and is_bunched(stamps.seconds):
            self._check_other_labels({*taken, *labels}, stamps)

    def _body(self, columns: set[int]) -> Body:
        return Body(self.text, self.layout, self.columns[0], columns, bool(self.clock.columns), self.where)

    def _check_other_labels(self, taken: set[int], stamps: Stamps) -> None:
        """Where stamps bunch, any column may be what tells the series apart. That is worth reading them again."""
        others = [column for column in range(self.layout.width) if column not in taken]
        others = sorted(others, key=lambda column: len(set(self.layout.cells(column))))[:_MAX_OTHER_LABELS]
        labels = {column: LabelColumn(self.layout.name(column)) for column in others}
        for block in self._body(set(others)) if others else ():
            for column, label in labels.items():
                label.add(block.cells[column])
        for label in sorted(labels.values(), key=len):
            label.check(stamps.seconds, [])

    def _flag_column(self) -> list[int]:
        """The column that grades the readings, if the format has one."""
        names, column = self.layout.names, self.columns[0]
        for other in sorted(range(len(names)), key=lambda other: (other < column, abs(other - column))):
            if self.format is JMA and names[other] == names[column] and "品質情報" in self.layout.details[other]:
                return [other]
            if self.format is SURFRAD and fold(names[other]) == fold(names[column]) + "flag":
                return [other]
        return []

    def _apply_flags(self, stamps: Stamps | None, values: list[Floats], notes: list[str]) -> Floats:
        parts = [drop_codes(part, self.unit, self.options.missing) for part in values[: len(self.columns)]]
        readings: Floats = sum(parts[1:], parts[0])
        if len(values) == len(self.columns):
            return readings
        flags = values[-1]
        if self.format is SURFRAD:
            return np.where(flags == _SURFRAD_BAD, np.nan, readings)
        night = np.isnan(readings) & (flags == _JMA_UNOBSERVED)
        if stamps:
            hours = stamps.seconds % DAY / HOUR
            night &= ((hours < _JMA_DAYLIGHT[0]) | (hours > _JMA_DAYLIGHT[1])) & hours.any()
        if night.any():
            notes.append(Remark(f"Read {count(night.sum(), 'blank')} with quality flag 0 as night, not as gaps."))
        return np.where(night, 0.0, np.where(flags == _JMA_MISSING, np.nan, readings))
