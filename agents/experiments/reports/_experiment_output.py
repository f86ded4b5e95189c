"""What an experiment hands back, to the command line or to Python."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..jobs import Result
from ._tables import Table

if TYPE_CHECKING:
    import pandas as pd


class Outcome(NamedTuple):
    results: Sequence[Result]
    plain: dict[str, Any]  # what `--json` prints
    rows: list[dict[str, Any]]
    table: Table | None = None

    @property
    def failures(self) -> list[str]:
        return failures_of(self.results)

    @property
    def reused(self) -> list[str]:
        return [result.job.name for result in self.results if result.reused]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        for failure in self.failures:
            warnings.warn(failure, stacklevel=3)
        frame = pd.DataFrame(
            [{key: float("nan") if _is_absent(key, one) else one for key, one in row.items()} for row in self.rows]
        )
        frame.attrs["reused"] = self.reused
        return frame


def failures_of(results: Sequence[Result]) -> list[str]:
    """One line for each cause, since a bad point fails all its jobs alike."""
    causes: dict[tuple[str, str], dict[str, None]] = {}
    for result in results:
        if result.error:
            causes.setdefault((result.job.task, result.error), {})[result.job.policy] = None
    return [f"{', '.join(policies)} on {task} failed: {error}" for (task, error), policies in causes.items()]


def _is_absent(key: str, value: Any) -> bool:
    """A figure that is None, so that its column is still of numbers."""
    return value is None and key not in ("value", "stable", "note")
