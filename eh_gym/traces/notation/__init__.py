"""What one piece of text means. Nothing here knows of files or tables.

_cells          whether a cell holds a number, a time stamp or other text
_names          comparing the names of columns
_dates          dates and times of day, in the spellings that are recognised without help
_time_format    time stamps in a spelling that the user describes
_units          a unit, such as "kWh/m2", and its conversion factor
_units_in_text  finding the unit within a column's name or a cell
"""

from ._cells import NUMBER_PATTERNS, Kind, kind_of, numbers_in, plain, same_value
from ._dates import AFTERNOON, DATE_ORDERS, MORNING, parse_date, parse_time, split_stamp
from ._names import TIME_WORD, fold, is_bookkeeping_name, words
from ._time_format import (
    TRANSLATION_ADVICE,
    check_time_format,
    has_offset,
    kind_given_format,
    parse_stamps,
    utc_offset,
)
from ._units import Unit, known_unit, parse_electric_unit, parse_unit, with_lux_factor
from ._units_in_text import has_unit_marks, split_electric_unit, split_quantity, split_unit

__all__ = [
    "AFTERNOON", "DATE_ORDERS", "MORNING", "NUMBER_PATTERNS", "TIME_WORD", "TRANSLATION_ADVICE", "Kind", "Unit",
    "check_time_format", "fold", "has_offset", "has_unit_marks", "is_bookkeeping_name", "kind_given_format", "kind_of",
    "known_unit", "numbers_in", "parse_date", "parse_electric_unit", "parse_stamps", "parse_time", "parse_unit",
    "plain", "same_value", "split_electric_unit", "split_quantity", "split_stamp", "split_unit", "utc_offset",
    "with_lux_factor", "words",
]  # fmt: skip
