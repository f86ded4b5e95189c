"""Stage 1: whatever holds the readings becomes a file of delimited text.

_to_text       telling what kind of file it is, and converting it
_archives      unpacking gzip and zip
_frames        workbooks, Parquet files and pandas objects as CSV
_weather_rows  TMY2's fixed-width rows and PVGIS's JSON as CSV
_text          a text file's encoding, first lines and length
"""

from ._text import GUESSED_ENCODING, TextFile
from ._to_text import to_text
from ._weather_rows import PVLIB_ERRORS

__all__ = ["GUESSED_ENCODING", "PVLIB_ERRORS", "TextFile", "to_text"]
