"""Measured harvest and data: weather files, logger files and arrays, as amounts on a regular time grid."""

from eh_gym.traces._read import read_trace
from eh_gym.traces._resample import resample
from eh_gym.traces._trace import Trace, trace_from_values

__all__ = ["Trace", "read_trace", "resample", "trace_from_values"]
