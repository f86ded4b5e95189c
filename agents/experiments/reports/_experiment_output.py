"""What an experiment returns, for the command line to print or for Python to turn into a DataFrame."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..jobs import Result, reused_names
from ._markup import Table

if TYPE_CHECKING:
    import pandas as pd

# In most columns of a DataFrame None becomes NaN, so that a column of numbers stays numeric. These columns keep it,
# since they need not hold numbers: the value of a sweep's key, a truth value and a text.
_COLUMNS_THAT_KEEP_NONE = ("value", "stable", "note")


class Outcome(NamedTuple):
    """The results of an experiment's jobs, and three views of its report."""

    results: Sequence[Result]
    plain: dict[str, Any]  # `--json` prints this.
    rows: list[dict[str, Any]]  # These are the rows of the DataFrame.
    table: Table | None = None  # The command line prints this. The paper's figures have none.
    further_tables: Sequence[Table] = ()  # It prints these after that one.

    @property
    def failures(self) -> list[str]:
        return failures_of(self.results)

    @property
    def reused(self) -> list[str]:
        return reused_names(self.results)

    def frame(self) -> "pd.DataFrame":
        """Return the rows, with the names of reused jobs in `attrs["reused"]`, and warn of each failure."""
        import pandas as pd

        for failure in self.failures:
            warnings.warn(failure, stacklevel=3)  # That is the user's call of `benchmark`, `sweep` or the like.
        frame = pd.DataFrame([_with_nan_for_none(row) for row in self.rows])
        frame.attrs["reused"] = self.reused
        return frame


def failures_of(results: Sequence[Result]) -> list[str]:
    """Return a message for each task and error. An invalid point of a sweep fails all its jobs with the same error."""
    failed_policies: dict[tuple[str, str], list[str]] = defaultdict(list)
    for result in results:
        if result.error:
            failed_policies[result.job.task, result.error].append(result.job.policy)
    return [
        f"{', '.join(dict.fromkeys(policies))} on {task} failed: {error}"
        for (task, error), policies in failed_policies.items()
    ]


def _with_nan_for_none(row: dict[str, Any]) -> dict[str, Any]:
    absent = [column for column, value in row.items() if value is None and column not in _COLUMNS_THAT_KEEP_NONE]
    return row | dict.fromkeys(absent, math.nan)
