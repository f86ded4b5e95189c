"""The stamps and readings of a table, with each format's own conventions applied."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ._body import Body
from ._clean import drop_codes
from ._clock import Clock
from ._formats import EPW, JMA, SURFRAD, Format
from ._layout import Layout
from ._numbers import NumberColumn
from ._options import Options
from ._pvlib import read_with_pvlib
from ._spellings import fold
from ._stamps import StampColumns, Stamps
from ._text import Text
from ._types import DAY, HOUR, Floats
from ._wording import count, option

_JMA_UNOBSERVED, _JMA_MISSING = 0, 1
_JMA_DAYLIGHT = (9, 16)  # hours that are never night in Japan
_SURFRAD_BAD = 1


@dataclass(frozen=True)
class Source:
    """What to read from a file. The readings are the sum of `columns`, which is almost always one."""

    text: Text
    format: Format
    layout: Layout
    clock: Clock
    columns: list[int]

    def from_pvlib(self, notes: list[str]) -> tuple[Stamps, Floats] | None:
        found = read_with_pvlib(self.text, self.format, self.layout, self.columns + self._flag_column())
        return found and (found[0], self._apply_flags(found[0], found[1], notes))

    def from_table(self, options: Options, notes: list[str]) -> tuple[Stamps | None, Floats]:
        wanted, clock = self.columns + self._flag_column(), self.clock
        if not clock.columns and options.step is None:
            raise InputError(
                f"found no time stamps in the rows from line {self.layout.first_line}. Set {option('step')} "
                f"to the seconds between rows, or {option('time_column')} to the column that holds them."
            )
        if self.format is EPW and len(set(self.layout.cells(EPW.names.index("minute")))) == 1:
            clock = replace(clock, parts={p: c for p, c in clock.parts.items() if p != "minute"})
        body = Body(self.text, self.layout, wanted[0], {*wanted, *clock.columns}, bool(clock.columns))
        numbers = {column: NumberColumn(self.layout, column, options.decimal) for column in wanted}
        times = StampColumns(self.layout, clock, options)
        for block in body:
            times.add(block)
            for column, collected in numbers.items():
                collected.add(block.cells[column], block.lines)
        notes += body.notes
        stamps = times.finish(notes) if clock.columns else None
        if stamps and self.format is EPW and "minute" in clock.parts:
            stamps = replace(stamps, seconds=stamps.seconds - HOUR)  # hour 1, minute 15 is 00:15
        return stamps, self._apply_flags(stamps, [column.finish(notes) for column in numbers.values()], notes)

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
        readings: Floats = sum((drop_codes(part) for part in values[1 : len(self.columns)]), drop_codes(values[0]))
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
            notes.append(f"Read {count(night.sum(), 'blank')} with quality flag 0 as night, not as gaps.")
        return np.where(night, 0.0, np.where(flags == _JMA_MISSING, np.nan, readings))
