"""What we write to disk, and reading it back safely. Every file carries a format version.

_writing    atomic writes, and a folder's lock
_formats    JSON, CSV, arrays, and names for files
_pickles    users' code, for workers and for policies that are not arrays
_runs       a run's folder
"""

from ._formats import read_json, slug, to_json, write_arrays, write_csv, write_json, write_text
from ._pickles import pickled
from ._runs import (
    FORMAT_VERSION,
    RunFile,
    RunInfo,
    load_policy,
    new_run,
    policy_files,
    read_run,
    versions,
    write_files,
    write_run,
    writing_run,
)
from ._writing import locked, move, refuse_to_replace, staged, unused_path, write_bytes

__all__ = [
    "FORMAT_VERSION", "RunFile", "RunInfo", "load_policy", "locked", "move", "new_run", "pickled", "policy_files",
    "read_json", "read_run", "refuse_to_replace", "slug", "staged", "to_json", "unused_path", "versions",
    "write_arrays", "write_bytes", "write_csv", "write_files", "write_json", "write_run", "write_text", "writing_run",
]  # fmt: skip
