"""`Grid`, which puts each row in an interval of a regular grid, and the time of day at which that grid begins."""

from dataclasses import dataclass

from ..common import DAY, MINUTE, Floats, Ints, Remark
from ..tables import StampPosition


@dataclass(frozen=True)
class Grid:
    """The rows in order of time, and the interval of each.

    If the stamps are regular, an interval normally has one row or none. If they are not, the rows are "pooled" into
    intervals of a step that the user gave, and an interval may have any number.

    Attributes:
        readings: each row's reading, or NaN if it is missing.
        intervals: the index of each row's interval, from 0.
        step: the length of an interval in seconds.
        line_numbers: each row's line in the file, or None for the values of an array.
        first_second: the second of the day of the first stamp or, for pooled rows, of the first interval's start.
        last_second: the second of the day of the last stamp.
        pooled_times: each row's time, in steps since the first interval's start. None unless the rows are pooled.
        merged_step: a longer step that the user asked for, into which the intervals are merged at the end.
        first_day: the day on which `first_second` falls, counted from the start of 1970, or None without dates.
    """

    readings: Floats
    intervals: Ints
    step: float
    line_numbers: Ints | None = None
    first_second: float = 0.0
    last_second: float = 0.0
    pooled_times: Floats | None = None
    merged_step: float | None = None
    first_day: int | None = None

    @property
    def is_pooled(self) -> bool:
        return self.pooled_times is not None

    @property
    def interval_count(self) -> int:
        return int(self.intervals[-1]) + 1

    @property
    def times(self) -> Floats:
        """Each row's time in steps."""
        return self.intervals.astype(float) if self.pooled_times is None else self.pooled_times

    def locate(self, row: int) -> str:
        """A phrase such as "line 7" for a message."""
        return f"entry {row}" if self.line_numbers is None else f"line {self.line_numbers[row]}"


def start_of_first_interval(grid: Grid, position: StampPosition | None, notes: list[str]) -> float:
    """The second of the day at which the first interval begins. It is negative if that is on the day before.

    `position` is where a stamp lies in its interval, if the file's format says. Otherwise it is guessed.
    """
    step = grid.step
    first = grid.first_second
    if grid.is_pooled or (step >= DAY and first == 0):
        return first
    phase = first % step  # how far the first stamp is past a multiple of the step
    step_divides_day = DAY % step == 0 and step >= MINUTE
    # A stamp such as 00:59 or 00:59:59 closes the hour from 00:00.
    closes_interval = step_divides_day and step - phase in (1, MINUTE) and phase > step / 2
    if position == "within" or closes_interval:
        return first - phase

    if position is None:
        if first == step and grid.last_second == 0:  # The stamps cover whole days, as 01:00 to 24:00 do.
            position = "end"
        elif step_divides_day and phase == step / 2:
            position = "middle"
        else:
            position = "start"
        notes.append(Remark(f"Each stamp was taken to mark the {position} of its interval."))
    return first - {"start": 0.0, "middle": step / 2, "end": step}[position]
