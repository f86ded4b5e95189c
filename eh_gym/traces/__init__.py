"""Measured harvest and data, from weather files, logger files and arrays, as amounts on a regular time grid.

read_trace         a file or a pandas series as a `Trace`
trace_from_values  an array as a `Trace`
Trace              the amounts, with an account of how they were read
resample           amounts moved to slots of another length

A file goes through four stages, each in a folder:
files/        whatever holds the readings becomes delimited text
tables/       the table is found in the text, and its columns are read
times/        the time of each row is worked out
amounts/      the rows become one amount for each interval

These modules run the stages:
_read         `read_trace`, which is the place to start
_source       deciding which columns to read, and in what unit
_rows         reading the stamps and readings of those columns
_pvlib        the same for a weather service's file, with pvlib
_trace        `Trace`, and building one from the rows
_sunlight     warnings about irradiance that does not look like daylight
_from_values  `trace_from_values`, which needs only the last stage

All of them use:
options       what a user may say about a file
notation/     what one number, date, name or unit means
common/       types, limits and phrases for messages

Only the four names at the top are public. pandas and pvlib are imported only when a file is read.
"""

from ._from_values import trace_from_values
from ._read import read_trace
from ._trace import Trace
from .amounts import resample

__all__ = ["Trace", "read_trace", "resample", "trace_from_values"]
