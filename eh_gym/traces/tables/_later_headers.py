"""Headers among the rows of data, as in files that were joined end to end.

A header that names the columns in use as the first one did is a repeat, and the table goes on below it. A different
header begins another table, and ours ends there.
"""

import math

from ...errors import InputError
from ..common import option, quote
from ..notation import TIME_WORD, Kind, fold, has_unit_marks, kind_of, split_electric_unit, split_unit
from ._header import header_cells
from ._layout import COMMENT, Layout, Row, split_row


class LaterHeaders:
    """Recognises and records the headers below a table's first one.

    Attributes:
        repeats: the lines that repeat the table's header.
        table_end: the line on which another table begins, or infinity if none has so far.
    """

    def __init__(self, layout: Layout, reading_column: int, used_columns: list[int]) -> None:
        self._layout = layout
        self._reading_name = layout.name(reading_column)
        self._used_columns = [column for column in used_columns if column < len(layout.names)]
        self._first_headers = [header_cells(row, layout.separator) for row in layout.rows_above]
        self._next_header: Row = []
        self.repeats: list[int] = []
        self.table_end: float = math.inf

    def record(self, number: int, line: str, follows_a_blank: bool) -> bool:
        """Record the line with this number if it is a header, and return whether it is."""
        if not self._layout.names:
            return False
        separator = self._layout.separator
        row = header_cells(split_row(line, separator), separator)
        names = [cell for cell in row if cell]
        if len(names) < 2 or any(kind_of(name) is not Kind.TEXT for name in names):
            return False
        if self._repeats_our_names(row):
            self.repeats.append(number)
            return True
        if row in self._first_headers or not self._begins_table(line, names, follows_a_blank):
            return False
        if number < self.table_end:
            self.table_end = number
            self._next_header = row
        return True

    def report(self, notes: list[str]) -> None:
        """Note another table that was left out. Refuse the file if that table goes on with our readings."""
        if not self._next_header:
            return
        finding = f"{self.table_end} begins another table, with the header {quote(', '.join(self._next_header))}"
        if _without_unit(self._reading_name) in map(_without_unit, self._next_header):
            raise InputError(
                f"line {finding}, which has {self._reading_name!r} in another place or unit. "
                "Give all the rows the same columns and units, or split the file there."
            )
        notes.append(
            f"Line {finding}, which was left out. To read it, set {option('skip_rows')} to {self.table_end - 1}."
        )

    def _repeats_our_names(self, row: Row) -> bool:
        if row in self._first_headers:  # A copy of a title, or of the row of units, does not count.
            return self._reading_name in row
        names = self._layout.names
        return all(column < len(row) and _same_name(row[column], names[column]) for column in self._used_columns)

    def _begins_table(self, line: str, names: list[str], follows_a_blank: bool) -> bool:
        """Whether a row of words is another table's header, as opposed to a message such as "time sync,ok"."""
        layout = self._layout
        names_our_anchor = fold(layout.name(layout.anchor)) in map(fold, names)
        has_units = any(map(has_unit_marks, names))
        if layout.separator == " " or COMMENT.match(line):  # Here any remark would look like a row of names.
            return names_our_anchor and has_units
        names_a_time = any(TIME_WORD.search(name) or fold(name) in ("day", "week", "month") for name in names)
        return names_our_anchor or (names_a_time and (has_units or follows_a_blank))


def _same_name(first: str, second: str) -> bool:
    """Whether two names differ at most in case and punctuation. Case matters in a unit, as between mW and MW."""
    return fold(first) == fold(second) and split_unit(first)[1] == split_unit(second)[1]


def _without_unit(name: str) -> str:
    """A folded name without its unit, known or not. A name that is only a unit gives an empty text."""
    name, _ = split_unit(name)
    name, _ = split_electric_unit(name)
    return fold(name.partition("(")[0])
