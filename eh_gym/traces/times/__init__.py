"""Stage 3: the time of each row. A "clock" is the set of columns that tell the time, and a "stamp" is one row's time.

Which columns tell the time:
_clock           `Clock`, which describes those columns
_find_clock      the clock that the user's options describe
_guess_clock     the clock that the names and cells suggest
_missed_times    signs of a column of times that was not understood

From their cells to seconds:
_stamps          `Stamps`, the result
_stamp_columns   dates and times of day
_date_order      whether the day or the month comes first
_numeric_parts   years, months, days, hours and minutes in columns of their own
_count_column    Unix time, a spreadsheet's days, and time since a start

What the times show:
_clock_changes   undoing summer time, typical years and misdated midnights
_several_series  signs that a table mixes the rows of several sensors
"""

from ._clock import Clock
from ._clock_changes import steady_seconds
from ._count_column import CountColumn, check_time_unit
from ._find_clock import find_clock
from ._missed_times import check_missed_time_of_day, check_table_without_stamps
from ._several_series import LabelColumn, check_joined_tables, is_bunched, label_columns
from ._stamp_columns import StampColumns
from ._stamps import Stamps, runs_backwards, typical_step

__all__ = [
    "Clock", "CountColumn", "LabelColumn", "StampColumns", "Stamps", "check_joined_tables", "check_missed_time_of_day",
    "check_table_without_stamps", "check_time_unit", "find_clock", "is_bunched", "label_columns", "runs_backwards",
    "steady_seconds", "typical_step",
]  # fmt: skip
