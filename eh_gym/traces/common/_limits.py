"""The largest inputs that are read. docs/trace-files.md states them."""

MAX_BYTES = 10**9
MAX_ROWS = 12_000_000  # lines of a file, and intervals of a trace
MAX_JSON_BYTES = 96 * 10**6
MAX_SLOTS = 100_000_000
MAX_JSON_BRACKETS = 2_000_000
MAX_JSON_DEPTH = 20
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 20_000
MAX_UNPACKED_BYTES = 300 * 10**6  # of a gzip, zip or Parquet file
MAX_WORKBOOK_BYTES = 50 * 10**6  # unpacked
MAX_WORKBOOK_CELLS = 2_000_000
MAX_PARQUET_CELLS = 20_000_000
MAX_METER_FALLS = 100_000
