"""What we write to disk, and reading it back safely. Every file carries a format version.

_writing    atomic writes, and a folder's lock
_formats    JSON, CSV, arrays, and names for files
_runs       a run's folder
"""

from ._formats import read_json, slug, to_json, write_arrays, write_csv, write_json, write_text
from ._runs import (
    FORMAT_VERSION,
    RunFile,
    RunInfo,
    load_policy,
    new_run,
    read_run,
    save_policy,
    versions,
    write_run,
    writing_run,
)
from ._writing import locked, move, refuse_to_replace, staged, unused_path, write_bytes

__all__ = [
    "FORMAT_VERSION", "RunFile", "RunInfo", "load_policy", "locked", "move", "new_run", "read_json", "read_run",
    "refuse_to_replace", "save_policy", "slug", "staged", "to_json", "unused_path", "versions", "write_arrays",
    "write_bytes", "write_csv", "write_json", "write_run", "write_text", "writing_run",
]  # fmt: skip
