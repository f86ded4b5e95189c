"""The largest inputs that are read. A larger one is refused, before it can exhaust memory or time.

docs/reference/trace-files.md states these limits to users.
"""

MAX_BYTES = 10**9  # in a file, as it is stored
MAX_UNPACKED_BYTES = 300 * 10**6  # in the content of a gzip, zip or Parquet file
MAX_LINE_BYTES = 2**20  # in one line of text
MAX_ROWS = 12_000_000  # lines in a file, and intervals in a trace
MAX_COLUMNS = 20_000  # in a table of text
MAX_SLOTS = 100_000_000  # in a resampled trace
MAX_METER_FALLS = 100_000  # large falls in a meter's running total

MAX_JSON_BYTES = 96 * 10**6
MAX_JSON_BRACKETS = 2_000_000  # opening and closing ones together
MAX_JSON_DEPTH = 20  # lists and objects inside each other

MAX_WORKBOOK_BYTES = 50 * 10**6  # after unpacking
MAX_WORKBOOK_CELLS = 2_000_000  # in one sheet
MAX_PARQUET_CELLS = 20_000_000
