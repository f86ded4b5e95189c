"""`Clock`, which says which columns of a table tell the time, and what each of them holds."""

from dataclasses import dataclass, field
from typing import Literal

from ..tables import Layout

# What a column of numbers may mean. "yearday" is the day of the year, and "time" is the whole time of day, as in 1230.
# A "count" is the whole clock: Unix time, a spreadsheet's days, or the time since a start.
Part = Literal["year", "month", "day", "yearday", "hour", "minute", "second", "time", "count"]

TIME_OF_DAY_PARTS: tuple[Part, ...] = ("hour", "minute", "second")


@dataclass(frozen=True)
class Clock:
    """The columns that tell the time. A table without time stamps has the empty `Clock()`.

    Attributes:
        text_columns: the columns whose cells, joined by spaces, spell a date, a time of day or both.
        parts: the columns of numbers, by their meaning.
        am_pm_column: a column that says AM or PM.
        alternatives: the other clocks in the table, if this one was a guess.
    """

    text_columns: tuple[int, ...] = ()
    parts: dict[Part, int] = field(default_factory=dict)
    am_pm_column: int | None = None
    alternatives: tuple["Clock", ...] = ()

    @property
    def columns(self) -> set[int]:
        columns = {*self.text_columns, *self.parts.values()}
        if self.am_pm_column is not None:
            columns.add(self.am_pm_column)
        return columns

    def name(self, layout: Layout) -> str:
        """The columns' names for a message, such as 'date+time' with its quotes."""
        return repr("+".join(map(layout.name, sorted(self.columns))))
