"""The largest inputs that are read. docs/trace-files.md states them."""

MAX_BYTES = 10**9
MAX_ROWS = 12_000_000  # lines of a file, and intervals of a trace
MAX_JSON_BYTES = 96 * 10**6
MAX_SLOTS = 100_000_000
