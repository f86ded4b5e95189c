"""What we write to disk, and reading it back safely. Every file carries a format version.

_files    atomic writes, strict JSON, inert CSV, and names for files
_runs     a run's folder
"""

from ._files import (
    atomic,
    read_json,
    refuse_to_replace,
    slug,
    to_json,
    unused_path,
    write_arrays,
    write_csv,
    write_json,
    write_text,
)
from ._runs import (
    FORMAT_VERSION,
    RunFile,
    RunInfo,
    load_policy,
    new_run_folder,
    read_run,
    save_policy,
    versions,
    write_run,
)

__all__ = [
    "FORMAT_VERSION", "RunFile", "RunInfo", "atomic", "load_policy", "new_run_folder", "read_json", "read_run",
    "refuse_to_replace", "save_policy", "slug", "to_json", "unused_path", "versions", "write_arrays", "write_csv",
    "write_json", "write_run", "write_text",
]  # fmt: skip
