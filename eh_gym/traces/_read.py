"""Reading a trace from a file."""

from os import PathLike

from eh_gym._errors import InputError
from eh_gym.traces._trace import Trace


def read_trace(
    path: str | PathLike[str],
    *,
    column: str | int | None = None,
    unit: str | None = None,
    step: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
) -> Trace:
    """Read a weather or logger file."""
    raise InputError(f"{path}: reading trace files is not implemented")
