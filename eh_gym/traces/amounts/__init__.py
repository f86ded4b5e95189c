"""Stage 4: from rows of readings to one amount for each interval of a regular grid.

_grid          `Grid`, which puts each row in an interval
_find_grid     finding the step, and the grid, from the time stamps
_circuit       power from a current or a voltage
_bad_readings  error codes, impossible readings and negative ones
_intervals     one reading for each interval, by averaging, adding or holding the rows
_meter         the same for a meter's running total
_gaps          filling the intervals that have no reading
_resample      moving amounts to intervals of another length
"""

from ._bad_readings import clip_negative, drop_codes, drop_impossible, drop_signed_codes
from ._circuit import Circuit
from ._find_grid import find_grid
from ._gaps import fill_gaps
from ._grid import Grid, start_of_first_interval
from ._intervals import hold_rows, pool_rows
from ._meter import check_not_running_total, meter_gains
from ._resample import resample

__all__ = [
    "Circuit", "Grid", "check_not_running_total", "clip_negative", "drop_codes", "drop_impossible",
    "drop_signed_codes", "fill_gaps", "find_grid", "hold_rows", "meter_gains", "pool_rows", "resample",
    "start_of_first_interval",
]  # fmt: skip
