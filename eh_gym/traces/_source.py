"""The stamps and readings of a table, with each format's own conventions applied."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ._body import Body
from ._clean import drop_codes
from ._clock import Clock
from ._formats import DWD, EPW, JMA, LOGGER, SURFRAD, Format
from ._labels import LabelColumn, is_bunched, label_columns
from ._layout import Layout
from ._numbers import NumberColumn
from ._options import ANY_VALUE, Options
from ._pvlib import read_with_pvlib
from ._spellings import fold
from ._stamps import StampColumns, Stamps
from ._text import Text
from ._types import DAY, HOUR, Floats, Ints
from ._units import Unit
from ._wording import Remark, count, option

_JMA_UNOBSERVED, _JMA_MISSING = 0, 1
_JMA_DAYLIGHT = (9, 16)  # hours that are never night in Japan
_SURFRAD_BAD = 1
_MAX_OTHER_LABELS = 12


@dataclass(frozen=True)
class Source:
    """What to read from a file. The readings are the sum of `columns`, which is almost always one."""

    text: Text
    format: Format
    layout: Layout
    clock: Clock
    columns: list[int]
    name: str
    unit: Unit
    where: dict[int, str]
    options: Options

    def from_pvlib(self, notes: list[str]) -> tuple[Stamps, Floats] | None:
        found = read_with_pvlib(self.text, self.format, self.layout, self.columns + self._flag_column())
        return found and (found[0], self._apply_flags(found[0], found[1], notes))

    def from_table(self, notes: list[str]) -> tuple[Stamps | None, Floats, Ints]:
        """The stamps if there are any, the readings, and the line of each."""
        wanted, clock, layout, options = self.columns + self._flag_column(), self.clock, self.layout, self.options
        if not clock.columns and options.step is None:
            raise InputError(
                f"found no time stamps in the rows from line {layout.first_line}. Set {option('step')} "
                f"to the seconds between rows, or {option('time_column')} to the column that holds them."
            )
        if self.format is EPW and len(set(layout.cells(EPW.names.index("minute")))) == 1:
            clock = replace(clock, parts={p: c for p, c in clock.parts.items() if p != "minute"})
        taken = {*wanted, *clock.columns, *self.where}
        labels = {c: LabelColumn(layout.name(c)) for c in label_columns(layout, taken) if self.format in (LOGGER, DWD)}
        codes = dict.fromkeys(self.columns, options.missing.texts)
        numbers = {c: NumberColumn(layout, c, options.decimal, codes.get(c, ())) for c in wanted}
        times = StampColumns(layout, clock, options)
        body = self._body({*taken, *labels})
        for block in body:
            times.add(block)
            for column, collected in numbers.items():
                collected.add(block.cells[column], block.lines)
            for column, label in labels.items():
                label.add(block.cells[column])
        notes += body.notes
        stamps = times.finish(notes) if clock.columns else None
        if stamps and self.format is EPW and "minute" in clock.parts:
            stamps = replace(stamps, seconds=stamps.seconds - HOUR)  # hour 1, minute 15 is 00:15
        for label in sorted(labels.values(), key=len):
            label.check(stamps.seconds if stamps else None, notes)
        if stamps and ANY_VALUE not in self.where.values() and is_bunched(stamps.seconds):
            self._check_other_labels({*taken, *labels}, stamps)
        readings = self._apply_flags(stamps, [column.finish(notes) for column in numbers.values()], notes)
        return stamps, readings, times.lines()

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
