"""Stage 2: finding the table in a text, and reading its columns.

From the first lines of the file:
_layout           `Layout`, which says where the table is, and holds a sample of its rows
_find_layout      finding the separator and the first row of data
_header           finding the names of the columns
_layout_checks    signs that the layout was misjudged
_weather_formats  the formats of weather services, and what their files leave unsaid
_columns          choosing the column of readings
_column_units     finding a column's unit

From the whole file:
_body             the rows of data, block by block
_later_headers    headers further down, which continue the table or begin another
_quotes           rows that span several lines
_numbers          a column's cells as numbers
"""

from ._body import Block, Body
from ._column_units import column_unit, paired_voltage, unit_in_cells
from ._columns import find_column, guess_column
from ._find_layout import find_layout
from ._layout import Layout
from ._layout_checks import (
    check_header_width,
    warn_of_data_in_header,
    warn_of_decimal_commas,
    warn_of_declared_codes,
    warn_of_title_in_data,
)
from ._numbers import NumberColumn
from ._weather_formats import DWD, EPW, JMA, LOGGER, MIDC, PVGIS, SURFRAD, Format, StampPosition, detect_format

__all__ = [
    "DWD", "EPW", "JMA", "LOGGER", "MIDC", "PVGIS", "SURFRAD", "Block", "Body", "Format", "Layout", "NumberColumn",
    "StampPosition", "check_header_width", "column_unit", "detect_format", "find_column", "find_layout",
    "guess_column", "paired_voltage", "unit_in_cells", "warn_of_data_in_header", "warn_of_decimal_commas",
    "warn_of_declared_codes", "warn_of_title_in_data",
]  # fmt: skip
