"""Measured harvest and data, from weather files, logger files and arrays, as amounts on a regular time grid.

read_trace         a file or a pandas series as a `Trace`
trace_from_values  an array as a `Trace`
Trace              the amounts, with an account of how they were read
resample           amounts moved to slots of another length

`_read.py` shows the stages that a file goes through. pandas and pvlib are imported only when one is read.
"""

from ._read import read_trace
from ._trace import Trace, trace_from_values
from .amounts._resample import resample

__all__ = ["Trace", "read_trace", "resample", "trace_from_values"]
